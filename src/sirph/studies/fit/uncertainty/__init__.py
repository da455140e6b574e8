"""Intervals, bands and draws around the best point."""
