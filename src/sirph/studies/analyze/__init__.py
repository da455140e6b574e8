"""The verb analyze: each law that applies, gathered into one result."""
