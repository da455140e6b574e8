"""A file per law. No input or output."""
