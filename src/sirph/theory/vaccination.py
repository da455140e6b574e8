"""How much vaccination brings R0 down to 1. It is found from the flows: a rate, or a share of the newborn."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sirph.algebra.calculus import derivative
from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ZERO, substitute
from sirph.structure.network import Network
from sirph.structure.scenario import Scenario, prepare
from sirph.theory.naive import protects
from sirph.theory.reproduction import basic_number

_MOST_STEPS = 100
_FASTEST = 1e6


def vaccination_parameters(scenario: Scenario) -> dict[str, bool]:
    """The names without which some flow that protects people stops, and that no other flow uses.

    Each comes with whether it is a share, which cannot pass 1.
    """
    system, roles = scenario.folded, scenario.roles
    network = Network(system, scenario.values())
    point = network.values | network.layout.named(network.samples(network.layout.of(system.compartments), 1)[:, 0])
    newborn = [t for t in system.transfers if t.source is None and t.enters in system.people]
    moves = [t for t in system.transfers if protects(t, roles.susceptible, scenario)]
    elsewhere = {name for t in system.transfers if t not in (*newborn, *moves) for name in t.rate.names}
    found = {}
    for transfer in (*moves, *newborn):
        for name in sorted((transfer.rate.names & scenario.model.defined.keys()) - elsewhere):
            if (
                name in system.meanings
                and not system.meanings[name].shape
                and substitute(transfer.rate, {name: ZERO}) is ZERO
            ):
                lowered = [t for t in newborn if np.any(evaluate(derivative(t.rate, name), point) < 0)]
                if transfer.source or lowered:
                    found[name] = transfer.source is None
    return found


def at_level(scenario: Scenario, name: str) -> Callable[[float], Scenario]:
    base = prepare(scenario.model, [name])
    return lambda value: replace(base, inputs=base.inputs | scenario.inputs | {name: value})


def critical_level(scenario: Scenario, name: str, is_share: bool) -> float | None:
    """The value at which R0 is 1: 0 if none is needed, None if none is enough."""
    with_value = at_level(scenario, name)

    def excess(value: float) -> float:
        number = basic_number(with_value(value))
        return float("nan") if number is None else number - 1

    low, at_low = 0.0, excess(0.0)
    if not at_low > 0:
        return 0.0 if at_low <= 0 else None
    high = 1 - 1e-12 if is_share else float(scenario.values()[name]) or 1e-3
    while not (at_high := excess(high)) <= 0:
        if is_share or high > _FASTEST or not at_high > 0:
            return None
        low, at_low, high = high, at_high, high * 5
    return _root(excess, low, high, at_low, at_high)


def _root(function: Callable[[float], float], low: float, high: float, at_low: float, at_high: float) -> float | None:
    """The Illinois method, which spares a cold start the loading of SciPy."""
    for _ in range(_MOST_STEPS):
        middle = (low * at_high - high * at_low) / (at_high - at_low)
        at_middle = function(middle)
        if not abs(at_middle) > 1e-13:
            return None if np.isnan(at_middle) else middle
        if at_middle * at_high < 0:
            low, at_low = high, at_high
        else:
            at_low /= 2
        high, at_high = middle, at_middle
    return None
