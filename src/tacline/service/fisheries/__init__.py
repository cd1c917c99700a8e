"""A fishery's yearly cycle: its settings, its schedule and its record."""
