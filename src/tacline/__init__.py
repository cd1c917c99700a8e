"""Catch advice from tested management procedures."""

from importlib.metadata import version

from tacline import moves

__version__ = version("tacline")

moves.install()
