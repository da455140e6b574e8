"""The verb `bifurcate`."""
