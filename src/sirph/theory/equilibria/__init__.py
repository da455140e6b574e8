"""Equilibria: where they are, and whether they attract."""
