"""The closed loop, and what is computed from it."""
