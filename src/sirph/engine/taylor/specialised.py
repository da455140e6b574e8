"""One model's recurrences as straight-line code, for when there is enough work to repay the compiling."""

from collections.abc import Sequence

from sirph.engine.code import Index, Value, module
from sirph.engine.jit import Library
from sirph.engine.taylor.frame import Frame
from sirph.engine.taylor.layout import ORDER, SERIES_TAPES, TILE
from sirph.engine.taylor.program import Program
from sirph.engine.taylor.recurrences import CONVOLUTIONS, Call, carry_out, inner_sums, step_factor
from sirph.engine.taylor.tape import Instruction

_MOST_UNROLLED = 100
"""Past this size, all orders written out no longer fit the processor's cache of instructions."""
_USUAL_TERMS = 16
MOST_SPECIALISED = 1000
"""Past this, compiling takes seconds and gains little."""


def size_of(program: Program) -> int:
    """About how many multiply-adds one order takes."""

    def cost(i: Instruction) -> int:
        if i.op == "sparse":
            return _USUAL_TERMS
        if i.op in ("total", "apply"):
            return i.numbers[1] * program.rows.lanes if i.op == "apply" else i.numbers[1] - i.numbers[0]
        return len(i.operands) // 2 + 1 if i.op in ("linear", "slope", "where") else ORDER // 2

    tapes = program.tapes
    return sum(i.blocks * cost(i) for i in tapes["higher"]) + sum(i.blocks for i in tapes["derived"]) // 4


class _Forwarding(Frame):
    """Reads what it has just written, and plain numbers, without going through memory."""

    def __init__(self, name: str, program: Program) -> None:
        rows = program.rows
        super().__init__(name, rows.lanes, program.traits.across)
        self._numbers: dict[tuple[Index, Index], Value] = {
            (rows.offset(node), 0): self.number(node.data) for node in rows.first if node.op == "number"
        }
        self.known: dict[tuple[Index, ...], Value] = {}

    def read(self, row: Index, order: Index = 0) -> Value:
        value = self.known.get((row, order)) or self._numbers.get((row, order)) or super().read(row, order)
        if self.across:  # blocks share their coefficients
            self.known[row, order] = value
        return value

    def write(self, value: Value, row: Index, order: Index = 0) -> None:
        self.known[row, order] = value
        super().write(value, row, order)

    def forget_below(self, order: int) -> None:
        """Left alone, LLVM would keep every coefficient in a register, spill most, and take twice as long."""
        self.known = {key: value for key, value in self.known.items() if key[1] == order}
        self.do('fence syncscope("singlethread") seq_cst')


def specialised(program: Program, name: str) -> Library:
    """Its function `expand` or `derive` does what the interpreter's does."""
    f, tapes = _Forwarding(name, program), program.tapes
    first, higher = SERIES_TAPES[name]
    _write_out(f, tapes[first], 0)
    if size_of(program) <= _MOST_UNROLLED and name == "expand":
        for k in range(1, ORDER):
            f.forget_below(k)
            _write_out(f, tapes[higher], k)
    else:
        f.known = {}
        with f.loop(1, ORDER) as order:
            _write_out(f, tapes[higher], order)
        f.known = {}
    _write_out(f, tapes["watched"], ORDER)
    return Library(module([f]))


def _write_out(f: _Forwarding, tape: Sequence[Instruction], k: Index) -> None:
    factor, calls = step_factor(f, k), [(i.op, _call(f, i, block)) for i in tape for block in range(i.blocks)]
    convolutions = [(op, call) for op, call in calls if op in CONVOLUTIONS and isinstance(k, str)]
    ready: dict[Index, Value] = {}
    for op, call in calls:
        if convolutions and call is convolutions[0][1]:
            tile, convolutions = convolutions[:TILE], convolutions[TILE:]
            ready = dict(zip((call.target for _, call in tile), inner_sums(f, tile, k), strict=True))
        carry_out(f, op, call, k, factor, ready.get(call.target))


def _call(f: Frame, instruction: Instruction, block: int) -> Call:
    shift = block * f.row_bytes
    rows = [start + (shift & mask) for start, mask in instruction.operands]
    stride = instruction.operands[0][1] & f.row_bytes
    return Call(instruction.target + shift, len(rows), lambda i: rows[int(i)], instruction.numbers, block, stride)
