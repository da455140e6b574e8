"""R0 for many parameter sets, from the next-generation matrix at each set's own disease-free state."""

from functools import cached_property

import numpy as np

from sirph.algebra.expr import total
from sirph.arrays import Array
from sirph.engine.problem import Batch
from sirph.solving.batch.family import Family
from sirph.structure.flat import returned_starts, table
from sirph.theory.equilibria.batched_newton import BatchedBalance, Cases
from sirph.theory.reproduction.batched_next_generation import generation


class Invasion:
    """For a family that has an R0 at its arbitrary values."""

    def __init__(self, family: Family) -> None:
        self.family, self.generation = family, generation(family.flat, family.roles)
        self.starts = returned_starts(family.flat, family.roles)
        self.amounts = [total(self.starts[k] for k in kept.members) for kept in family.case.disease_free.totals]

    @cached_property
    def balance(self) -> BatchedBalance:
        usual = self.family.case.disease_free
        return BatchedBalance(self.family.flat, usual.free, usual.totals)

    def disease_free(self, batch: Batch, count: int) -> Array:
        """Over (case, position). NaN where no state is found that has someone susceptible and that attracts."""
        family = self.family
        values, usual = {**family.fixed, **family.varying(batch)}, family.case.disease_free
        if not family.roles.replenished or usual.state is None:
            return table(self.starts, values, count)
        cases = Cases(family.fixed, family.varying(batch), table(self.amounts, values, count))
        points = self.balance.roots(cases, np.tile(usual.state[usual.free], (count, 1)), positive=False)
        states = np.zeros((count, family.flat.layout.size))
        states[:, usual.free] = points
        is_sound = self.balance.stability(cases, points)[0] == 1
        is_sound &= (states[:, family.flat.layout.of(family.roles.susceptible)] > 0).any(axis=1)
        return np.where(is_sound[:, None], states, np.nan)

    def numbers(self, batch: Batch, states: Array) -> Array:
        """NaN where there is no state, or the splitting is not admissible."""
        at = {x.name: column for x, column in zip(self.family.flat.states, states.T, strict=True)}
        found = self.generation.numbers({**self.family.fixed, **self.family.varying(batch), **at}, len(states))
        return np.where(np.isfinite(states).all(axis=1), found, np.nan)
