"""Equations as a paper, a Markdown page or a pasted block has them."""
