"""The reports that are fitted, and how they came about."""
