"""A task to its tapes and lists. Nothing here depends on values, so a program is cached by structure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import groupby, islice
from typing import NamedTuple

from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, make, number, rewrite, substitute_all, symbol, total, walk
from sirph.engine.problem import Trigger
from sirph.engine.taylor.factoring import factored
from sirph.engine.taylor.layout import LISTS, TAPES, Traits
from sirph.engine.taylor.switches import CLOCK, Switches, magnitudes
from sirph.engine.taylor.tape import Instruction, RowMap, moving_nodes, register
from sirph.engine.taylor.task import Task
from sirph.engine.taylor.vectors import Vectors, arranged

_ROUNDING = number(2.0**-50)
_TRIGGERS_IN_A_BLOCK = 16


class TriggerBlock(NamedTuple):
    """Successive triggers. A block is passed over until the time in the row `wakes`, so long timetables cost little."""

    wakes: int
    firing: int
    conditions: list[Instruction]
    assignments: list[Instruction]


@dataclass(frozen=True)
class Program:
    """`starts` maps each input that triggers assign to the symbol of its first value."""

    traits: Traits
    vectors: Vectors
    rows: RowMap
    tapes: dict[str, list[Instruction]]
    lists: dict[str, list[list[int]]]
    blocks: list[TriggerBlock]
    starts: dict[Expr, Expr]
    states_end: int
    tallies_end: int


def plan(task: Task, lanes: int) -> Program:
    return _Planner(arranged(task.with_tallies_as_states() if task.surveying else task), lanes).program()


def _twin(role: str, position: int, like: Expr = ZERO) -> Expr:
    return symbol(f"#{role}{position}", like.shape)


class _Planner:
    def __init__(self, vectors: Vectors, lanes: int) -> None:
        self.vectors, self.task, self.problem = vectors, vectors.task, vectors.task.problem
        self.starts = {x: _twin("start", k, x) for k, x in enumerate(self.task.assigned())}
        self.rows = RowMap(lanes, vectors.groups, frozenset(x.name for x in self.task.inputs() if x not in self.starts))
        self.switches = Switches(self.problem.states)
        self.tapes: dict[str, list[Instruction]] = {name: [] for name in TAPES}
        self.lists: dict[str, list[list[int]]] = {name: [] for name in LISTS}
        self.blocks: list[TriggerBlock] = []
        self.tallies = [x for x, _ in self.problem.tallies]
        self.carried = {x.name: _twin("carried", k, x) for k, x in enumerate(self.tallies)}
        self.changing = frozenset(x.name for x in (TIME, *self.problem.states, *self.tallies))
        self.resets = [*self.starts.items()]

    def program(self) -> Program:
        rows, task = self.rows, self.task
        ends = []
        for symbols in (self.problem.states, self.tallies):
            for x in symbols:
                rows.offset(x)
            ends.append(rows.count * rows.size)
        self._triggers()
        leaves = {} if task.surveying else self._outputs()
        peaks = self._series(leaves)
        self._summary(peaks)
        starts = [*zip(self.problem.states, self.problem.starts, strict=True)]
        start = [*rows.copies(self.resets), *self._pointwise(self.problem.starts), *rows.copies(starts)]
        self.tapes["setup"] = rows.setup() + start
        has = (
            self.lists["changes"],
            self.lists["watches"],
            self.problem.triggers,
            self.lists["controls"],
            self.tallies,
        )
        seeking = bool(task.peaks) or task.stop is not ZERO
        traits = Traits(bool(self.vectors.groups), task.surveying, seeking, *map(bool, has))
        return Program(traits, self.vectors, rows, self.tapes, self.lists, self.blocks, self.starts, *ends)

    def _pointwise(self, roots: Sequence[Expr]) -> list[Instruction]:
        return self.rows.values(self.rows.needed(roots))

    def _triggers(self) -> None:
        for is_timed, alike in groupby(self.problem.triggers, self._is_timed):
            while triggers := list(islice(alike, _TRIGGERS_IN_A_BLOCK)):
                self.blocks.append(self._block(triggers, is_timed))

    def _is_timed(self, trigger: Trigger) -> bool:
        test = trigger.condition
        return test.op in ("ge", "gt") and test.args[0] is TIME and test.args[1].names <= self.rows.fixed

    def _block(self, triggers: list[Trigger], is_timed: bool) -> TriggerBlock:
        """Between steps, a tally's count since the last output time is in its `carried` row."""
        rows, position = self.rows, len(self.blocks)
        wakes, firing, tests = _twin("wakes", position), _twin("firing", position), [t.condition for t in triggers]
        noted = []
        if is_timed:
            now = [make("ge", CLOCK, test.args[1]) for test in tests]
            ahead = (make("where", make("lt", CLOCK, test.args[1]), test.args[1], number(math.inf)) for test in tests)
            noted.append((wakes, reduce(partial(make, "min"), ahead)))
            self.lists["changes"] += rows.records(wakes)
        else:
            now = [self.switches.condition(test) for test in self.switches.smooth(tests, instants=True)]
        before, fires = ([_twin(f"{role}{position}.", k) for k in range(len(now))] for role in ("before", "fires"))
        edges = [
            make("and", register("alive"), make("and", a, make("not", b))) for a, b in zip(now, before, strict=True)
        ]
        self.resets += [(wakes, number(-math.inf)), *((x, ZERO) for x in before)]
        noted += [(firing, total(edges)), *zip(fires, edges, strict=True), *zip(before, now, strict=True)]
        conditions, assignments = self._pointwise([value for _, value in noted]) + rows.copies(noted), []
        for trigger, fire in zip(triggers, fires, strict=True):
            parts = substitute_all([part for pair in trigger.assignments for part in pair], self.carried)
            new = [(x, make("where", fire, value, x)) for x, value in zip(parts[::2], parts[1::2], strict=True)]
            assignments += self._pointwise([value for _, value in new]) + rows.copies(new)
        return TriggerBlock(rows.offset(wakes), rows.offset(firing), conditions, assignments)

    def _outputs(self) -> dict[Expr, Expr]:
        """Outputs are worked out from the values of leaves: sums of states, and parts that do not change."""
        sums = set(self.problem.states)
        for node in walk(self.task.outputs):
            if node.op in ("add", "sum", "index") and sums.issuperset(node.args):
                sums.add(node)
        leaves: dict[Expr, Expr] = {}
        counted = {x: _twin("count", k, x) for k, x in enumerate(self.tallies)}

        def value_of(node: Expr) -> Expr | None:
            if node in sums or (node.names and self.changing.isdisjoint(node.names)):
                return leaves.setdefault(node, _twin("leaf", len(leaves), node))
            return register("output_time") if node is TIME else counted.get(node)

        outputs = rewrite(self.task.outputs, value_of)
        self.tapes["outputs"] = self._pointwise(outputs)
        self.lists["stores"] = self._stores(outputs, self.task.outputs)
        for x, count in counted.items():
            self.lists["tallies"] += self.rows.records(x, count, self.carried[x.name])
            self.resets.append((self.carried[x.name], ZERO))
        return leaves

    def _stores(self, values: Sequence[Expr], like: Sequence[Expr]) -> list[list[int]]:
        """A record per block: its row, its first entry in the result, and how many entries it holds."""
        stores, entry = [], 0
        for value, partner in zip(values, like, strict=True):
            size = partner.shape[0] if partner.shape else 1
            for k, (row, _) in enumerate(self.rows.records(value, partner if partner.shape else value)):
                stores.append([row, entry + k * self.rows.lanes, size - k * self.rows.lanes])
            entry += size
        return stores

    def _series(self, leaves: dict[Expr, Expr]) -> list[Expr]:
        """Plan the Taylor recurrences, and give the series of the peaks."""
        switches, rows = self.switches, self.rows
        slopes = switches.smooth([*self.problem.slopes, *(rate for _, rate in self.problem.tallies)])
        peaks = switches.smooth(self.task.peaks)
        flags = list(switches.watches)
        gaps = [make("sub", *flag.args) for flag in flags]
        parts = [slopes, peaks, gaps, [*switches.controls, *peaks], list(leaves)]
        done = iter(factored([root for part in parts for root in part], switches.moves))
        slopes, peaks, series, controls, sums = ([next(done) for _ in part] for part in parts)
        controls = [x for x in dict.fromkeys(controls) if self._is_curved(x)]
        margins = [size * _ROUNDING for size in magnitudes(gaps)]
        for watch in zip(series, flags, margins, strict=True):
            self.lists["watches"] += rows.records(*watch)
        for pair in zip(sums, leaves.values(), strict=True):
            self.lists["leaves"] += rows.records(*pair)
        self.lists["controls"] = [record for x in controls for record in rows.records(x)]
        self.lists["changes"] += [record for x in switches.changes for record in rows.records(x)]
        self._recurrences(slopes, [*peaks, *series, *controls, *sums], [*flags, *margins, *switches.changes])
        return peaks

    def _is_curved(self, root: Expr) -> bool:
        """A linear combination of the states converges when they do."""
        linear = ("linear", "sum", "index", "apply", "sparse", "where")
        return any(node.op not in linear for node in moving_nodes([root], self.switches.moves))

    def _recurrences(self, slopes: list[Expr], watched: list[Expr], still: list[Expr]) -> None:
        rows, moves = self.rows, self.switches.moves
        terms = [slope.args if slope.op == "linear" else (ONE, slope) for slope in slopes]
        steps = [rows.slope(x, parts) for x, parts in zip([*self.problem.states, *self.tallies], terms, strict=True)]
        parts = [part for found in terms for part in found]
        series = moving_nodes([*parts, *watched], moves)
        nodes = rows.needed([*parts, *watched, *series, *still])
        each_step = [node for node in nodes if not self.changing.isdisjoint(node.names)]
        self.tapes["held"] = rows.values(node for node in nodes if self.changing.isdisjoint(node.names))
        self.tapes["derived"] = rows.values(each_step)
        self.tapes["first"] = self.tapes["derived"] + steps
        self.tapes["higher"] = rows.series(series) + steps
        self.tapes["watched"] = rows.series(moving_nodes(watched, moves))

    def _summary(self, peaks: list[Expr]) -> None:
        rows, task = self.rows, self.task
        values = like = [register("status"), TIME]
        if task.surveying:
            best, when = ([_twin(role, k, x) for k, x in enumerate(task.peaks)] for role in ("best", "when"))
            for record in zip(peaks, best, when, strict=True):
                self.lists["peaks"] += rows.records(*record)
            self.resets += [*((x, number(float("-inf"))) for x in best), *((x, number(float("nan"))) for x in when)]
            stop = build("ne", task.stop, ZERO)
            self.tapes["stop"] = self._pointwise([stop]) + rows.copies([(register("stopping"), stop)])
            self.tapes["finals"] = self._pointwise(task.outputs)
            values = like = [*values, register("settled"), *task.outputs, *when, *best]
        self.lists["summaries"] = self._stores(values, like)
