"""Markov chain Monte Carlo with no gradients, for many chains in one batch."""
