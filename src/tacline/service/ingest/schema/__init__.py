"""What a table may hold, its units, and what an upload may say about its files."""
