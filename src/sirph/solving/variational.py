"""The variational equations: a problem with the derivatives of its states as further states."""

from dataclasses import dataclass
from functools import lru_cache

from sirph.algebra.calculus import derivatives, jump_tests
from sirph.algebra.expr import TIME, Expr, names_in, spread, symbol
from sirph.engine.problem import Problem, Trigger

Direction = tuple[tuple[str, Expr], ...]
"""Inputs, each with how fast it moves. That may be a further input, so that a batch takes a direction per run."""


@dataclass(frozen=True)
class Extended:
    """`outputs` are the given ones, and then their derivatives along each direction in turn."""

    problem: Problem
    outputs: tuple[Expr, ...]


def _dynamics(problem: Problem) -> list[Expr]:
    events = [part for t in problem.triggers for part in (t.condition, *(value for _, value in t.assignments))]
    return [*problem.slopes, *(rate for _, rate in problem.tallies), *events]


@lru_cache(maxsize=64)
def driving_names(problem: Problem) -> frozenset[str]:
    return names_in((*_dynamics(problem), *problem.starts))


@lru_cache(maxsize=64)
def moving_switches(problem: Problem) -> frozenset[str]:
    """The names that may shift the time of a switch or an event, which the variational equations do not see."""
    states = {x.name for x in (*problem.states, *(tally for tally, _ in problem.tallies))}
    if any(target.name not in states for trigger in problem.triggers for target, _ in trigger.assignments):
        return driving_names(problem)
    tests = jump_tests(_dynamics(problem)) + [trigger.condition for trigger in problem.triggers]
    if any(states & test.names for test in tests):
        return driving_names(problem)
    return names_in(test for test in tests if TIME.name in test.names)


@lru_cache(maxsize=64)
def extend(problem: Problem, outputs: tuple[Expr, ...], directions: tuple[Direction, ...]) -> Extended:
    """Exact for the names that move no switch."""
    states, slopes, starts = list(problem.states), list(problem.slopes), list(problem.starts)
    tallies, changes = list(problem.tallies), list(outputs)
    assignments = [list(trigger.assignments) for trigger in problem.triggers]
    for k, moves in enumerate(directions):
        direction = dict(moves)
        if driving_names(problem) & direction.keys():
            tallied = [tally for tally, _ in problem.tallies]
            direction |= {x.name: symbol(f"{x.name}#along {k}", x.shape) for x in (*problem.states, *tallied)}
            states += [direction[state.name] for state in problem.states]
            slopes += derivatives(problem.slopes, direction)
            starts += derivatives(problem.starts, dict(moves))
            tallies += _derived(problem.tallies, direction)
            for own, trigger in zip(assignments, problem.triggers, strict=True):
                own += _derived(trigger.assignments, direction)
        changes += map(spread, derivatives(outputs, direction), [output.shape for output in outputs])
    triggers = [Trigger(t.condition, tuple(own)) for t, own in zip(problem.triggers, assignments, strict=True)]
    whole = Problem(tuple(states), tuple(slopes), tuple(starts), tuple(triggers), tuple(tallies))
    return Extended(whole, tuple(changes))


def _derived(pairs: tuple[tuple[Expr, Expr], ...], direction: dict[str, Expr]) -> list[tuple[Expr, Expr]]:
    changes = derivatives([value for _, value in pairs], direction)
    return [(direction[x.name], spread(change, x.shape)) for (x, _), change in zip(pairs, changes, strict=True)]
