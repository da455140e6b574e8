"""What the samplers are asked, and how they can fail."""

from dataclasses import dataclass
from enum import IntEnum

from sirph.algebra.expr import ZERO, Expr
from sirph.engine.problem import Trigger

MAX_COUNT = 2.0**53
NEVER = 1e300
"""A time that stands for the end, in a chain that comes to rest."""


@dataclass(frozen=True)
class StateEntry:
    """A state, or one entry of a vector state."""

    state: Expr
    entry: int | None = None


@dataclass(frozen=True)
class Jump:
    """At its rate, one unit leaves `source` and each of `gains` changes by its amount.

    A jump between whole vectors stands for one jump per entry. The rate counts as 0 where it is negative, and where
    the source is empty.
    """

    rate: Expr
    source: StateEntry | None
    gains: tuple[tuple[StateEntry, int], ...]

    @property
    def shape(self) -> tuple[int, ...]:
        slots = [self.source, *(slot for slot, _ in self.gains)]
        return max((slot.state.shape for slot in slots if slot and slot.entry is None), default=())


@dataclass(frozen=True)
class Pool:
    """States whose sum is set as one, by `start` or by a trigger that assigns to `symbol`.

    Units that join go to the members at random, by `shares`. Units that leave are picked at random from all members.
    A trigger may also set the members one by one.
    """

    symbol: Expr
    members: tuple[Expr, ...]
    shares: tuple[Expr, ...]
    start: Expr


@dataclass(frozen=True)
class MarkovChain:
    """A Markov chain from time 0. It holds no values, so it is the key of its compiled kernels.

    `tallies` are states that return to 0 at each output time, and are 0 at the first.
    Once `finished` holds, a run stays as it is.
    `catalysed` is for the method of generations: the states that are left only through other states.
    """

    pools: tuple[Pool, ...]
    jumps: tuple[Jump, ...]
    outputs: tuple[Expr, ...]
    triggers: tuple[Trigger, ...] = ()
    tallies: tuple[Expr, ...] = ()
    finished: Expr = ZERO
    catalysed: frozenset[Expr] = frozenset()

    @property
    def states(self) -> list[Expr]:
        return [*(member for pool in self.pools for member in pool.members), *self.tallies]


class Fault(IntEnum):
    NOT_FINITE = 1
    TOO_LARGE = 2
    TOO_MANY_STEPS = 3
    TOO_MANY_SWITCHES = 4
    NEGATIVE = 5


class RunFailure(Exception):
    """`pool` is the position of the pool that a trigger would have made negative."""

    def __init__(self, fault: Fault, time: float, pool: int) -> None:
        super().__init__(fault, time, pool)
        self.fault, self.time, self.pool = fault, time, pool
