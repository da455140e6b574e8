"""A problem to tables of instructions on rows of Taylor coefficients."""
