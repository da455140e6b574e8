"""How an outbreak is followed to its end: by generations where the model's form allows, else by events."""

import math

import numpy as np

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import TIME, ZERO, Expr, add_up, build, number, total
from sirph.algebra.vanishing import vanishes
from sirph.errors import listing
from sirph.solving.stochastic.markov import MarkovModel
from sirph.structure.observables import headcount
from sirph.structure.recognition import Structure
from sirph.structure.scenario import Scenario
from sirph.structure.system import Transfer


def bearing_on_people(scenario: Scenario, transfers: list[Transfer]) -> list[Transfer]:
    """Without the counters' own events, unless something depends on a counter."""
    counters, system = set(scenario.roles.counters), scenario.folded
    kept = [t for t in transfers if not {t.leaves, t.enters} <= {None, *counters}]
    roots = [*(t.rate for t in kept), *(trigger.condition for trigger in system.triggers)]
    roots += [value for trigger in system.triggers for _, value in trigger.assignments]
    return kept if all(counters.isdisjoint(root.names) for root in roots) else transfers


def bar_to_generations(structure: Structure, reading: MarkovModel) -> str:
    """Why the method of generations does not hold; nothing if it does."""
    if structure.kind == "open":
        return "births or lost immunity refill the susceptible"
    if reading.scenario.timing.changes or reading.system.triggers:
        return "a schedule or an event changes the model with time"
    if not structure.closed_form:
        return listing(structure.obstacles, most=3) or "the model is not of the matrix form"
    if odd := reading.reversible or _odd_transfers(reading):
        return f"{reading.system.describe(odd[0])} has a rate of another form"
    return ""


def _odd_transfers(reading: MarkovModel) -> list[Transfer]:
    """Those whose rate is neither a contact, nor shedding, nor a constant times the source in its own group."""
    system, roles, random = reading.system, reading.scenario.roles, np.random.default_rng(0)
    susceptible, passing = set(system.states_of(roles.susceptible)), set(system.states_of(roles.passing))
    point = {name: random.uniform(1, 2, system.shape) for name in system.states}
    ones = dict.fromkeys(point, np.ones(system.shape))
    at_point, at_ones = (evaluate_all(reading.rates, {**reading.inputs, **states}) for states in (point, ones))

    def is_odd(transfer: Transfer, rate: Expr, value: float, hazard: float) -> bool:
        source = transfer.source
        if source is None or source.state in susceptible:
            return not rate.names & system.states.keys() <= {transfer.leaves, *passing}
        own = point[source.state][() if source.group is None else source.group]
        return not np.allclose(value, hazard * own, rtol=1e-12, atol=0)

    return [row[0] for row in zip(system.transfers, reading.rates, at_point, at_ones, strict=True) if is_odd(*row)]


def _imports(scenario: Scenario) -> list[Transfer]:
    """The transfers that can bring infection when there is none."""
    passing = set(scenario.system.states_of(scenario.roles.passing))
    entering = (t for t in scenario.system.transfers if t.enters in passing and t.leaves not in passing)
    return [transfer for transfer in entering if not vanishes(transfer.rate, passing)]


def can_return(scenario: Scenario) -> bool:
    """Whether an import or an event can bring infection when there is none."""
    passing = scenario.system.states_of(scenario.roles.passing)
    assigned = {x.name for trigger in scenario.system.triggers for x, _ in trigger.assignments}
    return bool(_imports(scenario)) or not assigned.isdisjoint(passing)


def quiet_from(scenario: Scenario) -> float:
    """From when infection cannot come back once it has gone and has no rate; infinite if there is no such time."""
    if not can_return(scenario):
        return 0.0
    if scenario.timing.reactive or (scenario.timing.gradual and _imports(scenario)):
        return math.inf
    return float(scenario.changes.max(initial=0))


def is_over(reading: MarkovModel, quiet: float) -> Expr:
    """Nobody is infected, and nobody can be."""
    if quiet == math.inf:
        return ZERO
    system, roles = reading.system, reading.scenario.roles
    left = headcount(system, roles.passing) + total(add_up(t.rate) for t in _imports(reading.scenario))
    [nobody] = reading.in_counts(system.inline([build("le", left, ZERO)]))
    return build("and", nobody, build("gt", TIME, number(quiet))) if can_return(reading.scenario) else nobody
