"""Values for the names that have none, at which formulas are checked. No number that depends on them is ever given.

They are chosen so that every population is present without infection, as papers assume.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import TIME, ZERO, Expr, substitute_all
from sirph.structure.network import Network, Positions
from sirph.structure.scenario import Scenario
from sirph.theory.equilibria.disease_free import DiseaseFree, StateFault, disease_free
from sirph.theory.equilibria.strain_supports import support
from sirph.theory.formulas.states import Balance
from sirph.theory.formulas.vocabulary import Vocabulary
from sirph.theory.reproduction.next_generation import next_generation

_DRAWS, _GUIDED, _BLIND = 4000, 4, 12


def witness(scenario: Scenario) -> tuple[Scenario, bool]:
    """The scenario with every value, and whether all its populations are present at those."""
    first = scenario.filled()
    if not scenario.missing or not scenario.roles.replenished:
        return first, True
    free, network = disease_free(first), Network(first.system, first.values())
    if free.fault is StateFault.IMPORTS:
        return first, True
    infected = network.layout.of(first.roles.infected)
    wanted = np.setdiff1d(support(network, np.union1d(free.free, infected), infected), infected)

    def holds_all(tried: Scenario, found: DiseaseFree, present: Positions = wanted) -> bool:
        state = found.state
        return state is not None and bool(state[present].all()) and not next_generation(tried, state).fault

    if holds_all(first, free):
        return first, True
    absent = [name for name in first.system.compartments if not np.isin(network.layout.of([name]), wanted).any()]
    tries = [(first, free)]
    for tried in _candidates(first, scenario.missing, free, absent):
        tries.append((tried, disease_free(tried)))
        if holds_all(*tries[-1]):
            return tried, True
    # What holds no people may be absent at every value, as a behaviour is that only infection keeps up.
    people = np.intersect1d(wanted, network.layout.of(first.system.people))
    if lesser := next((tried for tried, found in tries if holds_all(tried, found, people)), None):
        return lesser, True
    quiet = [
        slope for name, slope in first.system.slopes.items() if name not in first.system.states_of(first.roles.infected)
    ]
    without = first.system.inline(
        substitute_all(quiet, dict.fromkeys(first.system.states_of(first.roles.infected), ZERO))
    )
    is_exact = all(slope.names.isdisjoint(scenario.missing) for slope in without)
    return first, is_exact or (free.state is not None and bool(free.state[wanted].all()))


def _candidates(first: Scenario, missing: list[str], free: DiseaseFree, absent: list[str]) -> Iterator[Scenario]:
    """Those with positive derived names; first those at which the disease-free state's formulas are positive too."""
    random = np.random.default_rng(0)
    good = guided = np.ones(_DRAWS, bool)
    rates = [name for name in missing if np.all(first.inputs[name] < 1)]
    draws = {name: 10 ** random.uniform(-2, -0.05, _DRAWS) for name in rates}
    values = {**first.inputs, **draws, TIME.name: 0.0}

    def are_positive(roots: list[Expr]) -> Any:
        known = [x for x in first.folded.inline(roots) if x.names <= values.keys() and x.names & draws.keys()]
        return np.all([np.ones(_DRAWS), *(level > 0 for level in evaluate_all(known, values))], axis=0)

    if not first.system.groups:
        good = are_positive(list(first.folded.constants.values()))
        balance = Balance(Vocabulary(first, missing), free.totals, absent)
        guided = good & are_positive([*(balance.solution({}) or {}).values()])
    for k in dict.fromkeys(chain(np.flatnonzero(guided)[:_GUIDED], np.flatnonzero(good)[-_BLIND:])):
        shaped = {name: np.full(np.shape(first.inputs[name]), own[k])[()] for name, own in draws.items()}
        yield replace(first, inputs=first.inputs | shaped)
