"""A model read as a Markov chain, for stochastic simulation."""
