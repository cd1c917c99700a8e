"""Findings on an upload's files and tables."""
