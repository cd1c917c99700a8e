"""What jobs give: the result types, and the making of them from fits."""
