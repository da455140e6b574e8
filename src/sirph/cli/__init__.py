"""The command line: arguments in, one verb, a view out."""
