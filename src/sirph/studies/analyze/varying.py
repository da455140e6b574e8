"""What a population in fractions adds: its growth, the threshold for counts, and the three approximations."""

from dataclasses import replace
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.solving.case import Case
from sirph.structure.fractions import APPROXIMATIONS, approximate, living, written_names
from sirph.structure.layout import Layout
from sirph.structure.network import Network
from sirph.structure.recognition import recognise
from sirph.structure.scenario import prepare
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Compartments, Equilibrium
from sirph.theory.reproduction.next_generation import next_generation


def all_three(case: Case) -> dict[str, Case]:
    found = {}
    for name in APPROXIMATIONS:
        structure = (
            case.structure if name == case.approximation else recognise(prepare(approximate(case.counts.model, name)))
        )
        found[name] = case if name == case.approximation else Case(structure, structure.scenario, case.counts, name, [])
    return found


def _in_counts(case: Case, state: Array) -> Array:
    """The fractions as a state of the model as written. Phases may have been spelt out, as E_1 for E#1."""
    fractions = {name.replace("#", "_").rstrip("_"): value for name, value in case.layout.named(state).items()}
    return np.array([fractions.get(name.replace("#", "_").rstrip("_"), 0.0) for name in case.counts.system.states])


def demography(case: Case, state: Array) -> dict[str, Any]:
    """The population's growth rate, Λ - μ - d, and how far the fractions fall short of 1."""
    counts = case.counts
    network, layout = Network(counts.system, counts.values()), Layout(counts.system)
    people = layout.of(name for name in living(counts.folded) if name in counts.system.people)
    points = np.column_stack(
        [_in_counts(case, state), np.arange(layout.size) == layout.of(counts.roles.susceptible)[0]]
    )
    here, without_extra_deaths = network.balance(points)[0][people].sum(axis=0)
    shortfall = round(1 - points[people, 0].sum(), 13)
    return {"population_growth": float(here + without_extra_deaths * shortfall), "shortfall": float(shortfall)}


def in_written_names(laws: Laws) -> Laws:
    """Phases that the fractions had to spell out, added up again."""
    case = laws._case
    names = written_names(case.counts, case.scenario)
    if all(name == written for name, written in names.items()):
        return laws
    case.note("Deaths at the end of a dwell time need its phases written out, and peaks and formulas name them.")

    def added(found: Equilibrium) -> Equilibrium:
        parts = {written: [v for n, v in found.state.items() if names[n] == written] for written in names.values()}
        state: dict[str, Any] = {n: None if None in parts[n] else sum(parts[n]) for n in order if parts.get(n)}
        return replace(found, state=state)

    order, roles = case.counts.system.compartments, vars(laws.compartments).values()
    return replace(
        laws,
        compartments=Compartments(*(list(dict.fromkeys(names[name] for name in role)) for role in roles)),
        equilibria=laws.equilibria and list(map(added, laws.equilibria)),
        approximations=laws.approximations and {name: list(map(added, e)) for name, e in laws.approximations.items()},
    )


def explain(case: Case) -> None:
    exactness = (
        "exact" if case.approximation == "scaled" else "an approximation, whose fractions may add up to less than 1"
    )
    case.note(f"Amounts are fractions of the living population. This is the {case.approximation} model: {exactness}.")
    if case.disease_free.state is not None:
        generation = next_generation(case.counts, _in_counts(case, case.disease_free.state))
        number = "" if generation.fault else f" The threshold for their number is {generation.radius:.6g}."
        case.note(f"R0 is the threshold for the fraction infected.{number}")
