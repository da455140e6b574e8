"""Access to the workspace and the context, for the function being written."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

from sirph.engine.code import Code, Index, Value
from sirph.engine.emit import truth
from sirph.engine.taylor.layout import FIELD, REGISTERS, row_bytes


class Frame(Code):
    """A function of `context` and `work`. A row is named by its offset in bytes, and `frame[name]` is a register."""

    def __init__(self, name: str, lanes: int, across: bool, /, returns: str = "void", **arguments: str) -> None:
        super().__init__(name, lanes, returns, context="ptr", work="ptr", **arguments)
        self.across, self.row_bytes = across, row_bytes(lanes)
        self.zero, self.one = self.number(0), self.number(1)

    def place(self, row: Index, order: Index = 0) -> Value:
        if isinstance(row, int) and isinstance(order, int):
            return self.address("%work", row + 8 * self.lanes * order, "i8")
        if isinstance(row, int):
            return self.address(self.address("%work", order), row, "i8")
        return self.address(self.address("%work", row, "i8"), order)

    def read(self, row: Index, order: Index = 0) -> Value:
        return self.load(self.place(row, order))

    def read_lane(self, row: Index, order: Index, lane: Index) -> Value:
        """One lane's value, in every lane."""
        return self.splat(self.load(self.place(row, order), lane, "double"))

    def write(self, value: Value, row: Index, order: Index = 0) -> None:
        self.store(value, self.place(row, order))

    def row(self, register: str) -> int:
        return REGISTERS.index(register) * self.row_bytes

    def __getitem__(self, register: str) -> Value:
        return self.read(self.row(register))

    def __setitem__(self, register: str, value: Value) -> None:
        self.write(value, self.row(register))

    def change(self, register: str, mask: Value, value: Value) -> None:
        self.update(self.row(register), mask, value)

    def update(self, row: Index, mask: Value, value: Value) -> None:
        """`volatile` keeps this from becoming a masked store, for which the next read would have to wait."""
        place = self.place(row)
        old = self.put(f"load volatile {self.real}, ptr {place}, align 8")
        self.do(f"store volatile {self.real} {self.select(mask, value, old)}, ptr {place}, align 8")

    def holds(self, register: str) -> Value:
        return truth(self, self[register])

    def count(self, register: str, mask: Value) -> Value:
        self.change(register, mask, self.add(self[register], self.one))
        return self[register]

    def fail(self, mask: Value, status: int) -> None:
        self.change("status", self.both(mask, self.holds("alive")), self.number(status))
        self.change("alive", mask, self.zero)

    def wait(self, mask: Value) -> None:
        """These lanes go on by the other method."""
        self.change("waiting", self.both(mask, self.holds("alive")), self.one)
        self.change("alive", mask, self.zero)

    def field(self, name: str, kind: str = "i64") -> Value:
        return self.load(self.address("%context", FIELD[name], "i64"), 0, kind)

    def set_field(self, name: str, value: Index) -> None:
        self.store(str(value), "%context", FIELD[name], "i64")

    def is_set(self, name: str) -> Value:
        return self.test("ne", self.field(name), 0)

    def run_tape(self, name: str) -> None:
        self.evaluate(self.field(name, "ptr"))

    def evaluate(self, tape: Value) -> None:
        self.do(f"call void {self.field('evaluate', 'ptr')}(ptr %context, ptr %work, ptr {tape})")

    def each_series(self, end: str = "tallies_end") -> AbstractContextManager[Value]:
        """A loop over the rows of the states, and of the tallies unless it ends at `states_end`."""
        return self.loop(len(REGISTERS) * self.row_bytes, self.field(end), self.row_bytes)

    @contextmanager
    def records(self, name: str, width: int) -> Iterator[list[Value]]:
        """A loop over one of the context's lists."""
        table = self.field(name, "ptr")
        with self.loop(0, self.index("mul", self.load(table, 0, "i64"), width), width) as position:
            record = self.address(table, position, "i64")
            yield [self.load(record, k + 1, "i64") for k in range(width)]

    def fold(
        self, span: tuple[Index, Index, int], start: Sequence[Value], step: Callable[..., Sequence[Value]]
    ) -> Sequence[Value]:
        """`values = step(i, *values)` for each i in a range: written out if its ends are known, else as a loop."""
        first, last, stride = span
        if isinstance(first, int) and isinstance(last, int):
            for i in range(first, last, stride):
                start = step(i, *start)
            return start
        variables = [self.variable(value) for value in start]
        with self.loop(*span) as position:
            for variable, value in zip(variables, step(position, *map(self.get, variables)), strict=True):
                self.set(variable, value)
        return [self.get(variable) for variable in variables]

    def least(self, value: Value) -> Value:
        """The least over the lanes that belong to one run."""
        if not self.across:
            return value
        return self.splat(self.call(f"llvm.vector.reduce.fmin.v{self.lanes}f64", "double", (self.real, value)))

    def greatest(self, value: Value) -> Value:
        return self.neg(self.least(self.neg(value))) if self.across else value

    def anywhere(self, mask: Value) -> Value:
        """Whether it holds in some lane of the run."""
        return self.splat(self.any(mask), "i1") if self.across else mask

    def polynomial(self, coefficients: Sequence[Value], x: Value) -> Value:
        """The constant term is added last, so that it keeps its digits."""
        return self.fma(self.estrin(coefficients[1:], x), x, coefficients[0])

    def first_lanes(self, count: Index) -> Value:
        numbers = ", ".join(f"i64 {k}" for k in range(self.lanes))
        return self.put(f"icmp slt {self.whole} <{numbers}>, {self.splat(str(count), 'i64')}")

    def store_some(self, value: Value, address: Value, mask: Value) -> None:
        """Without AVX-512 a masked store is slow, so a whole vector goes by a plain one."""
        is_partial = self.any(self.invert(mask))
        with self.when(is_partial):
            arguments = (self.real, value), ("ptr", address), ("i32", "8"), (self.mask, mask)
            self.call(f"llvm.masked.store.v{self.lanes}f64.p0", "void", *arguments)
        with self.when(self.put(f"xor i1 {is_partial}, true")):
            self.store(value, address)
