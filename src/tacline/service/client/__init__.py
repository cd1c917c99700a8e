"""All that a caller runs."""
