"""From a grid to named columns, and the rows that are data."""
