"""Users' files: each format to or from a Model or a table."""
