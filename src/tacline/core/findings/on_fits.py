"""Findings on an assessment."""
