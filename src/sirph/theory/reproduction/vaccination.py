"""How much vaccination brings R0 down to 1. It is found from the flows: a rate, or a share of the newborn."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ZERO, substitute
from sirph.structure.network import Network
from sirph.structure.scenario import Scenario, prepare
from sirph.structure.system import Transfer
from sirph.structure.vaccination import vaccinations
from sirph.theory.reproduction.numbers import basic_number
from sirph.theory.root_finding import root


def vaccination_parameters(scenario: Scenario) -> dict[str, bool]:
    """The names that set how many are protected, that no other flow uses, and with which R0 falls.

    Each comes with whether it is a share, which cannot pass 1. A name that is now 0 is among them.
    """
    whole = replace(prepare(scenario.model), inputs=scenario.inputs)
    system, roles = whole.folded, whole.roles
    network = Network(system, whole.values())
    point = network.values | network.layout.named(network.samples(network.layout.of(system.compartments), 1)[:, 0])
    protecting = vaccinations(system, roles)
    splits = {(t.leaves, to) for t, to in protecting.items() if to}
    spared = [t for t in system.transfers if (t.leaves, t.enters) in splits]
    elsewhere = {name for t in system.transfers if t not in (*protecting, *spared) for name in t.rate.names}
    found = {}
    for transfer in (*protecting, *spared):
        for name in sorted((transfer.rate.names & system.meanings.keys()) - elsewhere - system.states.keys()):
            if system.meanings[name].shape or name not in scenario.model.defined.keys() | system.inputs.keys():
                continue
            if transfer in spared and _stops_at_one(transfer, name, point):
                found[name] = True
            elif (
                transfer.source
                and not protecting.get(transfer, True)
                and substitute(transfer.rate, {name: ZERO}) is ZERO
            ):
                found[name] = False
    return {name: is_share for name, is_share in found.items() if _lowers_R0(scenario, name, is_share)}


def _stops_at_one(spared: Transfer, name: str, point: dict[str, Any]) -> bool:
    nobody, everybody = (np.sum(evaluate(spared.rate, point | {name: share})) for share in (0.0, 1.0))
    return bool(abs(everybody) < 1e-12 * nobody)


def _lowers_R0(scenario: Scenario, name: str, is_share: bool) -> bool:
    """Waning also moves people between susceptible classes, but the other way."""
    with_value = at_level(scenario, name)
    without, some = (basic_number(with_value(level)) for level in (0.0, 0.5 if is_share else _trial(scenario, name)))
    return without is not None and some is not None and some < without * (1 - 1e-12)


def _trial(scenario: Scenario, name: str) -> float:
    return float(scenario.values()[name]) or 1e-3


def at_level(scenario: Scenario, name: str) -> Callable[[float], Scenario]:
    base = prepare(scenario.model, [name])
    return lambda value: replace(base, inputs=base.inputs | scenario.inputs | {name: value})


def critical_level(scenario: Scenario, name: str, is_share: bool) -> float | None:
    """The value at which R0 is 1: 0 if none is needed, None if none is enough."""
    with_value = at_level(scenario, name)

    @cache
    def excess(value: float) -> float:
        """1 - 1/R0 is linear in the usual rate, and R0 - 1 in the usual share."""
        number = basic_number(with_value(value))
        return np.nan if number is None else (number - 1) / (1 if is_share else number or 1)

    if not excess(0.0) > 0:
        return 0.0 if excess(0.0) <= 0 else None
    trials = [0.5, 1 - 1e-4, 1 - 1e-9] if is_share else (_trial(scenario, name) * 30.0 ** np.arange(9)).tolist()
    high = next((trial for trial in trials if not excess(trial) > 0), None)
    return None if high is None else root(excess, [0.0, *trials][trials.index(high)], high, 1e-14 * high)
