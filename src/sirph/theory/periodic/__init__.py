"""Forced models and cycles: the period, the periodic R0, and fixed points of the map over a period."""
