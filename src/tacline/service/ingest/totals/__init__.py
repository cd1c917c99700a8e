"""Finding the rows and columns that are sums of the others."""
