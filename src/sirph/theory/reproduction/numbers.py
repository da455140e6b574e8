"""Reproduction numbers of any model, and the thresholds that follow from them."""

import numpy as np

from sirph.errors import listing
from sirph.structure.layout import Layout, is_vast
from sirph.structure.scenario import Scenario
from sirph.theory.equilibria.disease_free import disease_free
from sirph.theory.periodic.forcing import forcing_period
from sirph.theory.periodic.threshold import thresholds
from sirph.theory.reproduction.next_generation import NextGeneration, next_generation
from sirph.theory.reproduction.targeting import type_number


def basic_number(scenario: Scenario, time: float = 0.0) -> float | None:
    """R0 with the parameters of a time, and any periodic forcing; None without a disease-free state or a splitting."""
    if np.isfinite(forcing_period(scenario, time)):
        periodic = thresholds(scenario, time)
        return float(periodic.numbers[0]) if periodic and np.isfinite(periodic.numbers[0]) else None
    state = disease_free(scenario, time).state if scenario.roles.infected else None
    if state is None:
        return None
    generation = next_generation(scenario, state, time)
    return None if generation.fault else generation.radius


def just_after(time: float) -> float:
    """A time at which the change at `time` has happened, whether it is written t >= T or t > T."""
    return float(time * (1 + 1e-15))


def type_numbers(generation: NextGeneration, scenario: Scenario) -> dict[str, float | None]:
    """For hosts and vectors, each population's cases per case of its own, by way of the others.

    Roberts and Heesterbeek 2003. None where the others sustain the infection alone. Empty for other models.
    """
    system, layout = scenario.folded, Layout(scenario.system)
    parts = {
        listing(name for name in part if name in scenario.roles.susceptible): own
        for part in system.populations
        if (own := np.isin(generation.positions[generation.receiving], layout.of(part))).any()
    }
    if len(parts) < 2:
        return {}
    if is_vast(scenario.system):
        return dict.fromkeys(parts, np.nan)
    if all(generation.K[np.ix_(own, own)].any() for own in parts.values()):
        return {}
    return {name: type_number(generation.K, own) for name, own in parts.items()}
