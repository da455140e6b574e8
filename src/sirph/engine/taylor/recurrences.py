"""One Taylor coefficient of one operation (Jorba and Zou 2005, Experimental Mathematics 14:99).

The order and the rows may be known now or only when the code runs. The arithmetic is the same either way, so the
interpreter and a kernel written for one model give the same bits.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from sirph.algebra.expr import TIME, make
from sirph.algebra.operations import FUNCTIONS, LOOKUPS
from sirph.engine.code import Index, Value
from sirph.engine.elementary import lookup
from sirph.engine.emit import operation, truth
from sirph.engine.taylor.frame import Frame
from sirph.engine.taylor.layout import TILE

CONVOLUTIONS = ("mul", "div", "share", "chain")
SERIES = ("linear", "slope", *CONVOLUTIONS, "where", "total", "apply", "sparse")
_UNARY = ("copy", "neg", "not", *(name for name, function in FUNCTIONS.items() if function.arity == 1))
_Series = Callable[[Index], Value]


class Call(NamedTuple):
    """One block of an instruction. `row(i)` is the row of operand i; `stride` is that of the first one's blocks."""

    target: Index
    operands: Index
    row: Callable[[Index], Index]
    numbers: tuple[Index, Index]
    block: Index
    stride: Index


def step_factor(f: Frame, k: Index) -> Value:
    """What turns order k of a slope into order k + 1 of its state."""
    return f.mul(f["scale"], _inverse(f, f.index("add", k, 1)))


def carry_out(f: Frame, op: str, call: Call, k: Index, factor: Value, inner: Value | None = None) -> None:
    """`inner` is from `inner_sums`, if that is already known."""
    if op == "slope":
        f.write(_linear(f, call, k, factor), call.target, f.index("add", k, 1))
    elif op == "apply":
        _apply(f, call, k)
    elif op in CONVOLUTIONS and k != 0:
        f.write(_convolution(f, op, call, k, inner or inner_sums(f, [(op, call)], k)[0]), call.target, k)
    else:
        f.write(_value(f, op, call, k), call.target, k)


def _value(f: Frame, op: str, call: Call, k: Index) -> Value:
    if op in _ANY_ORDER:
        return _ANY_ORDER[op](f, call, k)
    if op in LOOKUPS:
        return lookup(f, op, f.read(call.row(0)), *call.numbers)
    args = [f.read(call.row(i)) for i in range(1 if op in _UNARY else 2)]
    return args[0] if op == "copy" else operation(f, make(op, TIME, TIME), args)


def _convolution(f: Frame, op: str, call: Call, k: Index, inner: Value) -> Value:
    a, b, own = (partial(f.read, row) for row in (call.row(0), call.row(1), call.target))
    if op == "mul":
        return f.fma(a(0), b(k), f.fma(a(k), b(0), inner))
    if op == "chain":
        return f.fma(a(k), b(0), f.mul(inner, _inverse(f, k)))
    quotient = f.div(f.sub(a(k), f.fma(b(k), own(0), inner)), b(0))
    if op == "div":
        return quotient
    # A divisor that leaves 0 makes the share jump, which no series can follow.
    return f.select(truth(f, b(0)), quotient, f.select(truth(f, b(k)), f.number(math.nan), own(f.index("sub", k, 1))))


def _whole(f: Frame, k: Index) -> Value:
    return f.number(k) if isinstance(k, int) else f.splat(f.put(f"sitofp i64 {k} to double"))


def _inverse(f: Frame, k: Index) -> Value:
    return f.number(1 / k) if isinstance(k, int) else f.div(f.one, _whole(f, k))


def _convolved(f: Frame, op: str, call: Call) -> tuple[_Series, _Series]:
    a, b, own = (partial(f.read, row) for row in (call.row(0), call.row(1), call.target))
    if op == "chain":
        return lambda j: f.mul(_whole(f, j), a(j)), b
    return (a, b) if op == "mul" else (b, own)


