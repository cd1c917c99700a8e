"""Fitting an operating model to data, sampling its posterior, and diagnostics."""
