"""What stands in a starting request for a value that only its user can know."""

FILL_IN = "FILL IN"
