"""Findings on what is changed or drawn in an operating model, and its equilibrium."""
