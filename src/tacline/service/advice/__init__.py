"""The parts of an advice beyond its TAC."""
