"""Findings on an operating model and the real data of its history."""
