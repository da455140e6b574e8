"""One model's recurrences as straight-line code, for when there is enough work to repay the compiling."""

from collections.abc import Sequence

from sirph.engine.code import Index, Value, module
from sirph.engine.jit import Library
from sirph.engine.taylor.frame import Frame
from sirph.engine.taylor.layout import ORDER
from sirph.engine.taylor.program import Program
from sirph.engine.taylor.recurrences import Call, carry_out, step_factor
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

    def __init__(self, program: Program) -> None:
        rows = program.rows
        super().__init__("expand", rows.lanes, program.traits.across)
        self._numbers: dict[tuple[Index, Index], Value] = {
            (rows.offset(node), 0): self.number(node.data) for node in rows.first if node.op == "number"
        }
        self.known: dict[tuple[Index, ...], Value] = {}

    def read_lane(self, row: Index, order: Index, lane: Index) -> Value:
        if (row, order, lane) not in self.known:
            self.known[row, order, lane] = super().read_lane(row, order, lane)
        return self.known[row, order, lane]

    def read(self, row: Index, order: Index = 0) -> Value:
        return self.known.get((row, order)) or self._numbers.get((row, order)) or super().read(row, order)

    def write(self, value: Value, row: Index, order: Index = 0) -> None:
        self.known[row, order] = value
        super().write(value, row, order)

    def forget_below(self, order: int) -> None:
        """Left alone, LLVM would keep every coefficient in a register, spill most, and take twice as long."""
        self.known = {key: value for key, value in self.known.items() if key[1] == order}
        self.do('fence syncscope("singlethread") seq_cst')


def specialised(program: Program) -> Library:
    """Its `expand` does what the interpreter's does."""
    f, tapes = _Forwarding(program), program.tapes
    _write_out(f, tapes["first"], 0)
    if size_of(program) <= _MOST_UNROLLED:
        for k in range(1, ORDER):
            f.forget_below(k)
            _write_out(f, tapes["higher"], k)
    else:
        f.known = {}
        with f.loop(1, ORDER) as order:
            _write_out(f, tapes["higher"], order)
        f.known = {}
    _write_out(f, tapes["watched"], ORDER)
    return Library(module([f]))


def _write_out(f: _Forwarding, tape: Sequence[Instruction], k: Index) -> None:
    factor = step_factor(f, k)
    for instruction in tape:
        for block in range(instruction.blocks):
            shift = block * f.row_bytes
            rows = [start + (shift & mask) for start, mask in instruction.operands]
            stride = instruction.operands[0][1] & f.row_bytes
            row = lambda i, rows=rows: rows[i]  # noqa: E731
            carry_out(
                f,
                instruction.op,
                Call(instruction.target + shift, len(rows), row, instruction.numbers, block, stride),
                k,
                factor,
            )
