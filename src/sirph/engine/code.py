"""A writer of one LLVM function on vectors of doubles. Values are their names in the text.

No fast-math flag is set, so a lane's bits depend neither on the lane count nor on its neighbours.
"""

import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

Value = str
Index = int | str
"""A whole number, or the name of an `i64`."""


def double(value: float) -> str:
    return f"0x{struct.unpack('<Q', struct.pack('<d', value))[0]:016X}"


def module(functions: Iterable["Code"]) -> str:
    """The text that `jit.Library` takes."""
    written = list(functions)
    declarations = sorted({line for code in written for line in code.declarations})
    return "\n".join([*declarations, *(code.text() for code in written)])


class Code:
    """Arguments are given as `name="type"`, and are then the values `%name`.

    `real`, `mask` and `whole` are the types of a vector of doubles, of truths and of 64-bit integers.
    """

    def __init__(self, name: str, lanes: int, /, returns: str = "void", **arguments: str) -> None:
        self.name, self.lanes, self.returns, self.arguments = name, lanes, returns, arguments
        self.real, self.mask, self.whole = (f"<{lanes} x {kind}>" for kind in ("double", "i1", "i64"))
        self.indicated: dict[Value, Value] = {}
        """The mask from which each vector of ones and zeros was made."""
        self.declarations: set[str] = set()
        self.lines: list[str] = []
        self._variables: dict[Value, str] = {}
        self._count = 0

    def text(self) -> str:
        arguments = ", ".join(f"{kind} %{name}" for name, kind in self.arguments.items())
        head = f'define {self.returns} @{self.name}({arguments}) nounwind "min-legal-vector-width"="512" {{'
        variables = [f"{name} = alloca {kind}" for name, kind in self._variables.items()]
        end = "ret void" if self.returns == "void" else "unreachable"
        return "\n".join([head, *variables, *self.lines, end, "}"])

    def put(self, instruction: str) -> Value:
        """Any instruction that has a value."""
        self._count += 1
        self.lines.append(f"%v{self._count} = {instruction}")
        return f"%v{self._count}"

    def do(self, instruction: str) -> None:
        self.lines.append(instruction)

    def call(self, name: str, returns: str, *arguments: tuple[str, Value]) -> Value:
        """An intrinsic, or a function of the C library. Each argument is a type and a value."""
        self.declarations.add(f"declare {returns} @{name}({', '.join(kind for kind, _ in arguments)})")
        text = f"call {returns} @{name}({', '.join(f'{kind} {value}' for kind, value in arguments)})"
        if returns != "void":
            return self.put(text)
        self.do(text)
        return ""

    # Arithmetic, lane by lane

    def number(self, value: float) -> Value:
        return f"splat (double {double(value)})"

    def splat(self, scalar: Value, kind: str = "double") -> Value:
        vector = f"<{self.lanes} x {kind}>"
        first = self.put(f"insertelement {vector} poison, {kind} {scalar}, i64 0")
        return self.put(f"shufflevector {vector} {first}, {vector} poison, <{self.lanes} x i32> zeroinitializer")

    def lane(self, vector: Value, position: Index, kind: str = "double") -> Value:
        return self.put(f"extractelement <{self.lanes} x {kind}> {vector}, i64 {position}")

    def add(self, a: Value, b: Value) -> Value:
        return self.put(f"fadd {self.real} {a}, {b}")

    def sub(self, a: Value, b: Value) -> Value:
        return self.put(f"fsub {self.real} {a}, {b}")

    def mul(self, a: Value, b: Value) -> Value:
        return self.put(f"fmul {self.real} {a}, {b}")

    def div(self, a: Value, b: Value) -> Value:
        return self.put(f"fdiv {self.real} {a}, {b}")

    def neg(self, a: Value) -> Value:
        return self.put(f"fneg {self.real} {a}")

    def intrinsic(self, name: str, *arguments: Value) -> Value:
        """Such as `sqrt`, `fabs`, `floor` or `copysign`."""
        return self.call(f"llvm.{name}.v{self.lanes}f64", self.real, *((self.real, value) for value in arguments))

    def fma(self, a: Value, b: Value, c: Value) -> Value:
        """a*b + c, fused where the processor can."""
        return self.intrinsic("fmuladd", a, b, c)

    def estrin(self, terms: Sequence[Value], x: Value) -> Value:
        """A polynomial, constant term first, by Estrin's scheme, whose operations hardly wait for each other."""
        while len(terms) > 1:
            pairs = [self.fma(high, x, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
            terms, x = [*pairs, *terms[2 * len(pairs) :]], self.mul(x, x)
        return terms[0]

    def abs(self, a: Value) -> Value:
        return self.intrinsic("fabs", a)

    def min(self, a: Value, b: Value) -> Value:
        """`b` if either is NaN."""
        return self.select(self.compare("olt", a, b), a, b)

    def max(self, a: Value, b: Value) -> Value:
        """`b` if either is NaN."""
        return self.select(self.compare("ogt", a, b), a, b)

    def bits(self, a: Value) -> Value:
        return self.put(f"bitcast {self.real} {a} to {self.whole}")

    def from_bits(self, a: Value) -> Value:
        return self.put(f"bitcast {self.whole} {a} to {self.real}")

    def integers(self, op: str, a: Value, b: Value | int) -> Value:
        """Such as `add`, `xor` or `lshr`, on vectors of 64-bit integers."""
        return self.put(f"{op} {self.whole} {a}, {b if isinstance(b, str) else f'splat (i64 {b})'}")

    # Masks

    def compare(self, test: str, a: Value, b: Value) -> Value:
        """By LLVM's name: `olt` is false for NaN, `ult` is true for it, and so on."""
        return self.put(f"fcmp {test} {self.real} {a}, {b}")

    def select(self, mask: Value, a: Value, b: Value, kind: str | None = None) -> Value:
        return self.put(f"select {self.mask} {mask}, {kind or self.real} {a}, {kind or self.real} {b}")

    def both(self, a: Value, b: Value) -> Value:
        return self.put(f"and {self.mask} {a}, {b}")

    def either(self, a: Value, b: Value) -> Value:
        return self.put(f"or {self.mask} {a}, {b}")

    def invert(self, a: Value) -> Value:
        return self.put(f"xor {self.mask} {a}, splat (i1 true)")

    def any(self, mask: Value) -> Value:
        return self.call(f"llvm.vector.reduce.or.v{self.lanes}i1", "i1", (self.mask, mask))

    # Memory

    def index(self, op: str, a: Index, b: Index) -> Index:
        """Arithmetic on one 64-bit integer."""
        if isinstance(a, int) and isinstance(b, int) and op in ("add", "sub", "mul"):
            return a + b if op == "add" else a - b if op == "sub" else a * b
        if b == (1 if op == "mul" else 0) and op in ("add", "sub", "mul"):
            return a
        return self.put(f"{op} i64 {a}, {b}")

    def test(self, test: str, a: Index, b: Index) -> Value:
        """A comparison of two 64-bit integers, such as `slt`."""
        return self.put(f"icmp {test} i64 {a}, {b}")

    def address(self, base: Value, position: Index, kind: str | None = None) -> Value:
        """`position` counts in `kind`, which is `real` unless given."""
        if position == 0:
            return base
        return self.put(f"getelementptr inbounds {kind or self.real}, ptr {base}, i64 {position}")

    def load(self, base: Value, position: Index = 0, kind: str | None = None) -> Value:
        return self.put(f"load {kind or self.real}, ptr {self.address(base, position, kind)}, align {_alignment(kind)}")

    def store(self, value: Value, base: Value, position: Index = 0, kind: str | None = None) -> None:
        self.do(
            f"store {kind or self.real} {value}, ptr {self.address(base, position, kind)}, align {_alignment(kind)}"
        )

    def prefetch(self, address: Value, ahead: int, *, writing: bool) -> None:
        place = self.put(f"getelementptr double, ptr {address}, i64 {ahead}")
        self.call("llvm.prefetch.p0", "void", ("ptr", place), ("i32", str(int(writing))), ("i32", "3"), ("i32", "1"))

    def reserve(self, name: str, count: int) -> None:
        """Room for so many vectors, at `%name`."""
        self._variables[f"%{name}"] = f"[{count} x {self.real}]"

    def variable(self, start: Value | int, kind: str | None = None) -> Value:
        """A value that changes in loops and branches, through `get` and `set`. It ends up in a register."""
        name = f"%x{len(self._variables)}"
        self._variables[name] = kind or self.real
        self.set(name, start)
        return name

    def get(self, variable: Value) -> Value:
        return self.put(f"load {self._variables[variable]}, ptr {variable}")

    def set(self, variable: Value, value: Value | int) -> None:
        self.do(f"store {self._variables[variable]} {value}, ptr {variable}")

    # Control. A value made inside a block must not be used after it.

    def _labels(self, count: int) -> list[str]:
        self._count += count
        return [f"b{self._count - k}" for k in range(count)]

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        inside, after = self._labels(2)
        self.do(f"br i1 {condition}, label %{inside}, label %{after}\n{inside}:")
        yield
        self.do(f"br label %{after}\n{after}:")

    @contextmanager
    def forever(self) -> Iterator[str]:
        """A loop. It gives its exit, for `leave_unless`."""
        top, after = self._labels(2)
        self.do(f"br label %{top}\n{top}:")
        yield after
        self.do(f"br label %{top}\n{after}:")

    def leave_unless(self, condition: Value, exit: str) -> None:
        [onward] = self._labels(1)
        self.do(f"br i1 {condition}, label %{onward}, label %{exit}\n{onward}:")

    @contextmanager
    def loop(self, start: Index, stop: Index, step: int = 1) -> Iterator[Value]:
        """As `for i in range(start, stop, step)`."""
        counter = self.variable(start, "i64")
        with self.forever() as exit:
            position = self.get(counter)
            self.leave_unless(self.test("slt" if step > 0 else "sgt", position, stop), exit)
            yield position
            self.set(counter, self.index("add", position, step))

    def give(self, value: Value | int) -> None:
        """Return from the function."""
        self.do(f"ret {self.returns} {value}\n{self._labels(1)[0]}:")


def _alignment(kind: str | None) -> int:
    return {"i8": 1, "i32": 4}.get(kind or "", 8)
