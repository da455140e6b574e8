"""SBML, levels 2 and 3, to and from a Model."""
