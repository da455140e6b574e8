"""The expression node. Equal expressions are one object, so `is` compares them and graphs share their parts.

| op | args | data |
|---|---|---|
| `number` | | a float |
| `symbol` | | (name, shape) |
| `array` | | a `Constants` of constants |
| `vector` | its entries, or a matrix's rows | |
| `add sub mul div pow` | two, broadcast as in NumPy | |
| `share` | two: a quotient that is 0 where the divisor is 0 | |
| `neg` | one | |
| each of `operations.FUNCTIONS` | as many as it takes | |
| `lt le gt ge eq ne and or`, `not` | two, one; the value is 0 or 1 | |
| `where` | condition, value if true, value if false | |
| `series steps` | the time | a table, as `Knots` |
| `matmul` | two vectors or matrices | |
| `along` | a matrix that acts along one axis of the cells; only in a `matmul` | an `Along` |
| `over` | one, said to run over named axes; only until they are resolved | each one's name and size |
| `sum` | one, added over its first axis | the names of axes, until they are resolved |
| `index` | one, picked along its first axis | a position; a label until groups are resolved |

A schedule is `where(t < T, before, after)`. Nothing here recurses, so a long sum cannot overflow the stack.
"""

from __future__ import annotations

import hashlib
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache, reduce
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sirph.algebra.nodes import Node, bottom_up, walk
from sirph.algebra.operations import ELEMENTWISE, LOOKUPS
from sirph.algebra.text import to_text

Shape = tuple[int, ...]
LONGEST_RUN = 128
"""A longer sum is a sum of such runs. Each node holds the names below it, so one chain would grow with the square."""


class Constants:
    """A read-only array that compares by content."""

    def __init__(self, values: ArrayLike) -> None:
        self.values = np.array(values, dtype=float, order="C")
        self.values.flags.writeable = False
        self._key = (self.values.shape, hashlib.blake2b(self.values.tobytes(), digest_size=16).digest())

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constants) and self._key == other._key


class Expr(Node):
    """Build these with the functions below and with Python's operators, which fold zeros, ones and numbers."""

    __slots__ = ("names", "shape")
    __array_ufunc__ = None  # so that `numpy.float64(2) * expr` comes to __rmul__
    shape: Shape
    names: frozenset[str]

    @property
    def name(self) -> str:
        return self.data[0]

    def __add__(self, other: Expr | float) -> Expr:
        return build("add", self, lift(other))

    def __radd__(self, other: float) -> Expr:
        return build("add", lift(other), self)

    def __sub__(self, other: Expr | float) -> Expr:
        return build("sub", self, lift(other))

    def __rsub__(self, other: float) -> Expr:
        return build("sub", lift(other), self)

    def __mul__(self, other: Expr | float) -> Expr:
        return build("mul", self, lift(other))

    def __rmul__(self, other: float) -> Expr:
        return build("mul", lift(other), self)

    def __truediv__(self, other: Expr | float) -> Expr:
        return build("div", self, lift(other))

    def __rtruediv__(self, other: float) -> Expr:
        return build("div", lift(other), self)

    def __pow__(self, other: Expr | float) -> Expr:
        return build("pow", self, lift(other))

    def __neg__(self) -> Expr:
        return build("neg", self)

    def __repr__(self) -> str:
        return to_text(self, longest=10_000)

    def __reduce__(self) -> tuple[Any, ...]:
        position = {node: k for k, node in enumerate(walk([self]))}
        return _from_rows, ([(node.op, node.data, [position[arg] for arg in node.args]) for node in position],)


class _WideExpr(Expr):
    """Its names stay in a few sets, mostly shared. One set for each force*S would grow with the square."""

    __slots__ = ("parts",)
    parts: tuple[frozenset[str], ...]

    @property
    def names(self) -> frozenset[str]:  # type: ignore[override]
        return _recently_united(*self.parts)


