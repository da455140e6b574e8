"""What the results depend on: elasticities at one set of values, and indices over ranges."""
