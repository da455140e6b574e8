"""Finds certificates and counterexamples. Nothing here is trusted: the checker and the solvers have the last word."""
