"""Reading finished Stock Synthesis and Casal2 assessments."""
