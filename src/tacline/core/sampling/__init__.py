"""Simulated observations of a stock."""
