"""The tables of one problem's implicit steps. The machine code that reads them is the same for every problem."""

from itertools import chain

from sirph.engine.jit import address
from sirph.engine.stiff.collocation import CELLS_OF_A_STATE, matrices
from sirph.engine.stiff.elimination import FactorEntry, Pivot, filled_pattern
from sirph.engine.stiff.linearisation import Linearisation, Products
from sirph.engine.stiff.radau import PAIRS, STAGES
from sirph.engine.stiff.step import implicit_step
from sirph.engine.taylor.layout import ORDER
from sirph.engine.taylor.program import Program
from sirph.engine.taylor.tape import Instruction, Table, encoded, table

_ITERATIONS = 5


class ImplicitPlan:
    """`fields` go into the context. A workspace needs `rows` rows, and 1 in the cell `one`.

    `cost` is about how many Taylor steps take as long as an implicit one. `size` is that of a Taylor order.
    """

    def __init__(self, program: Program, size: int) -> None:
        found = Linearisation(program)
        self._kept: list[Table] = []  # what the addresses point to
        self.one, sums_end = found.one, found.end
        states = set(found.states)
        unknowns = {row: found.cells(CELLS_OF_A_STATE if row in states else STAGES) for row in found.jacobian}
        pivots, entries = _factors(found, unknowns)
        stages = [self._stage(work) for work in found.stages({row: unknowns[row] for row in states})]
        tables = {
            "clockwork": encoded(found.at_stages(found.clockwork)),
            "clockwork_checks": encoded(found.at_stages(found.clockwork, PAIRS)),
            "partials": encoded(found.partials),
            "chain_rule": table(found.chain_rule),
            "roundings": table(found.roundings),
            "equations": table([(row, unknowns[row], found.magnitudes[row]) for row in found.states]),
            "stages": table(stages),
            "pivots": table(pivots),
            "entries": table(entries),
        }
        self._kept += tables.values()
        self.fields = {name: address(records) for name, records in (tables | matrices(program.rows.lanes)).items()}
        self.fields |= {"sums_start": found.zero, "sums_end": sums_end}
        self.fields["collocate"] = implicit_step(program.rows.lanes, program.traits.across).address("collocate")
        self.rows = -(-found.end // program.rows.size)
        updates = sum(
            pivots[entry.pivot].stop - pivots[entry.pivot].diagonal
            for row in pivots
            for entry in entries[row.first : row.diagonal]
        )
        iteration = 3 * STAGES**2 * len(states) + 2 * STAGES * len(entries) + STAGES * size // 2
        work = (_ITERATIONS + 1) * iteration + 3 * STAGES * updates + 4 * len(found.chain_rule)
        self.cost = work / (ORDER * (size + 4 * len(states) + 15))

    def _stage(self, work: Products | list[Instruction]) -> list[int]:
        """A record is a count of factors, a target and the factors; or 0 and the address of a tape."""
        if isinstance(work, Products):
            return [len(work.factors), work.target, *chain(*work.factors)]
        self._kept.append(encoded(work))
        return [0, address(self._kept[-1])]


def _factors(found: Linearisation, unknowns: dict[int, int]) -> tuple[list[Pivot], list[FactorEntry]]:
    filled, states = filled_pattern(found.jacobian), set(found.states)
    rank = {row: position for position, row in enumerate(filled)}
    pivots: list[Pivot] = []
    entries: list[FactorEntry] = []
    for row, pattern in filled.items():
        columns, first, gradient = sorted(pattern, key=rank.__getitem__), len(entries), found.jacobian[row]
        entries += [
            FactorEntry(found.cells(STAGES), gradient.get(x, found.zero), unknowns[x], rank[x]) for x in columns
        ]
        pivots.append(Pivot(unknowns[row], row in states, first, first + columns.index(row), len(entries)))
    return pivots, entries
