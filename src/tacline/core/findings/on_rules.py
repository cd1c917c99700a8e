"""Findings on a procedure and its decisions."""
