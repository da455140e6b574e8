"""A model read as a Markov chain: sampled epidemics, and the sizes of outbreaks."""
