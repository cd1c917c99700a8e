"""Brownie tag-return estimators (Hillary and Bessell-Browne 2024, appendix)."""
