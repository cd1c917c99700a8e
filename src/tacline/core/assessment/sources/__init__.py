"""Each kind of real data, beside what a model expects of it."""
