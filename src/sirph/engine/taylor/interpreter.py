"""Machine code that runs any tape. It is compiled once, so a model of any size starts at once."""

from collections.abc import Sequence
from functools import cache

from sirph.engine.code import Index, Value, module
from sirph.engine.jit import Library
from sirph.engine.taylor.frame import Frame
from sirph.engine.taylor.layout import CODE, OPERATIONS, ORDER, SERIES_TAPES
from sirph.engine.taylor.recurrences import SERIES, Call, carry_out, step_factor

_HEAD = 6


@cache
def interpreter(lanes: int, across: bool) -> Library:
    """`evaluate` runs a tape at order 0. `expand` gives all series; `derive` those that follow from the states'."""
    absent = () if across else ("total", "apply", "sparse")
    evaluate = Frame("evaluate", lanes, across, tape="ptr")
    _run_tape(evaluate, [op for op in OPERATIONS if op not in (*absent, "chain")], 0)
    advance = Frame("advance", lanes, across, tape="ptr", order="i64")
    _run_tape(advance, [op for op in SERIES if op not in absent], "%order")
    series = (_all_orders(Frame(name, lanes, across), *tapes) for name, tapes in SERIES_TAPES.items())
    return Library(module([evaluate, advance, *series]))


def _all_orders(f: Frame, first: str, higher: str) -> Frame:
    f.run_tape(first)
    with f.loop(1, ORDER + 1) as k:
        last = f.test("eq", k, ORDER)
        tape = f.put(f"select i1 {last}, ptr {f.field('watched', 'ptr')}, ptr {f.field(higher, 'ptr')}")
        f.do(f"call void @advance(ptr %context, ptr %work, ptr {tape}, i64 {k})")
    return f


def _run_tape(f: Frame, operations: Sequence[str], k: Index) -> None:
    factor = step_factor(f, k)
    cursor = f.variable(f.address("%tape", 1, "i64"), "ptr")
    with f.loop(0, f.load("%tape", 0, "i64")):
        record = f.get(cursor)
        code, blocks, count = (f.load(record, position, "i64") for position in (0, 1, _HEAD - 1))
        f.set(cursor, f.address(record, f.index("add", f.index("mul", count, 2), _HEAD), "i64"))
        if f.across:
            with f.loop(0, blocks) as block:
                _dispatch(f, operations, code, _call(f, record, count, block), k, factor)
        else:
            _dispatch(f, operations, code, _call(f, record, count, 0), k, factor)


def _call(f: Frame, record: Value, count: Value, block: Index) -> Call:
    shift = f.index("mul", block, f.row_bytes)
    operands = f.address(record, _HEAD, "i64")

    def row(i: Index) -> Index:
        operand = f.address(operands, i, "[2 x i64]")
        start = f.load(operand, 0, "i64")
        return f.index("add", start, f.index("and", f.load(operand, 1, "i64"), shift)) if f.across else start

    target, first, second = (f.load(record, position, "i64") for position in (2, 3, 4))
    stride = f.index("and", f.load(operands, 1, "i64"), f.row_bytes)
    return Call(f.index("add", target, shift), count, row, (first, second), block, stride)


def _dispatch(f: Frame, operations: Sequence[str], code: Value, call: Call, k: Index, factor: Value) -> None:
    cases = " ".join(f"i64 {CODE[op]}, label %do.{op}" for op in operations)
    f.do(f"switch i64 {code}, label %done [{cases}]")
    for op in operations:
        f.do(f"do.{op}:")
        carry_out(f, op, call, k, factor)
        f.do("br label %done")
    f.do("done:")
