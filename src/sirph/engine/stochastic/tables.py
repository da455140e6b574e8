"""A chain's expressions, sorted by how often they change, and its jumps as flat tables."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate

from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, rebuild, rewrite, total, walk
from sirph.algebra.nodes import bottom_up
from sirph.algebra.operations import MIRRORED
from sirph.algebra.stretches import held
from sirph.engine.stochastic.chain import Jump, MarkovChain, StateEntry
from sirph.engine.stochastic.intervals import FROM, TO, bounds

_MOST_JUMPS_IN_LINE = 96


def size(node: Expr) -> int:
    return math.prod(node.shape)


def offsets(nodes: Sequence[Expr]) -> dict[Expr, int]:
    return dict(zip(nodes, accumulate(map(size, nodes), initial=0), strict=False))


class JumpTables:
    """Time is cut into stretches from FROM to TO, which end at the `moments` where a schedule changes.

    `shared` nodes are the same in all runs, and `held` ones change only between stretches.
    Where the time is `gradual`, `lowest` and `highest` bound the rates over a stretch, and `doubt` is whether a
    condition may change within it.
    """

    def __init__(self, chain: MarkovChain) -> None:
        self.chain, self.states = chain, offsets(chain.states)
        self.state_count = sum(map(size, self.states))
        assigned = dict.fromkeys(target for trigger in chain.triggers for target, _ in trigger.assignments)
        counts = {*self.states, *(pool.symbol for pool in chain.pools)}
        self.moved = [target for target in assigned if target not in counts]
        self._fast = frozenset(node.name for node in (*self.states, TIME))
        self._changing = self._fast | {node.name for node in (*self.moved, FROM, TO)}
        self.moments: list[Expr] = []
        self.rates = self._with_safe_division(self._in_stretches([jump.rate for jump in chain.jumps]))
        tests = self._in_stretches([chain.finished, *(trigger.condition for trigger in chain.triggers)], strict=True)
        self.gradual = any(TIME.name in root.names for root in (*self.rates, *tests))
        self.lowest, self.highest = ([pair[side] for pair in bounds(self.rates)] for side in (0, 1))
        self.finished, *self.conditions = (low for low, _ in bounds(tests))
        self.doubt = total(high - low for low, high in bounds(tests))
        self.held = self._largest(self._roots(), self._fast, apart_from=[*self.moved, FROM, TO])
        self.held = [node for node in self.held if not self._changing.isdisjoint(node.names)]
        self.shared = offsets(self._largest(self._roots(), self._changing))

    def _roots(self) -> list[Expr]:
        chain = self.chain
        roots = [*self.rates, *self.lowest, *self.highest, *self.conditions, *self.moments, *chain.outputs]
        roots += [value for trigger in chain.triggers for _, value in trigger.assignments]
        return [
            *roots,
            self.finished,
            self.doubt,
            *(value for pool in chain.pools for value in (*pool.shares, pool.start)),
        ]

    @staticmethod
    def _largest(roots: Iterable[Expr], names: frozenset[str], apart_from: Sequence[Expr] = ()) -> list[Expr]:
        """The largest parts that hold none of the names."""
        parts = walk(roots, lambda node: not names.isdisjoint(node.names) or node.op == "along")
        return [
            n for n in parts if names.isdisjoint(n.names) and n.op not in ("number", "along") and n not in apart_from
        ]

    def _in_stretches(self, roots: Sequence[Expr], strict: bool = False) -> list[Expr]:
        """A test of the time against a moment is settled at the start of a stretch, as are floor(t) and a table's row.

        With `strict`, t > T turns true just after T, so that an output at T comes first.
        """

        def rule(node: Expr) -> Expr | None:
            if node.op not in ("lt", "le", "gt", "ge") or TIME not in node.args:
                return None
            op, moment = (node.op, node.args[1]) if node.args[0] is TIME else (MIRRORED[node.op], node.args[0])
            if not self._fast.isdisjoint(moment.names):
                return None
            if strict and op in ("le", "gt"):
                moment = moment * (1 + 2.0**-51) + 1e-300
            self.moments += [moment] * (moment not in self.moments)
            return build("lt" if op in ("lt", "le") else "ge", FROM, moment)

        def stretched(node: Expr, args: list[Expr]) -> Expr:
            node = rebuild(node, args)
            if not (stretch := held(node, FROM, self._fast, strict)):
                return node
            self.moments += [stretch[1]] * (stretch[1] not in self.moments)
            return stretch[0]

        return rewrite(bottom_up(roots, stretched), rule)

    def _with_safe_division(self, roots: Sequence[Expr]) -> list[Expr]:
        """0/0 is 0, as when a whole population has died. A slow divisor becomes a factor, which is quicker."""
        done: dict[Expr, Expr] = {}
        for node in walk(roots):
            args = [done[arg] for arg in node.args]
            done[node] = rebuild(node, args)
            if node.op in ("div", "share") and any(state.name in node.names for state in self.states):
                if self._fast.isdisjoint(args[1].names):
                    done[node] = args[0] * build(node.op, ONE, args[1])
                elif node.op == "div":
                    done[node] = build("where", build("eq", args[0], ZERO), ZERO, done[node])
        return [done[root] for root in roots]

    def position(self, slot: StateEntry, entry: int = 0) -> int:
        """The place in the flat state of a slot, for one entry of a jump."""
        return self.states[slot.state] + (slot.entry if slot.entry is not None else entry * bool(slot.state.shape))

    @cached_property
    def flat_jumps(self) -> list[tuple[Jump, int]]:
        return [(jump, entry) for jump in self.chain.jumps for entry in range(math.prod(jump.shape))]

    @property
    def is_small(self) -> bool:
        """Whether code for each jump is quicker than loops and a search."""
        return len(self.flat_jumps) <= _MOST_JUMPS_IN_LINE

    @cached_property
    def sources(self) -> list[int]:
        """For each flat jump. The place after the last state stands for no source."""
        return [self.position(j.source, entry) if j.source else self.state_count for j, entry in self.flat_jumps]

    @cached_property
    def gains(self) -> list[list[tuple[int, int]]]:
        return [[(self.position(slot, entry), change) for slot, change in j.gains] for j, entry in self.flat_jumps]

    @cached_property
    def exits(self) -> list[list[int]]:
        """For each source, its flat jumps."""
        found: list[list[int]] = [[] for _ in range(self.state_count + 1)]
        for jump, source in enumerate(self.sources):
            found[source].append(jump)
        return found

    def places(self, states: Iterable[Expr]) -> list[int]:
        return [self.states[state] + entry for state in states for entry in range(size(state))]

    @cached_property
    def drivers(self) -> list[int]:
        """The places of the states that set the rate of a jump which does not leave them."""
        names = {name for j in self.chain.jumps for name in j.rate.names if not j.source or name != j.source.state.name}
        return self.places(state for state in self.states if state.name in names)
