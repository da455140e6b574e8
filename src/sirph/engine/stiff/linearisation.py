"""The slopes at all stages of a step, their exact Jacobian and their rounding errors, from the Taylor tapes.

A row that holds a series in a Taylor step holds the value at stage k in place of coefficient k. All else that is
needed goes into cells after the last row. Rows and cells are both named by their offsets in bytes.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from sirph.engine.stiff.radau import STAGES
from sirph.engine.taylor.program import Program
from sirph.engine.taylor.tape import Instruction

_CLOCK = 0
_MOST_DEPENDENCIES = 8

Gradient = dict[int, int]
"""From the row of an unknown to the place of the derivative by it."""


class Products(NamedTuple):
    """A sum of products, at every stage. A factor is a place, and the distance from one stage's to the next's."""

    target: int
    factors: list[tuple[int, int]]


class Linearisation:
    """The unknowns are the states, the tallies, and each part of the slopes that depends on many others.

    So a total or a force of infection that every class feels adds a row and a column, and the Jacobian stays sparse.
    Where the lanes hold groups, what passes from one group to another is left out, and Newton's method makes up for it.
    """

    def __init__(self, program: Program) -> None:
        self._row_size, self.cell_size = program.rows.size, 8 * program.rows.lanes
        self.end = program.rows.count * self._row_size
        self.one, self.zero = self.cells(), self.cells()
        series = program.tapes["higher"]
        self._slopes = [i for i in series if i.op == "slope"]
        self._moving = {_CLOCK, *(i.target for i in series)}
        self._values = {i.target: i for i in program.tapes["derived"] if i.target in self._moving}
        self._series = {i.target: i for i in series if i.op != "slope"}
        self.states = [row for slope in self._slopes for row, _ in self._blocks(slope)]
        self.clockwork: list[Instruction] = []
        self._dependent: list[Instruction] = []
        self._split_needed()

        self.partials: list[Instruction] = []
        self.chain_rule: list[tuple[int, int, int]] = []
        self.roundings: list[tuple[int, int, int]] = []
        self.jacobian: dict[int, Gradient] = {}
        self.magnitudes = {row: row for row in self.states}
        self._gradients = {row: {row: self.one} for row in self.states}
        self._differentiate()

    def cells(self, count: int = 1) -> int:
        self.end += count * self.cell_size
        return self.end - count * self.cell_size

    def _blocks(self, instruction: Instruction) -> Iterator[tuple[int, list[int]]]:
        for shift in range(0, instruction.blocks * self._row_size, self._row_size):
            yield instruction.target + shift, [start + (shift & mask) for start, mask in instruction.operands]

    def _split_needed(self) -> None:
        """What depends on the time alone is worked out once a step, and not in each of Newton's iterations."""
        needed = {start for slope in self._slopes for start, _ in slope.operands}
        for instruction in reversed(self._values.values()):
            if instruction.target in needed:
                needed.update(start for start, _ in instruction.operands)
        dependent = {slope.target for slope in self._slopes}
        for target, instruction in self._values.items():
            if target in needed and any(start in dependent for start, _ in instruction.operands):
                dependent.add(target)
                self._dependent.append(instruction)
            elif target in needed:
                self.clockwork.append(instruction)

    def at_stages(self, tape: Sequence[Instruction], count: int = STAGES) -> list[Instruction]:
        return [
            i._replace(
                target=i.target + shift,
                operands=tuple((start + shift * (start in self._moving), mask) for start, mask in i.operands),
            )
            for i in tape
            for shift in range(self.cell_size, (count + 1) * self.cell_size, self.cell_size)
        ]

    def stages(self, slopes: dict[int, int]) -> Iterator[Products | list[Instruction]]:
        """The work that leaves each state's slopes at the place given: products, and tapes for all else."""
        for is_product, run in groupby([*self._dependent, *self._slopes], lambda i: i.op in ("linear", "mul", "slope")):
            if not is_product:
                yield self.at_stages(list(run))
                continue
            for instruction in run:
                strides = [self.cell_size * (start in self._moving) for start, _ in instruction.operands]
                for row, operands in self._blocks(instruction):
                    factors = [(start + stride, stride) for start, stride in zip(operands, strides, strict=True)]
                    yield Products(slopes.get(row, row + self.cell_size), factors)

    def _differentiate(self) -> None:
        noises = {}
        for instruction in [*self._dependent, *self._slopes]:
            op = self._series[instruction.target].op if instruction.op != "slope" else "linear"
            for row, operands in self._blocks(self._series[instruction.target] if op == "chain" else instruction):
                partials = self._partials(op, row, operands)
                gradient = self._gradient([pair for pair in partials if pair[1] in self._gradients])
                magnitude = self.cells()
                self.roundings += [(magnitude, by, self.magnitudes.get(x, x)) for by, x in partials]
                if instruction.op == "slope":
                    self.jacobian[row], noises[row] = gradient, magnitude
                    continue
                self.roundings.append((magnitude, self.one, row))
                if len(gradient) > _MOST_DEPENDENCIES:
                    self.jacobian[row], gradient = gradient, {row: self.one}
                self._gradients[row], self.magnitudes[row] = gradient, magnitude
        self.magnitudes |= noises

    def _partials(self, op: str, row: int, operands: list[int]) -> list[tuple[int, int]]:
        """The place of the derivative by each operand that may move, and that operand."""
        first, last = operands[0], operands[-1]
        match op:
            case "linear":
                return list(zip(operands[::2], operands[1::2], strict=True))
            case "mul":
                return [(last, first), (first, last)]
            case "chain":
                return [(last, first)]
            case "div" | "share":
                return [(self._cell(op, self.one, last), first), (self._cell("neg", self._cell(op, row, last)), last)]
            case "where":
                return [(self._cell("ne", first, self.zero), operands[1]), (self._cell("not", first), last)]
            case "total" | "apply" | "sparse":
                return []
        raise NotImplementedError(f"no rule differentiates {op}")

    def _cell(self, op: str, *operands: int) -> int:
        self.partials.append(Instruction(op, 1, self.cells(), tuple((start, 0) for start in operands)))
        return self.partials[-1].target

    def _gradient(self, partials: list[tuple[int, int]]) -> Gradient:
        terms: dict[int, list[tuple[int, int]]] = {}
        for outer, operand in partials:
            for unknown, inner in self._gradients[operand].items():
                terms.setdefault(unknown, []).append((outer, inner))
        gradient = {unknown: self.cells() for unknown in terms}
        self.chain_rule += [(gradient[unknown], *pair) for unknown, pairs in terms.items() for pair in pairs]
        return gradient
