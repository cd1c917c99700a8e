"""Arrays with a replicate axis: their types, draws, random numbers and summaries."""
