"""Expressions as immutable graphs: building, evaluating, differentiating and printing them."""
