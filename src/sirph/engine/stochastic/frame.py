"""The memory of a run and of a job, and a function that works on them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from itertools import accumulate

from sirph.algebra.expr import Expr
from sirph.engine.code import Index, double
from sirph.engine.stochastic.chain import Fault
from sirph.engine.stochastic.script import Number, Real, Script, Slots, Truth
from sirph.engine.stochastic.streams import WORDS, Stream, uniform
from sirph.engine.stochastic.tables import JumpTables, size

_MOST_WRITTEN_OUT = 8


class Head(IntEnum):
    """The head of a job's array of doubles. TIMES and OUT hold addresses, KEYS bits. The shared values follow."""

    TIMES = 0
    TIME_COUNT = 1
    OUT = 2
    COLUMN_STEP = 3
    FIRST_RUN = 4
    RUN_COUNT = 5
    BEGUN = 6
    MOST_STEPS = 7
    FAULT = 8
    FAULT_TIME = 9
    FAULT_POOL = 10
    KEYS = 11
    SHARED = 11 + WORDS


class Memory:
    """Where each thing of a run is kept. Runs lie side by side in `lanes` lanes. The states come first."""

    def __init__(self, plan: JumpTables, lanes: int) -> None:
        self.plan, self.lanes = plan, lanes
        self.size = plan.state_count + 1
        self.places: dict[str | Expr, int] = {}
        self.constants: dict[str, str] = {}

    def place(self, key: str | Expr, count: int = 1) -> int:
        if key not in self.places:
            self.places[key] = self.size
            self.size += count
        return self.places[key]


class RunFrame(Script):
    """`frame["name"]` is a number kept for the run. A function of one lane finds its own at `%lane`."""

    def __init__(self, name: str, memory: Memory, lanes: int = 1, /, returns: str = "void", **arguments: str) -> None:
        super().__init__(name, lanes, returns=returns, **arguments)
        self.memory, self.plan = memory, memory.plan
        self.states, self.job = self.passed("lane"), Slots(self, "%job", shared=True)

    def passed(self, argument: str) -> Slots:
        return Slots(self, f"%{argument}", stride=self.memory.lanes)

    def cells(self, key: str | Expr, count: int = 1) -> Slots:
        return self.states.after(self.memory.place(key, size(key) if isinstance(key, Expr) else count))

    def per_state(self, name: str) -> Slots:
        """With one more cell, for the source of jumps that have none."""
        return self.cells(name, self.plan.state_count + 1)

    def per_jump(self, name: str) -> Slots:
        return self.cells(name, len(self.plan.sources) + 1)

    def __getitem__(self, key: str | Expr) -> Real:
        return self.cells(key)[0]

    def __setitem__(self, key: str | Expr, value: Number) -> None:
        self.cells(key)[0] = value

    def job_array(self, field: Head) -> Slots:
        return Slots(self, self.load(self.job.pointer(int(field)), kind="ptr"))

    def uniforms(self, count: int) -> list[Real]:
        stream = Stream(self, self.cells("stream", WORDS))
        drawn = [uniform(self, stream.next_bits()) for _ in range(count)]
        stream.save()
        return drawn

    def fail_if(self, truth: Truth, fault: Fault, pool: int = 0) -> None:
        """Return at once. The first fault of a job is the one that is told."""
        with self.given(truth):
            with self.given(~self.failed()):
                self.job[Head.FAULT], self.job[Head.FAULT_TIME], self.job[Head.FAULT_POOL] = (
                    fault,
                    self["t"],
                    pool,
                )
            self.answer(None if self.returns == "void" else 0)

    def failed(self) -> Truth:
        return self.job[Head.FAULT] > 0

    def numbers(self, name: str, values: Sequence[float]) -> Slots:
        self._constant(name, "double", [double(value) for value in values])
        return Slots(self, f"@table.{name}")

    def look_up(self, name: str, values: Sequence[int], position: Index) -> Index:
        self._constant(name, "i64", values)
        return self.load(f"@table.{name}", position, "i64")

    def _constant(self, name: str, kind: str, values: Sequence[object]) -> None:
        entries = ", ".join(f"{kind} {value}" for value in values)
        self.memory.constants[name] = f"@table.{name} = private constant [{len(values)} x {kind}] [{entries}]"

    def each(self, name: str, values: Sequence[int]) -> Iterator[Index]:
        """The values in turn if they are few, else one value inside a loop over them."""
        if len(values) <= _MOST_WRITTEN_OUT:
            yield from values
        else:
            with self.loop(0, len(values)) as k:
                yield self.look_up(name, values, k)

    @contextmanager
    def _row(self, name: str, rows: Sequence[Sequence[object]], row: Index) -> Iterator[Index]:
        starts = list(accumulate(map(len, rows), initial=0))
        first, last = (self.look_up(f"{name}.starts", starts, k) for k in (row, self.index("add", row, 1)))
        with self.loop(first, last) as k:
            yield k

    @contextmanager
    def exits(self, source: Index) -> Iterator[Index]:
        """A loop over the jumps that leave a place."""
        with self._row("exits", self.plan.exits, source) as k:
            yield self.look_up("exits", [jump for row in self.plan.exits for jump in row], k)

    def source(self, jump: Index) -> Index:
        return self.look_up("sources", self.plan.sources, jump)

    def add_gains(self, jump: Index, count: Number, into: Slots) -> None:
        pairs = [pair for row in self.plan.gains for pair in row]
        with self._row("gains", self.plan.gains, jump) as k:
            change = self.numbers("changes", [change for _, change in pairs])[k]
            into[self.look_up("gains", [place for place, _ in pairs], k)] += change * count

    def clear(self, cells: Slots, count: int) -> None:
        with self.loop(0, count) as k:
            cells[k] = 0
