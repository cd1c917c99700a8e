"""Units: what they are, where a file states them, and converting to ours."""
