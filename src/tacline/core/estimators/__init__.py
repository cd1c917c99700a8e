"""Estimators that a procedure runs on observations."""