def _united(*sets: frozenset[str]) -> frozenset[str]:
    return reduce(lambda a, b: a if b <= a else b if a <= b else a | b, sets)


_recently_united = lru_cache(maxsize=32)(_united)
_NO_NAMES = frozenset[str]()
_MOST_PARTS, _MOST_KEPT_APART = 4, 16
_nodes: weakref.WeakValueDictionary[tuple[Any, ...], Expr] = weakref.WeakValueDictionary()
_interning = threading.RLock()


def make(op: str, *args: Expr, data: Any = None) -> Expr:
    """The node exactly as given, with no folding."""
    key = (op, data, *map(id, args))
    with _interning:
        node = _nodes.get(key)
        if node is None:
            node = _named(frozenset([data[0]]) if op == "symbol" else _NO_NAMES, args)
            node.op, node.args, node.data, node.shape = op, args, data, _shape(op, args, data)
            _nodes[key] = node
    return node


def _named(few: frozenset[str], args: Sequence[Expr]) -> Expr:
    """A blank node with these names and those of the arguments. Sets are shared where they can be."""
    large: dict[int, frozenset[str]] = {}
    for arg in args:
        for own in arg.parts if isinstance(arg, _WideExpr) else (arg.names,):
            if len(own) > LONGEST_RUN:
                large[id(own)] = own
            elif not own <= few:
                few = own if few <= own else few | own
    parts = [*large.values()]
    if parts and (few := frozenset(name for name in few if not any(name in part for part in parts))):
        parts.append(few)
    if 1 < len(parts) <= _MOST_PARTS and len(few) <= _MOST_KEPT_APART:
        wide = _WideExpr()
        wide.parts = tuple(parts)
        return wide
    node = Expr()
    node.names = _united(*parts) if parts else few
    return node


def _shape(op: str, args: Sequence[Expr], data: Any) -> Shape:
    """Lenient, since names get their shapes late; the structure layer refuses shapes that do not fit."""
    if op == "symbol":
        return data[1]
    if op == "array":
        return data.values.shape
    if op == "over":
        return tuple(size for _, size in data)
    if op == "along":
        return (data.before * args[0].shape[0] * data.after,) * 2 if args[0].shape else ()
    if op == "matmul":
        return args[0].shape[:-1] + args[1].shape[1:]
    widest = max((arg.shape for arg in args), key=len, default=())
    if op == "vector":
        return (len(args), *widest)
    return widest[1:] if op in ("sum", "index") else widest


def _from_rows(rows: list[tuple[str, Any, list[int]]]) -> Expr:
    nodes: list[Expr] = []
    for op, data, args in rows:
        nodes.append(make(op, *(nodes[k] for k in args), data=data))
    return nodes[-1]


def number(value: float) -> Expr:
    return make("number", data=float(value) + 0.0)


def symbol(name: str, shape: Shape = ()) -> Expr:
    return make("symbol", data=(name, shape))


def constant(values: ArrayLike) -> Expr:
    """A number, or an array of numbers."""
    array = np.asarray(values, dtype=float)
    return make("array", data=Constants(array)) if array.ndim else number(float(array))


def lift(value: Expr | float) -> Expr:
    return value if isinstance(value, Expr) else number(value)


ZERO, ONE, TIME = number(0), number(1), symbol("t")


