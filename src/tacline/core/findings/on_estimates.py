"""Findings on the estimators: tags, kin, CPUE and ages."""
