"""The equations near the disease-free cycle: without infection, and with a few cases to first order."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from sirph.algebra.calculus import derivatives
from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import TIME, ZERO, Expr, add_up, build, constant, spread, substitute_all, symbol, total
from sirph.algebra.vanishing import vanishes
from sirph.engine.problem import Problem, Trigger
from sirph.structure.layout import Layout
from sirph.structure.roles import Roles
from sirph.structure.scenario import Scenario
from sirph.structure.system import System
from sirph.theory.periodic.forcing import WHEN, held_at
from sirph.theory.periodic.period_map import carried
from sirph.theory.reproduction.effective import infected_equations

SCALE, _GROWN = symbol("scale#"), symbol("grown#")


def has_imports(scenario: Scenario, period: float, time: float = 0.0) -> bool:
    """Whether, at some time of the period, cases arise where there are none."""
    system, layout = scenario.system, Layout(scenario.system)
    slopes = _cleared(system, scenario.roles, infected_equations(system, scenario.roles)[0])
    if all(slope is ZERO for slope in slopes):
        return False
    values: dict[str, Any] = {name: np.asarray(value)[..., None] for name, value in scenario.inputs.items()}
    values |= layout.named(np.ones((layout.size, 1))) | {WHEN.name: time, TIME.name: np.linspace(0, period, 1024)}
    return any(np.any(slope > 0) for slope in evaluate_all(held_at(system, slopes), values, batched=True))


def is_reseeded(scenario: Scenario) -> bool:
    """Whether a repeating event brings cases. R0 leaves such an event out, as it does a single one."""
    return any(_brings_cases(scenario.system, scenario.roles, trigger) for trigger in carried(scenario.system).triggers)


def _brings_cases(system: System, roles: Roles, trigger: Trigger) -> bool:
    infected = system.states_of(roles.infected)
    return not all(vanishes(value, {*infected}) for x, value in trigger.assignments if x.name in infected)


def _cleared(system: System, roles: Roles, roots: list[Expr]) -> list[Expr]:
    return substitute_all(roots, dict.fromkeys(system.states_of(roles.infected), ZERO))


def _linearised(system: System, roles: Roles, roots: list[Expr]) -> list[Expr]:
    """To first order in the infected."""
    infected = [system.states[name].symbol for name in system.states_of(roles.infected)]
    changes = derivatives(roots, {x.name: symbol(f"d#{x.name}", x.shape) for x in infected})
    return substitute_all(changes, {x.name: ZERO for x in infected} | {f"d#{x.name}": x for x in infected})


@lru_cache(maxsize=64)
def without_infection(system: System, roles: Roles) -> Problem:
    """The infected are held, and felt by nobody. With no replenishment so is everyone, as for the R0 of any model."""
    problem = carried(system)
    still = system.states_of(roles.infected if roles.replenished else system.compartments)
    slopes = [ZERO if x.name in still else slope for x, slope in zip(problem.states, problem.slopes, strict=True)]
    triggers = []
    for trigger in (trigger for trigger in problem.triggers if not _brings_cases(system, roles, trigger)):
        [condition] = _cleared(system, roles, [trigger.condition])
        own = [(x, _cleared(system, roles, [value])[0]) for x, value in trigger.assignments if x.name not in still]
        triggers += [Trigger(condition, tuple(own))] * bool(own)
    return replace(problem, slopes=tuple(_cleared(system, roles, slopes)), triggers=tuple(triggers))


def _parts(system: System, roles: Roles) -> list[list[Expr]]:
    return [_linearised(system, roles, held_at(system, part)) for part in infected_equations(system, roles)]


@lru_cache(maxsize=64)
def averaging(system: System, roles: Roles) -> Problem:
    rates = [spread(rate, system.shape) for part in _parts(system, roles) for rate in part]
    tallies = tuple((symbol(f"mean#{k}", system.shape), rate) for k, rate in enumerate(rates))
    return replace(without_infection(system, roles), tallies=tallies)


@lru_cache(maxsize=64)
def invading(system: System, roles: Roles, used: tuple[int, ...]) -> Problem:
    """A few cases, with F times `SCALE`. They are kept at their size, and their growth tallied, so none overflows."""
    problem, names = without_infection(system, roles), system.states_of(roles.infected)
    masks = np.isin(np.arange(len(names) * Layout(system).width), used).reshape(len(names), *system.shape)
    cases = [system.states[name].symbol for name in names]
    linear = [
        spread((SCALE * new + moves) * (1 if mask.all() else constant(mask)), system.shape)
        for new, moves, mask in zip(*_parts(system, roles), masks, strict=True)
    ]
    growth = build("share", add_up(total(linear)), add_up(total(cases)))
    slopes = dict(zip(problem.states, problem.slopes, strict=True))
    slopes |= {x: slope - growth * x for x, slope in zip(cases, linear, strict=True)}
    jumps = []
    for trigger in carried(system).triggers:
        own = [(x, _linearised(system, roles, [value])[0]) for x, value in trigger.assignments if x in cases]
        jumps += [Trigger(_cleared(system, roles, [trigger.condition])[0], tuple(own))] * bool(own)
    return replace(
        problem, slopes=tuple(slopes.values()), triggers=(*jumps, *problem.triggers), tallies=((_GROWN, growth),)
    )
