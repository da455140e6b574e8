"""The end of an epidemic of the matrix form: integrate to the last change, then apply the closed forms."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from sirph.algebra.expr import Expr, symbol
from sirph.arrays import Array
from sirph.engine.integrate import integrate
from sirph.engine.problem import Problem
from sirph.solving.failures import run_failure
from sirph.solving.reasons import refuse_traps
from sirph.solving.seeding import counted
from sirph.structure.layout import Layout
from sirph.structure.matrices import Arino, arino_matrices
from sirph.structure.roles import Roles
from sirph.structure.scenario import Scenario
from sirph.structure.system import System
from sirph.theory.final_size.relation import Ending, ending
from sirph.theory.reproduction.next_generation import next_generation
from sirph.theory.reproduction.numbers import just_after


def closed_ending(scenario: Scenario, first: Arino) -> Ending | None:
    """`first` is the form at time 0. None if the rates after the last change are not admissible."""
    layout = Layout(scenario.system)
    if scenario.timing.constant and not scenario.system.triggers:
        start = layout.start(scenario.values())
        return ending(first, start, vanishing=not start[layout.of(scenario.roles.infected)].any())
    last = just_after(max(scenario.changes, default=0.0))
    state, spent, infections = (part[-1] for part in elapsed(scenario, [0.0, last]))
    generation = next_generation(scenario, state, last)
    refuse_traps(generation, scenario, float(f"{last:.12g}"))
    if generation.fault:
        return None
    infected = scenario.system.states_of(scenario.roles.infected)
    by_event = any(x.name in infected for event in scenario.system.triggers for x, _ in event.assignments)
    rest = ending(arino_matrices(scenario, last), state, vanishing=not (by_event or state[generation.positions].any()))
    return replace(rest, person_time=rest.person_time + spent, infections=rest.infections + float(infections))


def elapsed(scenario: Scenario, times: list[float]) -> tuple[Array, Array, Array]:
    """At each time the state, and since the time before the person-time in each infected class and the infections."""
    problem, outputs = _plan(scenario.system, scenario.roles)
    run = integrate(problem, scenario.inputs, np.array(times, dtype=float), outputs, threads=1)
    if run.status[0]:
        raise run_failure(scenario, run.status[0], run.end_time[0])
    columns, size = np.column_stack([values[0] for values in run.values]), Layout(scenario.system).size
    return columns[:, :size], columns[:, size:-1], columns[:, -1]


@lru_cache(maxsize=64)
def _plan(system: System, roles: Roles) -> tuple[Problem, tuple[Expr, ...]]:
    stays = [
        (symbol(f"time#{name}", system.shape), system.states[name].symbol) for name in system.states_of(roles.passing)
    ]
    tallies = (*stays, *counted(system, roles).tallies)
    return replace(system.problem, tallies=tallies), (*system.problem.states, *(name for name, _ in tallies))
