"""Markov chains of single events, in machine code: event by event, in leaps, or by generations."""
