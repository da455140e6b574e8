"""Expressions as printed mathematics: one layout, in LaTeX and in MathML."""
