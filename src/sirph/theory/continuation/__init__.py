"""Equilibria followed as one parameter moves, and the points at which they change."""
