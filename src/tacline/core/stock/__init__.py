"""The simulated truth: biology, fleets, the yearly step and equilibrium."""
