"""The science: pure functions over arrays whose first axis is the replicate."""
