"""Fits as results show them, for the job kinds that share them."""
