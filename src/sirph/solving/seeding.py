"""A model's equations as they are run to the end: with the infections counted, and a seed that can be added."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from sirph.algebra.expr import Expr, constant, symbol
from sirph.engine.problem import Problem
from sirph.solving.case import Case
from sirph.structure.observables import incidence, prevalence
from sirph.structure.roles import Roles
from sirph.structure.system import System

INFECTIONS, SEED = symbol("infections#"), symbol("seed#")


def seeded(case: Case) -> Problem:
    """With the input `SEED` added to each class that new cases enter."""
    problem = counted(case.scenario.system, case.scenario.roles)
    if not case.scenario.roles.infected:
        return problem
    entered = case.layout.named(case.spread(case.initial.positions[case.initial.receiving], np.ones(1)))
    pairs = zip(problem.states, problem.starts, strict=True)
    starts = (start + SEED * constant(entered[x.name]) if entered[x.name].any() else start for x, start in pairs)
    return replace(problem, starts=tuple(starts))


@lru_cache(maxsize=64)
def counted(system: System, roles: Roles) -> Problem:
    return replace(system.problem, tallies=((INFECTIONS, peaked(system, roles)[-1]),))


@lru_cache(maxsize=64)
def peaked(system: System, roles: Roles) -> tuple[Expr, ...]:
    """Each infected compartment, the prevalence and the incidence."""
    own = (system.aliases[name] for name in roles.infected)
    return tuple(system.inline([*own, prevalence(system, roles), incidence(system, roles)]))
