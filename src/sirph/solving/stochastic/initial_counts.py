"""A model's starts as whole people."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import TIME
from sirph.arrays import Array
from sirph.errors import Place, SirphError
from sirph.model.model import Model
from sirph.structure.scenario import Scenario, prepare
from sirph.structure.validity import check_values

MAX_PEOPLE = 10**15
_ROUNDING = 1e-12


@dataclass(frozen=True)
class InitialCounts:
    """`counts` are the starts by compartment. `scale` is the number of people in one of the model's units."""

    scenario: Scenario
    counts: dict[str, Array]
    scale: float

    def headcount(self, compartments: tuple[str, ...]) -> float:
        return float(sum(self.counts[name].sum() for name in compartments))


def initial_counts(model: Model, population: Any, times: Array) -> InitialCounts:
    """With `population`, the starts are scaled to add up to it, and rounded."""
    scenario = prepare(model)
    scenario.require_values()
    check_values(scenario, times)
    starts = _starts(scenario)
    people = float(sum(starts[name].sum() for name in scenario.system.people))
    if population is None:
        _check_whole(scenario, starts, people)
        return InitialCounts(scenario, {name: np.round(start) for name, start in starts.items()}, 1.0)
    if not (isinstance(population, Real) and 1 <= float(population) <= MAX_PEOPLE and float(population).is_integer()):
        raise SirphError(f"population is {population!r}", mend=f"Give a whole number from 1 to {MAX_PEOPLE:.0e}.")
    if not people:
        raise SirphError("the starts add up to 0, so they cannot be scaled", Place(model.name), "Give a start.")
    scale = float(population) / people
    counts = _apportioned(scenario, starts, scale, float(population))
    _check_seeds(scenario, starts, counts, scale)
    return InitialCounts(
        prepare(model.set({f"{name}(0)": count / scale for name, count in counts.items()})), counts, scale
    )


def _starts(scenario: Scenario) -> dict[str, Array]:
    system = scenario.system
    roots = system.inline([system.start_symbol(name) for name in system.compartments])
    values = evaluate_all(roots, {**scenario.inputs, TIME.name: 0.0})
    return {
        name: np.maximum(np.broadcast_to(v, system.shape), 0.0)
        for name, v in zip(system.compartments, values, strict=True)
    }


def _check_whole(scenario: Scenario, starts: dict[str, Array], people: float) -> None:
    how = (
        "Give the number of people with --population N (population= in Python), which scales the starts and rounds them"
    )
    # A start such as N - I - R carries the rounding of the whole population.
    slack = 4 * np.finfo(float).eps * people if people > 1.5 else 0.0
    for name, start in starts.items():
        if start.max() > MAX_PEOPLE:
            cause = f"{name}(0) is {start.max():g}, and the limit is {MAX_PEOPLE:.0e}"
            raise SirphError(cause, _place(scenario, name), "Chance plays no part among so many: use simulate.")
        if (broken := abs(start - np.round(start)) > np.maximum(np.minimum(_ROUNDING * start, 1e-3), slack)).any():
            label = scenario.system.labels([name])[int(np.argmax(broken))]
            cause = f"{label}(0) is {start.flat[np.argmax(broken)]:.15g}, but chance needs whole people"
            guess = f"--population {people:.0f} only rounds them" if people > 1.5 else "or write the starts as counts"
            raise SirphError(cause, _place(scenario, name), f"{how}; {guess}.")
    if people <= 1 and (susceptible := scenario.roles.susceptible):
        cause = f"the starts add up to {people:g}, so {susceptible[0]} is a fraction, but chance needs whole people"
        raise SirphError(cause, _place(scenario, susceptible[0]), f"{how}.")


def _place(scenario: Scenario, compartment: str) -> Place:
    start = scenario.model.defined.get(f"{compartment}(0)")
    return start.place if start else Place(scenario.model.name)


def _apportioned(scenario: Scenario, starts: dict[str, Array], scale: float, population: float) -> dict[str, Array]:
    """The largest remainders are rounded up, so that the total is kept."""
    people = scenario.system.people
    exact = np.array([starts[name] for name in people]) * scale
    whole = np.floor(exact)
    whole.flat[np.argsort(whole - exact, axis=None, kind="stable")[: max(0, int(population - whole.sum()))]] += 1
    return {name: np.round(start * scale) for name, start in starts.items()} | dict(zip(people, whole, strict=True))


def _check_seeds(scenario: Scenario, starts: dict[str, Array], counts: dict[str, Array], scale: float) -> None:
    seeded = [name for name in scenario.roles.infected if starts[name].any()]
    if seeded and not any(counts[name].any() for name in seeded):
        name = max(seeded, key=lambda name: starts[name].max())
        cause = f"{name}(0) comes to {starts[name].max() * scale:.3g} people, so nobody would be infected"
        mend = f"Give a larger population, or set {name}(0) to {1 / scale:.6g}, which is one person."
        raise SirphError(cause, _place(scenario, name), mend)
