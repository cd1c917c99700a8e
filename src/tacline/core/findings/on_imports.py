"""Findings on another program's assessment."""
