"""Data as arrays, real or simulated."""
