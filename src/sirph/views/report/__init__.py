"""A model and its laws as a document: blocks, which become a page, a notebook's output or LaTeX."""
