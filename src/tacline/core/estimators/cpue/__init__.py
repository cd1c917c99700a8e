"""CPUE standardisation by a linear mixed model."""
