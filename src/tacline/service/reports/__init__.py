"""What each kind of result shows: its sections, tables and charts, as data."""
