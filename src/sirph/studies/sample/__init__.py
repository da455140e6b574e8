"""The verb `sample`: stochastic simulation."""
