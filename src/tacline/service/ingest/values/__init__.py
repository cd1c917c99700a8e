"""From cells to numbers in our units."""
