"""The base of every specification, dotted paths into one, and its faults in plain words."""