def build(op: str, *args: Expr, data: Any = None) -> Expr:
    """The node with zeros, ones and numbers folded. A vector may fold to a scalar, which holds for every entry."""
    if op in ELEMENTWISE and all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            value = float(ELEMENTWISE[op](*(arg.data for arg in args)))
        if np.isfinite(value):
            return number(value)
        return make(op, *args)
    first, last = args[0], args[-1]
    if op in LOOKUPS and first.op == "number":
        return number(data.at(op, first.data))
    match op:
        case "add" | "or" if first is ZERO:
            return last
        case "add" | "sub" | "or" if last is ZERO:
            return first
        case "sub" if first is last:
            return ZERO
        case "sub" if first is ZERO:
            return -last
        case "add" if last.op == "neg":
            return first - last.args[0]
        case "mul" | "matmul" | "and" if ZERO in args:
            return ZERO
        case "div" | "share" | "sum" | "index" | "along" if first is ZERO:
            return ZERO
        case "mul" | "and" if first is ONE:
            return last
        case "mul" | "div" | "share" | "pow" | "and" if last is ONE:
            return first
        case "pow" if last is ZERO:
            return ONE
        case "neg" if first.op == "neg":
            return first.args[0]
        case "where" if first.op == "number" or args[1] is last:
            return last if first is ZERO else args[1]
    return make(op, *args, data=data)


def total(terms: Iterable[Expr]) -> Expr:
    whole, rest = ZERO, iter(terms)
    while run := list(islice(rest, LONGEST_RUN)):
        whole += sum(run, ZERO)
    return whole


def is_long_sum(node: Expr) -> bool:
    """Such as a force of infection over many classes. Many rates may hold it, so it is best looked into once."""
    return node.op == "add" and len(node.names) > LONGEST_RUN // 2


def spread(value: Expr, shape: Shape) -> Expr:
    """A scalar repeated to a shape, for the operations that do not broadcast."""
    return value if len(value.shape) >= len(shape) else value * constant(np.ones(shape))


def add_up(value: Expr) -> Expr:
    """The sum of a vector's entries; a scalar as it is."""
    return build("sum", value) if value.shape else value


def rebuild(node: Expr, args: Sequence[Expr]) -> Expr:
    """The same operation on other arguments."""
    if all(new is old for new, old in zip(args, node.args, strict=True)):
        return node
    if node.op in ("matmul", "sum", "index", "vector", "along"):
        args = [spread(new, old.shape) for new, old in zip(args, node.args, strict=True)]
    return build(node.op, *args, data=node.data)


def rewrite(roots: Sequence[Expr], rule: Callable[[Expr], Expr | None]) -> list[Expr]:
    """Replace each outermost node for which the rule gives a replacement."""
    done: dict[Expr, Expr] = {}

    def enter(node: Expr) -> bool:
        if (replacement := rule(node)) is not None:
            done[node] = replacement
        return replacement is None

    for node in walk(roots, enter):
        if node not in done:
            done[node] = rebuild(node, [done[arg] for arg in node.args])
    return [done[root] for root in roots]


def substitute_all(roots: Sequence[Expr], replacements: Mapping[str, Expr]) -> list[Expr]:
    """Replace symbols by name, all at once."""

    def rule(node: Expr) -> Expr | None:
        if node.op == "symbol":
            return replacements.get(node.name, node)
        return node if replacements.keys().isdisjoint(node.names) else None

    return rewrite(roots, rule)


def substitute(root: Expr, replacements: Mapping[str, Expr]) -> Expr:
    return substitute_all([root], replacements)[0]


def as_written(root: Expr, replacements: Mapping[str, Expr]) -> Expr:
    """Symbols replaced with nothing folded, as before shapes are known."""
    new = {symbol(name): value for name, value in replacements.items()}
    return bottom_up([root], lambda node, args: new.get(node) or make(node.op, *args, data=node.data))[0]


def names_in(roots: Iterable[Expr]) -> frozenset[str]:
    """A set that many of them share is read once."""
    parts = {id(part): part for x in roots for part in (x.parts if isinstance(x, _WideExpr) else (x.names,))}
    return frozenset().union(*parts.values())


def symbols_in(roots: Iterable[Expr]) -> list[Expr]:
    """The symbols, in the order that they are written."""
    return [node for node in walk(roots, lambda node: bool(node.names)) if node.op == "symbol"]


def written_size(root: Expr) -> int:
    """The number of nodes when shared parts are written out each time."""
    return bottom_up([root], lambda node, sizes: 1 + sum(sizes))[0]
