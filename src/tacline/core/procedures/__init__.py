"""Harvest control rules, TAC limits and the decision that joins them."""
