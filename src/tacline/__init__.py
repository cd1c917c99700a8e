"""Catch advice from tested management procedures."""

from importlib.metadata import version

__version__ = version("tacline")
