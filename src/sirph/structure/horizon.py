"""A model's tables and repeats against the time that a run covers."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import Expr, walk
from sirph.algebra.operations import LOOKUPS
from sirph.algebra.stretches import line
from sirph.errors import Place, SirphError, warn
from sirph.model.calendar import Calendar
from sirph.model.model import Form
from sirph.structure.scenario import Scenario
from sirph.structure.system import System

MAX_REPEATS = 100_000
_UNDATED = "Count its times from 0. If they are years, head them year, and add a line such as start: 1950-01-01."


def check_horizon(scenario: Scenario, until: float) -> None:
    """`until` is infinite for a run that goes on to the end of its epidemic."""
    for table, place in _tables(scenario.model.form):
        _check_table(table, place, until, scenario.model.calendar)
    for pace in _paces(scenario.system) if until < np.inf else ():
        if pace.names <= scenario.inputs.keys() - scenario.varying:
            count = np.max(np.abs(evaluate(pace, scenario.inputs))) * until
            if MAX_REPEATS < count < np.inf:
                cause = f"by t = {until:g} something repeats {count:,.0f} times, and the limit is {MAX_REPEATS:,}"
                mend = "End the run sooner, or lengthen the period of every, mod, floor or ceil."
                raise SirphError(cause, Place(scenario.model.name), mend)


@lru_cache(maxsize=64)
def _tables(form: Form) -> list[tuple[Expr, Place]]:
    """A column for each group makes many tables with the same ends, and one of them speaks for all."""
    found: dict[object, tuple[Expr, Place]] = {}
    for value, place in form.model.expressions():
        for node in walk([value]):
            if node.op in LOOKUPS:
                found.setdefault((place.line, *node.data.times[[0, -1]]), (node, place))
    return list(found.values())


def _check_table(node: Expr, place: Place, until: float, calendar: Calendar) -> None:
    times, values = node.data.times, node.data.values
    name = str(node) if node.data.source.startswith('"') else "the table"
    first, last = calendar.text(times[0]), calendar.text(times[-1])
    end = times[-1] + (np.median(np.diff(times)) if node.op == "steps" else 0)  # the last row has its own turn
    if end <= 0 or times[0] >= until > 0:
        run = f"begins at {calendar.text(0)}" if end <= 0 else f"ends at {calendar.text(until)}"
        mend = "Check the model's start and unit." if calendar.start is not None else _UNDATED
        raise SirphError(f"{name} goes from {first} to {last}, but the run {run}", place.at(node.op), mend)
    if times[0] > 0:
        warn(f"{name} begins at {first}; before that, its first value {values[0]:g} holds", place)
    if until > end * (1 + 1e-12):
        warn(f"{name} ends at {last}; after that, its last value {values[-1]:g} holds", place)


@lru_cache(maxsize=64)
def _paces(system: System) -> list[Expr]:
    """For each thing that repeats by the clock, how often in a unit of time."""
    problem = system.problem
    lines = map(line, _counted([*problem.slopes, *(trigger.condition for trigger in problem.triggers)]))
    return [found.a / found.d for found in lines if found]


def _counted(roots: list[Expr]) -> Iterator[Expr]:
    for node in walk(roots):
        if node.op in ("floor", "ceil", "mod"):
            yield node.args[0] / node.args[1] if node.op == "mod" else node.args[0]
