"""The age composition of a catch, from lengths and a smaller sample of ages."""
