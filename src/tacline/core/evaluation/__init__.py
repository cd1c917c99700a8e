"""Operating models, the closed loop, and what is computed from it."""
