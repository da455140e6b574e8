"""odin's expressions as sirph's. An index is a number where arrays are written out, and a letter for groups."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import reduce
from itertools import product

from lark import Tree

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, TIME, ZERO, Expr, make, number, symbol, total
from sirph.algebra.operations import COMPARISONS, FUNCTIONS
from sirph.errors import Place, SirphError
from sirph.formats.families import summed
from sirph.formats.odin.syntax import Assignment, arguments_of, called, plain_name

MAX_ENTRIES = 10_000
MAX_STEPS = 300_000
LOOP = "ijkl"
GIVEN = ("user", "parameter", "interpolate")
Index = int | str
Loop = dict[str, Index]

_TESTS = {sign: op for op, sign in COMPARISONS.items()}
_REWRITTEN: dict[str, Callable[[Expr], Expr]] = {
    "ceiling": lambda x: make("ceil", x),
    "log2": lambda x: make("log", x) / math.log(2),
    "log10": lambda x: make("log", x) / math.log(10),
    "log1p": lambda x: make("log", 1 + x),
    "expm1": lambda x: make("exp", x) - 1,
    "tan": lambda x: make("sin", x) / make("cos", x),
    "sinh": lambda x: (make("exp", x) - make("exp", -x)) / 2,
    "cosh": lambda x: (make("exp", x) + make("exp", -x)) / 2,
    "sign": lambda x: make("gt", x, ZERO) - make("lt", x, ZERO),
    **dict.fromkeys(
        ("trunc", "as.integer"), lambda x: make("where", make("lt", x, ZERO), make("ceil", x), make("floor", x))
    ),
    "as.numeric": lambda x: x,
}


class NotGroupwise(Exception):
    """The arrays are used in a way that groups cannot say."""


def default_of(call: Tree) -> Tree | None:
    plain, named = arguments_of(call)
    return None if called(call) == "interpolate" else named.get("default", plain[0] if plain else None)


class Translation:
    """`labels` names the groups, and is empty where arrays are written out. `size` is for arrays that state none."""

    def __init__(self, lines: list[Assignment], size: int | None, labels: tuple[str, ...] = ()) -> None:
        self.lines: dict[tuple[str, str], list[Assignment]] = defaultdict(list)
        for line in lines:
            self.lines[line.role, line.name].append(line)
        self.states = [name for role, name in self.lines if role == "deriv"]
        self.known = {name for _, name in self.lines}
        self.labels, self._size, self._steps, self._busy = labels, size, 0, list[str]()
        self.sizes: dict[str, int] = {}
        """The names that give an array's size or an index, and so are fixed from here on."""
        self._shapes: dict[str, tuple[int, ...]] = {}

    def shape(self, name: str) -> tuple[int, ...]:
        if name not in self._shapes:
            line = next(iter(self.lines.get(("dim", name), [])), None)
            self._shapes[name] = self._guarded(name, line.place, lambda: self._dimensions(line)) if line else ()
        return self._shapes[name]

    def _guarded(self, name: str, place: Place, work: Callable[[], tuple[int, ...]]) -> tuple[int, ...]:
        if name in self._busy or len(self._busy) > 20:
            raise SirphError(f"the size of {name} depends on itself", place)
        self._busy.append(name)
        found = work()
        self._busy.pop()
        return found

    def _dimensions(self, line: Assignment) -> tuple[int, ...]:
        function = called(line.value)
        plain, named = arguments_of(line.value) if function else ([], {})
        if function == "dim" and len(plain) == 1:
            return self.shape(plain_name(plain[0].children[0]))
        if function in GIVEN:
            written = (len(other.indices) for other in self.lines.get(("", line.name), []))
            rank = self.whole(named["rank"], {}, line.place) if "rank" in named else max(1, *written, 0)
            return (self._given_size(line.name, line.place),) * rank
        shape = tuple(self.whole(size, {}, line.place) for size in (plain if function == "c" else [line.value]))
        if not shape or min(shape) < 1 or math.prod(shape) > MAX_ENTRIES:
            raise SirphError(f"an array has from 1 to {MAX_ENTRIES:,} entries", line.place)
        return shape

    def _given_size(self, name: str, place: Place) -> int:
        if self._size is None:
            mend = "Name the groups, as in --groups young,old, or give it a number."
            raise SirphError(f"the size that {name} gives is not known", place, mend)
        return self._size

    def whole(self, tree: Tree, loop: Loop, place: Place) -> int:
        """A size or an index."""
        value = self.value(tree, loop, place)
        values = {name: float(self._fixed(name, place)) for name in value.names}
        found = float(evaluate(value, values))
        if not math.isfinite(found) or found != round(found):
            raise SirphError(f"{value} is not a whole number", place)
        return round(found)

    def _fixed(self, name: str, place: Place) -> int:
        if name not in self.sizes:
            lines = self.lines.get(("", name))
            if not lines or lines[0].indices:
                raise SirphError(f"a size or an index depends on {name}, which is not read", place, "Give a number.")
            tree = default_of(lines[0].value) if called(lines[0].value) in GIVEN else lines[0].value
            if tree is None:
                self.sizes[name] = self._given_size(name, lines[0].place)
            else:
                [self.sizes[name]] = self._guarded(name, place, lambda: (self.whole(tree, {}, lines[0].place),))
        return self.sizes[name]

    def span(self, index: Tree | None, size: int, loop: Loop, place: Place) -> range:
        """The entries that one index covers, from 1."""
        ends = [index] if index is not None and index.data != "span" else index.children if index else []
        first, *_, last = [self.whole(end, loop, place) for end in ends] * 2 or [1, size]
        if first < 1 or last > size:
            raise SirphError(f"the index {last if last > size else first} is outside 1 to {size}", place)
        return range(first, last + 1)

    def value(self, tree: Tree, loop: Loop, place: Place) -> Expr:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise SirphError(f"written out, this model has more than {MAX_STEPS:,} terms", place, "Use smaller arrays.")
        first, parts = tree.children[0], [child for child in tree.children if isinstance(child, Tree)]
        match tree.data:
            case "number" if math.isfinite(float(str(first).rstrip("L"))):
                return number(float(str(first).rstrip("L")))
            case "name":
                return self._name(plain_name(first), loop, place)
            case "pick":
                return self._pick(tree, loop, place, adding=False)
            case "call":
                return self._call(tree, loop, place)
            case "number" | "string" | "span" | "keyword":
                raise SirphError(f"{first if not parts else 'a range'} cannot stand in a formula", place)
            case "where":
                test = self.value(parts[0], loop, place)
                if test.op == "number":  # as in if (i == 1) 0 else x[i - 1], whose other side does not exist
                    return self.value(parts[1 if test.data else 2], loop, place)
                return make("where", test, *(self.value(part, loop, place) for part in parts[1:]))
        arguments = [self.value(part, loop, place) for part in parts]
        if tree.data == "quotient":
            return make("floor", make("div", *arguments))
        op = _TESTS[str(tree.children[1])] if tree.data == "compare" else str(tree.data)
        if op in (*COMPARISONS, "and", "or", "not", "neg") and not any(argument.names for argument in arguments):
            return number(float(evaluate(make(op, *arguments), {})))
        return make(op, *arguments)

    def _name(self, name: str, loop: Loop, place: Place) -> Expr:
        if name in loop:
            if isinstance(position := loop[name], str):
                raise NotGroupwise
            return number(position)
        if name in self.known:
            if self.shape(name):
                raise SirphError(f"{name} is an array, so it needs an index", place.at(name), f"Write {name}[i].")
            return number(self.sizes[name]) if name in self.sizes else symbol(name)
        constants = {"t": TIME, "time": TIME, "pi": symbol("pi"), "TRUE": ONE, "FALSE": ZERO}
        if name not in constants:
            raise SirphError(f"{name} is not defined", place.at(name), f"Add {name} <- parameter().")
        return constants[name]

    def _call(self, tree: Tree, loop: Loop, place: Place) -> Expr:
        function, (plain, named) = called(tree), arguments_of(tree)
        if function == "delay":
            mend = "Give the stay a distribution in a .sir file, as in E -> I after erlang(mean=5, k=20)."
            raise SirphError("this is a delay, and sirph reads ordinary differential equations only", place, mend)
        is_array = bool(plain) and plain[0].data in ("name", "pick")
        if function == "sum" and len(plain) == 1 and is_array:
            return self._pick(plain[0], loop, place, adding=True)
        if function in ("length", "nrow", "ncol", "dim") and is_array:
            shape = self.shape(plain_name(plain[0].children[0]))
            axis = self.whole(plain[1], loop, place) - 1 if plain[1:] else int(function == "ncol")
            if 0 <= axis < len(shape):
                return number(math.prod(shape) if function == "length" else shape[axis])
        values = [self.value(argument, loop, place) for argument in plain] if not named else []
        if function in ("min", "max") and len(values) > 1:
            return reduce(lambda a, b: make(function, a, b), values)
        if function in _REWRITTEN and len(values) == 1:
            return _REWRITTEN[function](values[0])
        if function in FUNCTIONS and len(values) == FUNCTIONS[function].arity:
            return make(function, *values)
        mend = f"The functions are {', '.join(sorted({*FUNCTIONS, *_REWRITTEN, 'sum'} - {'ceil', 'mod'}))}."
        raise SirphError(f"this call of {function} is not read", place.at(function), mend)

    def _pick(self, tree: Tree, loop: Loop, place: Place, *, adding: bool) -> Expr:
        name = plain_name(tree.children[0])
        shape = self.shape(name)
        indices: list[Tree | None] = list(tree.children[1:]) or [None] * len(shape)
        is_single = all(index is not None and index.data != "span" for index in indices)
        if not shape or len(indices) != len(shape) or not (adding or is_single):
            mend = f"Check dim({name}), and write {name}[i] for an entry."
            raise SirphError(f"the indices of {name} do not fit its size", place.at(name), mend)
        if self.labels:
            return self._groupwise(name, indices, loop, place)
        spans = [self.span(index, size, loop, place) for index, size in zip(indices, shape, strict=True)]
        self._steps += math.prod(map(len, spans))
        return total(symbol(entry_name(name, at)) for at in product(*spans))

    def _groupwise(self, name: str, indices: list[Tree | None], loop: Loop, place: Place) -> Expr:
        """Each blank index gets a new letter, and is summed over. A matrix that is derived is written in place."""
        if set(self.shape(name)) != {len(self.labels)} or len(indices) > 2:
            raise NotGroupwise
        free = (letter for letter in "jklmnopqrs" if letter not in loop.values())
        letters = [next(free) if index is None else loop.get(str(index.children[0])) for index in indices]
        if len(indices) == 1 and letters == [None] and indices[0] and indices[0].data != "span":
            [position] = self.span(indices[0], len(self.labels), loop, place)
            return make("index", symbol(f"{name}[]"), data=self.labels[position - 1])
        if not all(isinstance(letter, str) for letter in letters) or len(set(letters)) < len(letters):
            raise NotGroupwise
        value = symbol(f"{name}[{''.join(map(str, letters))}]")
        lines = self.lines.get(("", name), [])
        if len(indices) == 2 and len(lines) == 1 and lines[0].indices == (None, None) and not is_given(lines[0]):
            if name in self._busy or len(self._busy) > 4:
                raise NotGroupwise
            self._busy.append(name)
            inner = {f"outer {k}": letter for k, letter in enumerate(loop.values())}
            value = self.value(lines[0].value, inner | dict(zip(LOOP, map(str, letters), strict=False)), lines[0].place)
            self._busy.pop()
        for index, letter in zip(indices, letters, strict=True):
            if index is None:
                if (added := summed(value, str(letter), len(self.labels), self.states)) is None:
                    raise NotGroupwise
                value = added
        return value


def is_given(line: Assignment) -> bool:
    return called(line.value) in GIVEN


def entry_name(name: str, at: tuple[int, ...]) -> str:
    return "_".join([name, *map(str, at)])
