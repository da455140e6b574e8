"""Sparse LU factors of shift/h - J, for all of the method's complex shifts at once.

The pivots are the diagonal, in an order fixed by the pattern. A shift is never real, so no growing or decaying class
makes one 0; a poor pivot can only slow Newton's method, and the step is then shortened.
"""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from sirph.engine.code import Index, Value
from sirph.engine.stiff.radau import SHIFTS, STAGES
from sirph.engine.taylor.frame import Frame

_MOST_UPDATES = 10**7
_UPDATES_PER_ENTRY = 1000


def filled_pattern(pattern: Mapping[int, Mapping[int, int]]) -> dict[int, set[int]]:
    """The columns of each row of the factors. The rows come in Markowitz's order: the least work first.

    A tangled network would fill them. They then keep the Jacobian's own pattern, and Newton's method makes up for it.
    """
    rows = {i: set(columns) - {i} for i, columns in pattern.items()}
    columns: dict[int, set[int]] = {i: set() for i in rows}
    for i, row in rows.items():
        for j in row:
            columns[j].add(i)
    lower: dict[int, list[int]] = {i: [] for i in rows}
    queue = sorted((len(rows[i]) * len(columns[i]), i) for i in rows)
    filled: dict[int, set[int]] = {}
    allowance = max(_MOST_UPDATES, _UPDATES_PER_ENTRY * sum(map(len, rows.values())))
    while queue:
        work, pivot = heapq.heappop(queue)
        if pivot in filled or work != len(rows[pivot]) * len(columns[pivot]):
            continue
        right, below = rows.pop(pivot), columns.pop(pivot)
        filled[pivot] = {*lower.pop(pivot), pivot, *right}
        if (allowance := allowance - work) < 0:
            return {i: {i, *pattern[i]} for i in sorted(pattern, key=lambda i: len(pattern[i]))}
        for i in below:
            lower[i].append(pivot)
        for lines, own, gained in ((rows, below, right), (columns, right, below)):
            for i in own:
                lines[i] |= gained
                lines[i] -= {i, pivot}
        for i in right | below:
            heapq.heappush(queue, (len(rows[i]) * len(columns[i]), i))
    return filled


class Pivot(NamedTuple):
    """A record of the list `pivots`. Its row's entries are those from `first` to `stop` of the list `entries`.

    The fields are numbers in a plan, and the values that hold them in machine code.
    """

    unknown: Any
    is_state: Any
    first: Any
    diagonal: Any
    stop: Any


class FactorEntry(NamedTuple):
    """A record of the list `entries`. `unknown` and `pivot` are those of its column."""

    place: Any
    derivative: Any
    unknown: Any
    pivot: Any


def _record(f: Frame, name: str, position: Index, width: int) -> list[Value]:
    record = f.address(f.field(name, "ptr"), f.index("mul", position, width), "i64")
    return [f.load(record, k + 1, "i64") for k in range(width)]


def _pivot(f: Frame, position: Index) -> Pivot:
    return Pivot(*_record(f, "pivots", position, len(Pivot._fields)))


def _entry(f: Frame, position: Index) -> FactorEntry:
    return FactorEntry(*_record(f, "entries", position, len(FactorEntry._fields)))


@contextmanager
def _entries(f: Frame, first: Index, stop: Index) -> Iterator[FactorEntry]:
    with f.loop(first, stop) as position:
        yield _entry(f, position)


def read_all(f: Frame, place: Index, count: int = STAGES) -> list[Value]:
    return [f.read(place, k) for k in range(count)]


def write_all(f: Frame, values: Sequence[Value], place: Index, first: int = 0) -> None:
    for k, value in enumerate(values, first):
        f.write(value, place, k)


def _pairs(values: Sequence[Value]) -> Iterator[tuple[Value, Value]]:
    return zip(values[::2], values[1::2], strict=True)


def _product(f: Frame, x: Sequence[Value], y: Sequence[Value]) -> list[Value]:
    terms = zip(_pairs(x), _pairs(y), strict=True)
    return [part for (a, b), (c, d) in terms for part in (f.fma(f.neg(b), d, f.mul(a, c)), f.fma(b, c, f.mul(a, d)))]


def _less_product(f: Frame, total: Sequence[Value], x: Sequence[Value], y: Sequence[Value]) -> list[Value]:
    parts = []
    for (real, imaginary), (a, b), (c, d) in zip(_pairs(total), _pairs(x), _pairs(y), strict=True):
        parts += [f.fma(b, d, f.fma(f.neg(a), c, real)), f.fma(f.neg(b), c, f.fma(f.neg(a), d, imaginary))]
    return parts


def factor(f: Frame, per_time: Value) -> None:
    """Row by row, each spread over the unknowns' cells while it is reduced. A pivot is kept as its reciprocal."""
    shifts = [f.mul(f.number(part), per_time) for shift in SHIFTS for part in (shift.real, shift.imag)]
    with f.records("pivots", len(Pivot._fields)) as record:
        row = Pivot(*record)
        with _entries(f, row.first, row.stop) as entry:
            write_all(f, [f.neg(f.read(entry.derivative)), f.zero] * len(SHIFTS), entry.unknown)
        is_state = f.splat(f.test("ne", row.is_state, 0), "i1")
        own = [f.select(is_state, shift, f.zero if k % 2 else f.one) for k, shift in enumerate(shifts)]
        write_all(f, list(map(f.add, read_all(f, row.unknown), own)), row.unknown)
        with _entries(f, row.first, row.diagonal) as entry:
            above = _pivot(f, entry.pivot)
            multiple = _product(f, read_all(f, entry.unknown), read_all(f, _entry(f, above.diagonal).place))
            write_all(f, multiple, entry.place)
            with _entries(f, f.index("add", above.diagonal, 1), above.stop) as other:
                rest = _less_product(f, read_all(f, other.unknown), multiple, read_all(f, other.place))
                write_all(f, rest, other.unknown)
        reciprocal = []
        for a, b in _pairs(read_all(f, row.unknown)):
            scale = f.div(f.one, f.fma(a, a, f.mul(b, b)))
            reciprocal += [f.mul(a, scale), f.neg(f.mul(b, scale))]
        write_all(f, reciprocal, _entry(f, row.diagonal).place)
        with _entries(f, f.index("add", row.diagonal, 1), row.stop) as entry:
            write_all(f, read_all(f, entry.unknown), entry.place)


def solve_function(lanes: int) -> Frame:
    """`solve` turns the right side in the states' cells into the solution."""
    f = Frame("solve", lanes, False)

    def reduced(values: Sequence[Value], first: Index, stop: Index) -> Sequence[Value]:
        def subtract(position: Index, *total: Value) -> list[Value]:
            entry = _entry(f, position)
            return _less_product(f, total, read_all(f, entry.place), read_all(f, entry.unknown))

        return f.fold((first, stop, 1), values, subtract)

    with f.records("pivots", len(Pivot._fields)) as record:
        row = Pivot(*record)
        with f.when(f.test("eq", row.is_state, 0)):
            write_all(f, [f.zero] * STAGES, row.unknown)
        write_all(f, reduced(read_all(f, row.unknown), row.first, row.diagonal), row.unknown)
    with f.loop(f.index("sub", f.load(f.field("pivots", "ptr"), 0, "i64"), 1), -1, -1) as position:
        row = _pivot(f, position)
        rest = reduced(read_all(f, row.unknown), f.index("add", row.diagonal, 1), row.stop)
        write_all(f, _product(f, rest, read_all(f, _entry(f, row.diagonal).place)), row.unknown)
    return f
