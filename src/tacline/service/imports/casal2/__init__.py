"""Casal2, from 21.09."""
