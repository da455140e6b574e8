"""Python's operators on the values of `engine.code`, so that an algorithm reads as it does on paper."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from sirph.engine import elementary
from sirph.engine.code import Code, Index, Value

REAL = "<1 x double>"
"""The type of a number that one function passes to another."""


@dataclass(frozen=True, eq=False)
class Truth:
    code: Script
    value: Value

    def __and__(self, other: Truth) -> Truth:
        return Truth(self.code, self.code.both(self.value, other.value))

    def __or__(self, other: Truth) -> Truth:
        return Truth(self.code, self.code.either(self.value, other.value))

    def __invert__(self) -> Truth:
        return Truth(self.code, self.code.invert(self.value))

    def pick(self, yes: Number, no: Number) -> Real:
        return Real(self.code, self.code.select(self.value, self.code.of(yes).value, self.code.of(no).value))


@dataclass(frozen=True, eq=False)
class Real:
    """A double in each lane. A comparison with NaN is false."""

    code: Script
    value: Value

    def _with(self, op: str, other: Number) -> Real:
        return Real(self.code, getattr(self.code, op)(self.value, self.code.of(other).value))

    def _test(self, test: str, other: Number) -> Truth:
        return Truth(self.code, self.code.compare(test, self.value, self.code.of(other).value))

    def __add__(self, other: Number) -> Real:
        return self._with("add", other)

    def __sub__(self, other: Number) -> Real:
        return self._with("sub", other)

    def __mul__(self, other: Number) -> Real:
        return self._with("mul", other)

    def __truediv__(self, other: Number) -> Real:
        return self._with("div", other)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: float) -> Real:
        return self.code.of(other) - self

    def __rtruediv__(self, other: float) -> Real:
        return self.code.of(other) / self

    def __neg__(self) -> Real:
        return Real(self.code, self.code.neg(self.value))

    def __abs__(self) -> Real:
        return self.apply("fabs")

    def __lt__(self, other: Number) -> Truth:
        return self._test("olt", other)

    def __le__(self, other: Number) -> Truth:
        return self._test("ole", other)

    def __gt__(self, other: Number) -> Truth:
        return self._test("ogt", other)

    def __ge__(self, other: Number) -> Truth:
        return self._test("oge", other)

    def times_plus(self, factor: Real, term: Real) -> Real:
        return Real(self.code, self.code.fma(self.value, factor.value, term.value))

    def differs(self, other: Number) -> Truth:
        return self._test("une", other)

    def at_least(self, other: Number) -> Real:
        """NaN stays NaN, here and in `at_most`."""
        return self.code.of(other)._with("max", self)

    def at_most(self, other: Number) -> Real:
        return self.code.of(other)._with("min", self)

    def apply(self, name: str) -> Real:
        return Real(self.code, elementary.call(self.code, name, self.value))

    def as_index(self) -> Index:
        return self.code.put(f"fptosi double {self.code.lane(self.value, 0)} to i64")


Number = Real | float


class Variable:
    """A number that changes in loops and branches."""

    def __init__(self, code: Script, start: Number) -> None:
        self._code, self._name = code, code.variable(code.of(start).value)

    @property
    def now(self) -> Real:
        return Real(self._code, self._code.get(self._name))

    @now.setter
    def now(self, value: Number) -> None:
        self._code.set(self._name, self._code.of(value).value)


@dataclass(frozen=True)
class Slots:
    """An array of numbers, `stride` doubles apart, that begins at `first`. `shared` ones hold for all lanes."""

    code: Script
    base: Value
    first: Index = 0
    stride: int = 1
    shared: bool = False

    def after(self, count: Index) -> Slots:
        return replace(self, first=self.code.index("add", self.first, count))

    def pointer(self, position: Index = 0) -> Value:
        doubles = self.code.index("mul", self.code.index("add", self.first, position), self.stride)
        return self.code.address(self.base, doubles, "double")

    def __getitem__(self, position: Index) -> Real:
        if self.shared:
            return Real(self.code, self.code.splat(self.code.load(self.pointer(position), kind="double")))
        return Real(self.code, self.code.load(self.pointer(position)))

    def __setitem__(self, position: Index, value: Number) -> None:
        self.code.store(self.code.of(value).value, self.pointer(position))


class Script(Code):
    """Every function takes `%lane`, the memory of its run, and `%job`, which all runs share."""

    def __init__(self, name: str, lanes: int = 1, /, returns: str = "void", **arguments: str) -> None:
        super().__init__(name, lanes, returns=returns, lane="ptr", job="ptr", **arguments)

    def of(self, number: Number) -> Real:
        return number if isinstance(number, Real) else Real(self, self.number(number))

    def argument(self, name: str) -> Real:
        return Real(self, f"%{name}")

    def new(self, start: Number) -> Variable:
        return Variable(self, start)

    @contextmanager
    def given(self, truth: Truth) -> Iterator[None]:
        """As `if`, for a truth in any lane."""
        with self.when(self.any(truth.value)):
            yield

    def leave_if(self, truth: Truth, exit: str) -> None:
        self.leave_unless(self.put(f"xor i1 {self.any(truth.value)}, true"), exit)

    def answer(self, value: Number | None = None) -> None:
        """As `return`."""
        self.give("" if value is None else self.of(value).value)

    def answer_if(self, truth: Truth, value: Number | None = None) -> None:
        with self.given(truth):
            self.answer(value)

    def ask(self, name: str, *arguments: Number | Slots | str) -> Real:
        """Call a function that gives a number. A string is an `i64`."""
        return Real(self, self.put(f"call {REAL} @{name}({self._listed(arguments, '%lane')})"))

    def run(self, name: str, *arguments: Number | Slots | str, lane: Value = "%lane") -> None:
        """Call a function that gives nothing."""
        self.do(f"call void @{name}({self._listed(arguments, lane)})")

    def _listed(self, arguments: tuple[Number | Slots | str, ...], lane: Value) -> str:
        return ", ".join([f"ptr {lane}", "ptr %job", *map(self._typed, arguments)])

    def _typed(self, argument: Number | Slots | str) -> str:
        if isinstance(argument, Slots):
            return f"ptr {argument.pointer()}"
        return f"i64 {argument}" if isinstance(argument, str) else f"{REAL} {self.of(argument).value}"