def inner_sums(f: Frame, convolutions: Sequence[tuple[str, Call]], k: Index) -> list[Value]:
    """For each, the sum of a[j] b[k-j] over 0 < j < k. They need lower orders only, so one loop can serve several.

    A sum runs in two parts from the middle out, so the newest terms come last.
    """
    pairs = [_convolved(f, op, call) for op, call in convolutions]
    if isinstance(k, int):
        middles = [f.zero if k % 2 else f.mul(a(k // 2), b(k // 2)) for a, b in pairs]
        innermost: Index = (k - 1) // 2
    else:
        half, odd = f.index("lshr", k, 1), f.put(f"trunc i64 {k} to i1")
        middles = [f.put(f"select i1 {odd}, {f.real} {f.zero}, {f.real} {f.mul(a(half), b(half))}") for a, b in pairs]
        innermost = f.index("lshr", f.index("sub", k, 1), 1)

    def add_terms(j: Index, *sums: Value) -> list[Value]:
        other, new = f.index("sub", k, j), []
        for (a, b), left, right in zip(pairs, sums[::2], sums[1::2], strict=True):
            new += [f.fma(a(j), b(other), left), f.fma(a(other), b(j), right)]
        return new

    sums = f.fold((innermost, 0, -1), [part for middle in middles for part in (middle, f.zero)], add_terms)
    return list(map(f.add, sums[::2], sums[1::2]))


def _linear(f: Frame, call: Call, k: Index, factor: Value | None = None) -> Value:
    """The factor goes where the terms share most: on the series, or on the coefficients that groups have in common."""

    def term(i: Index) -> tuple[Value, Value]:
        coefficient, series = f.read(call.row(i)), f.read(call.row(f.index("add", i, 1)), k)
        if factor is None:
            return coefficient, series
        return (f.mul(coefficient, factor), series) if f.across else (coefficient, f.mul(series, factor))

    return f.fold((2, call.operands, 2), [f.mul(*term(0))], lambda i, value: [f.fma(*term(i), value)])[0]


def _where(f: Frame, call: Call, k: Index) -> Value:
    return f.select(truth(f, f.read(call.row(0))), f.read(call.row(1), k), f.read(call.row(2), k))


def _entry(f: Frame, call: Call, block: Index, lane: Index, k: Index) -> Value:
    """One group's entry of the first operand, in every lane."""
    row = f.index("add", call.row(0), f.index("mul", f.index("sub", block, call.block), call.stride))
    return f.read_lane(row, k, lane)


def _total(f: Frame, call: Call, k: Index) -> Value:
    def add_entry(i: Index, value: Value) -> list[Value]:
        place = divmod(i, f.lanes) if isinstance(i, int) else [f.index(op, i, f.lanes) for op in ("udiv", "urem")]
        return [f.add(value, _entry(f, call, place[0], place[1], k))]

    return f.fold((*call.numbers, 1), [f.zero], add_entry)[0]


def _apply(f: Frame, call: Call, k: Index) -> None:
    """The first block of a tile does them all, so that each entry of the operand is fetched once for the tile."""
    blocks = call.numbers[1]
    if isinstance(call.block, int) and isinstance(blocks, int):
        if call.block % TILE == 0:
            for i, value in enumerate(_tile_product(f, call, k, min(TILE, blocks - call.block))):
                f.write(value, f.index("add", call.target, i * f.row_bytes), k)
        return
    with f.when(f.test("eq", f.index("urem", call.block, TILE), 0)):
        for i, value in enumerate(_tile_product(f, call, k, TILE)):
            with f.when(f.test("slt", f.index("add", call.block, i), blocks)):
                f.write(value, f.index("add", call.target, i * f.row_bytes), k)


def _tile_product(f: Frame, call: Call, k: Index, height: int) -> list[Value]:
    """A tile is stored column by column. Even and odd columns have their own sums, which do not wait for each other."""
    start, blocks = call.numbers
    columns = f.index("mul", blocks, f.lanes)
    tile = f.address(f.field("matrices", "ptr"), f.index("add", start, f.index("mul", call.block, columns)))

    def add_columns(block: Index, *sums: Value) -> list[Value]:
        part, new = f.address(tile, f.index("mul", block, f.lanes * TILE)), list(sums)
        for lane in range(f.lanes):
            entry = _entry(f, call, block, lane, k)
            for i in range(height):
                new[2 * i + lane % 2] = f.fma(f.load(part, lane * TILE + i), entry, new[2 * i + lane % 2])
        return new

    sums = f.fold((0, blocks, 1), [f.zero] * 2 * height, add_columns)
    return list(map(f.add, sums[::2], sums[1::2]))


def _sparse(f: Frame, call: Call, k: Index) -> Value:
    """By `SparseTerms`. The first block lays the operand's entries side by side, with room before them for a run."""
    position, room = call.numbers
    packed = f.address(f.place(room), 1)
    record = f.address(f.field("factors", "ptr"), f.index("mul", position, 5), "i64")
    bounds, terms, coefficients, gathered = (f.load(record, field, "ptr") for field in range(4))
    with f.when(f.test("eq", call.block, 0)), f.loop(0, f.load(record, 4, "i64")) as block:
        f.store(f.load(f.place(f.index("add", call.row(0), f.index("mul", block, call.stride)), k)), packed, block)

    def term(i: Index) -> tuple[Value, Value]:
        pair = f.address(terms, i, "i64")
        which, place = (f.put(f"sext i32 {f.load(pair, half, 'i32')} to i64") for half in (0, 1))
        return f.load(coefficients, which), place

    def add_run(i: Index, earlier: Value, later: Value) -> list[Value]:
        """Two sums take turns, since one would wait on each of its additions."""
        coefficient, place = term(i)
        return [later, f.fma(coefficient, f.load(f.address(packed, place, "double")), earlier)]

    def add_gathered(i: Index, value: Value) -> list[Value]:
        coefficient, place = term(i)
        row, entries = f.address(gathered, f.index("mul", place, f.lanes), "i32"), f.zero
        for lane in range(f.lanes):
            entry = f.load(packed, f.put(f"sext i32 {f.load(row, lane, 'i32')} to i64"), "double")
            entries = f.put(f"insertelement {f.real} {entries}, double {entry}, i64 {lane}")
        return [f.fma(coefficient, entries, value)]

    own = f.address(bounds, f.index("mul", call.block, 2), "i64")
    first, middle, last = (f.load(own, end, "i64") for end in range(3))
    return f.fold((middle, last, 1), [f.add(*f.fold((first, middle, 1), [f.zero] * 2, add_run))], add_gathered)[0]


_ANY_ORDER = {"linear": _linear, "where": _where, "total": _total, "sparse": _sparse}
