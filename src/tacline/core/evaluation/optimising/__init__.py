"""The search for the parameters that do best, subject to objectives."""
