"""What rules read from each source of data, recorded as steps."""
