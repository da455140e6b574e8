"""A Model to a System, in a short sequence of passes."""
