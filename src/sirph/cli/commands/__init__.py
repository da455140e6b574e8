"""A file per command. Each imports its verb inside the function, so that `--help` stays quick."""
