"""How a system changes with time: not at all, in steps, or otherwise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sirph.algebra.expr import TIME, Expr, number, walk
from sirph.algebra.operations import COMPARISONS, LOOKUPS
from sirph.arrays import Array
from sirph.model.events import Repetition, repetition
from sirph.structure.system import System

_MOST_KNOTS_LISTED = 36


@dataclass(frozen=True, eq=False)
class Timing:
    """`changes` are the times of schedules and of timed events, in the inputs.

    `knots` are the rising times after 0 at which `tables` change. Of many, only the last few dozen are among `changes`.
    `gradual` is whether the time also enters in another way, as in a seasonal rate or between the rows of a series.
    `reactive` is whether some event has no last time that is known beforehand: `by_state`, or as one of `repeats`.
    """

    changes: tuple[Expr, ...]
    gradual: bool
    by_state: bool
    repeats: tuple[Repetition, ...]
    tables: tuple[Expr, ...]
    knots: Array

    @property
    def reactive(self) -> bool:
        return self.by_state or bool(self.repeats)

    @property
    def constant(self) -> bool:
        return not (self.changes or self.gradual or self.reactive)


@lru_cache(maxsize=64)
def find_timing(system: System) -> Timing:
    problem = system.problem
    moving = frozenset([*system.states, *(x.name for trigger in problem.triggers for x, _ in trigger.assignments)])
    conditions = [trigger.condition for trigger in problem.triggers]
    nodes = list(_outside_schedules([*problem.slopes, *conditions], moving))
    tables = tuple(node for node in nodes if node.op in LOOKUPS)
    knots = np.unique(np.concatenate([[], *(node.data.times[node.op == "steps" :] for node in tables)]))
    knots = knots[knots > 0]
    others = _outside_schedules([condition for condition in conditions if not repetition(condition)], moving)
    return Timing(
        changes=tuple(
            dict.fromkeys(
                [*filter(None, (_moment(node, moving) for node in nodes)), *map(number, knots[-_MOST_KNOTS_LISTED:])]
            )
        ),
        gradual=changes_gradually(problem.slopes, moving),
        by_state=any(n.op == "steps" or (n.op == "symbol" and (n is TIME or n.name in moving)) for n in others),
        repeats=tuple(filter(None, map(repetition, conditions))),
        tables=tables,
        knots=knots,
    )


def changes_gradually(roots: Sequence[Expr], moving: frozenset[str]) -> bool:
    return TIME in _outside_schedules(roots, moving)


def _outside_schedules(roots: Sequence[Expr], moving: frozenset[str]) -> Iterator[Expr]:
    return walk(roots, lambda node: _moment(node, moving) is None and (node.op, node.args) != ("steps", (TIME,)))


def _moment(node: Expr, moving: frozenset[str]) -> Expr | None:
    """The T of a comparison such as t < T, if it is fixed."""
    if node.op not in COMPARISONS or TIME not in node.args:
        return None
    other = node.args[node.args[0] is TIME]
    return other if moving.isdisjoint(other.names) and TIME.name not in other.names else None
