"""From values to checked tables, and from those to a dataset."""
