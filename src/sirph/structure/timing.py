"""How a system changes with time: not at all, in steps, or otherwise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from sirph.algebra.expr import TIME, Expr, walk
from sirph.algebra.operations import COMPARISONS
from sirph.structure.system import System


@dataclass(frozen=True)
class Timing:
    """`changes` are the times of schedules and of timed events, in the inputs.

    `gradual` is whether the time also enters in another way, as in a seasonal rate.
    `reactive` is whether the state sets off an event.
    """

    changes: tuple[Expr, ...]
    gradual: bool
    reactive: bool

    @property
    def constant(self) -> bool:
        return not (self.changes or self.gradual or self.reactive)


@lru_cache(maxsize=64)
def find_timing(system: System) -> Timing:
    problem = system.problem
    moving = frozenset([*system.states, *(x.name for trigger in problem.triggers for x, _ in trigger.assignments)])
    conditions = [trigger.condition for trigger in problem.triggers]
    moments = [_moment(node, moving) for node in _outside_schedules([*problem.slopes, *conditions], moving)]
    return Timing(
        changes=tuple(dict.fromkeys(filter(None, moments))),
        gradual=changes_gradually(problem.slopes, moving),
        reactive=any(
            n.op == "symbol" and (n is TIME or n.name in moving) for n in _outside_schedules(conditions, moving)
        ),
    )


def changes_gradually(roots: Sequence[Expr], moving: frozenset[str]) -> bool:
    return TIME in _outside_schedules(roots, moving)


def _outside_schedules(roots: Sequence[Expr], moving: frozenset[str]) -> Iterator[Expr]:
    return walk(roots, lambda node: _moment(node, moving) is None)


def _moment(node: Expr, moving: frozenset[str]) -> Expr | None:
    """The T of a comparison such as t < T, if it is fixed."""
    if node.op not in COMPARISONS or TIME not in node.args:
        return None
    other = node.args[node.args[0] is TIME]
    return other if moving.isdisjoint(other.names) and TIME.name not in other.names else None
