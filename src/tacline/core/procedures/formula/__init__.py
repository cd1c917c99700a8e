"""A rule that the user writes as a formula. It is parsed into a checked tree, and never run as code."""
