"""Implicit steps in vector lanes, for runs that are stiff or whose series do not exist, as at the root of 0."""
