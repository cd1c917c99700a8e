"""The report of an MSE."""
