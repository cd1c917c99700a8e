"""Submitting jobs, and running their shards under a lease."""
