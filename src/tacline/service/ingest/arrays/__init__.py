"""From tables to observations, and back."""
