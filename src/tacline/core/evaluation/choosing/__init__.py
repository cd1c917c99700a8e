"""Holding procedures against objectives, and against each other."""
