"""A model without its vaccination: for R0_naive, and so for the herd immunity."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from sirph.arrays import Array
from sirph.structure.layout import Layout
from sirph.structure.scenario import Scenario
from sirph.structure.system import End
from sirph.structure.vaccination import vaccinations
from sirph.theory.equilibria.disease_free import DiseaseFree, disease_free
from sirph.theory.reproduction.next_generation import NextGeneration, next_generation
from sirph.theory.root_finding import root


@dataclass(frozen=True)
class Unvaccinated:
    scenario: Scenario
    disease_free: DiseaseFree
    state: Array
    generation: NextGeneration

    def herd_immunity(self) -> float | None:
        """The least share, made immune evenly, that brings R0 to 1. None if even all of them are too few."""
        susceptible = Layout(self.scenario.system).of(self.scenario.roles.susceptible)

        @cache
        def excess(share: float) -> float:
            spared = self.state.copy()
            spared[susceptible] *= 1 - share
            found = self.generation.with_infections(next_generation(self.scenario, spared, counted=self.state).F)
            return found.radius - 1 if found.is_finite else np.nan

        usual = 1 - 1 / max(1.0, self.generation.radius)
        if not usual or abs(excess(usual)) <= 1e-10 * self.generation.radius:
            return usual
        return root(excess, 0.0, 1.0, 1e-15) if excess(1.0) <= 0 else None


def without_vaccination(scenario: Scenario) -> Scenario:
    """The same scenario if it has none, or if nothing refills the susceptible, so that R0 has everyone susceptible."""
    system, roles = scenario.folded, scenario.roles
    if not roles.replenished or not (undone := vaccinations(system, roles)):
        return scenario
    kept = (transfer for transfer in system.transfers if undone.get(transfer, True))
    return scenario.with_transfers(
        replace(t, target=End(to, t.target.group)) if t.target and (to := undone.get(t)) else t for t in kept
    )


def unvaccinated(vaccinated: Scenario, free: DiseaseFree, linearised: NextGeneration | None) -> Unvaccinated | None:
    """Given the model's own disease-free state and linearisation. None where it has no R0 without vaccination."""
    if (scenario := without_vaccination(vaccinated)) is not vaccinated:
        # Those who start vaccinated are not so either.
        undone = vaccinations(vaccinated.folded, vaccinated.roles).items()
        free = disease_free(scenario, returning={t.enters or "": to or t.leaves or "" for t, to in undone})
        linearised = None if free.state is None else next_generation(scenario, free.state)
    if free.state is None or linearised is None or linearised.fault:
        return None
    return Unvaccinated(scenario, free, free.state, linearised)
