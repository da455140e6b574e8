"""Long schedules as tables, and tables as schedules for the back ends that have none."""

from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import TIME, Expr, build, make, number, rebuild, rewrite, written_size
from sirph.algebra.knots import Knots
from sirph.algebra.nodes import bottom_up
from sirph.algebra.operations import FUNCTIONS, LOOKUPS
from sirph.algebra.text import is_schedule

_FEWEST_PACKED = 12
_LARGEST_LEVEL = 60


def packed(root: Expr) -> Expr:
    """Where many levels of a schedule differ only in their numbers, each number becomes a table."""
    return rewrite([root], _packed_schedule)[0] if TIME.name in root.names else root


def _packed_schedule(node: Expr) -> Expr | None:
    links, rest = [], node
    while is_schedule(rest):
        links.append((rest.args[0].args[1], rest.args[1]))
        rest = rest.args[2]
    if len(links) < _FEWEST_PACKED:
        return None if TIME.name in node.names else node
    if not all(a < b for a, b in pairwise(evaluate(until, {}) for until, _ in links if _is_number(until))):
        return node
    kept: list[tuple[Expr, Expr]] = []
    for outline, found in groupby(links, lambda link: _outline(*link)):
        run = list(found)
        if outline is not None and len(run) >= _FEWEST_PACKED:
            # The first link stays, so that a time before it is still held against its own.
            times = [evaluate(until, {}) for until, _ in run[:-1]]
            run[1:] = [(run[-1][0], _merged([level for _, level in run[1:]], times))]
        kept += run
    for until, level in reversed(kept):
        rest = make("where", make("lt", TIME, until), level, rest)
    return rest


def _is_number(node: Expr) -> bool:
    return not node.names and not node.shape


def _outline(until: Expr, level: Expr) -> object:
    """The level without its numbers, or None if it cannot go into a table."""
    if not _is_number(until) or written_size(level) > _LARGEST_LEVEL:
        return None
    return bottom_up([level], lambda node, args: () if _is_number(node) else (node.op, node.data, *args))[0]


def _merged(levels: list[Expr], times: list[float]) -> Expr:
    first = levels[0]
    if len(set(levels)) == 1:
        return first
    if _is_number(first):
        return make("steps", TIME, data=Knots(times, [evaluate(level, {}) for level in levels]))
    columns = zip(*(level.args for level in levels), strict=True)
    return make(first.op, *(_merged(list(column), times) for column in columns), data=first.data)


def written_out(roots: Sequence[Expr], *, tables: bool = True) -> list[Expr]:
    """Without the functions that other languages lack or define otherwise, and with `tables` as schedules."""

    def plainly(node: Expr, args: list[Expr]) -> Expr:
        if node.op in LOOKUPS and tables:
            return _as_schedule(node.op, node.data, args[0])
        rule = FUNCTIONS[node.op].written_out if node.op in FUNCTIONS else None
        return rule(build, *args) if rule else rebuild(node, args)

    return bottom_up(roots, plainly)


def _as_schedule(op: str, table: Knots, time: Expr) -> Expr:
    levels, ends = [number(value) for value in table.values[:-1]], table.times[1:]
    if op == "series":
        lines = zip(levels, table.slopes.values[1:], table.times, strict=False)
        levels = [number(table.values[0]), *(_line(y, slope, time, x) for y, slope, x in lines)]
        ends = table.times
    value = number(table.values[-1])
    for level, end in zip(reversed(levels), np.flip(ends), strict=True):
        value = make("where", make("lt", time, number(end)), level, value)
    return value


def _line(value: Expr, slope: float, time: Expr, since: float) -> Expr:
    """Nothing is folded, so that all lines have one outline and can be packed again."""
    return make("add", value, make("mul", number(slope), make("sub", time, number(since))))
