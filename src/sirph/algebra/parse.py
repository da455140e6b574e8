"""Text to expressions, by a grammar. The text is never evaluated as Python."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, partialmethod, reduce
from importlib.resources import files
from itertools import accumulate
from typing import Any

import numpy as np
from lark import Lark, Token, Tree, UnexpectedInput
from lark.visitors import Transformer_NonRecursive, v_args

from sirph.algebra.axes import Cells
from sirph.algebra.dates import find_dates, read_date
from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import LONGEST_RUN, TIME, ZERO, Expr, constant, make, number, symbol, walk
from sirph.algebra.knots import MAX_KNOTS, Knots
from sirph.algebra.operations import CALLS, COMPARISONS, ELEMENTWISE, FUNCTIONS, LOOKUPS
from sirph.algebra.syntax_hints import syntax_fault
from sirph.algebra.typography import plain
from sirph.errors import Place, SirphError, did_you_mean, listing

MAX_BRACKETS = 100
MAX_DEPTH = 5000
MAX_NUMBER_LENGTH = 400
GRAMMAR = files("sirph.algebra").joinpath("expression.lark").read_text(encoding="utf-8")
_CALLABLE = (*FUNCTIONS, "sum")
_DWELL = "For a stay of nearly fixed length, use a dwell time: E -> I after erlang(mean=tau, k=20)."
_COMPARISON_OPS = {sign: op for op, sign in COMPARISONS.items()}

Locate = Callable[[int, int], Place]
"""From a range of positions in the parsed text to a place in the user's file."""


@dataclass(frozen=True)
class Dialect:
    """What the rest of a model settles about an expression's text.

    `times` are the names that stand for times, and `names` the model's own. With `euler`, e^x is exp(x).
    """

    time_of: Callable[[datetime], float] | None = None
    times: frozenset[str] = frozenset()
    names: frozenset[str] = frozenset()
    euler: bool = False
    has_one_group: bool = False
    cells: Cells | None = None


def parse_expression(text: str, source: str, dialect: Dialect | None = None) -> Expr:
    """One expression, as on a command line; `source` says where it came from."""
    text = plain(text.replace("\n", " "))
    place = Place(source, text=text)
    builder = ExpressionBuilder(lambda first, last: replace(place, span=(first, last)), dialect or Dialect())
    return builder.read(expression_parser(), text)


@cache
def expression_parser() -> Lark:
    return Lark(GRAMMAR, start="expression", parser="lalr")


def label_of(token: str) -> str:
    """One label without its quotes, or several as they are written."""
    text = token[1:-1].strip()
    if re.fullmatch(r'"[^"]*"', text):
        return text[1:-1]
    return text if '"' in text else re.sub(r" *([,=]) *", r"\1", text)


@v_args(inline=True)
class ExpressionBuilder(Transformer_NonRecursive):
    """Turns a parse tree into expressions, as written."""

    def __init__(self, locate: Locate, dialect: Dialect) -> None:
        super().__init__(visit_tokens=False)
        self.locate, self.dialect = locate, dialect
        self._dates: dict[int, float] = {}
        self._depth: dict[Expr, int] = {}
        self._runs: dict[Expr, tuple[Expr | None, Expr, int]] = {}
        self._whole = (0, 0)

    def read(self, parser: Lark, text: str) -> Any:
        self._whole = (0, len(text))
        if max(accumulate(1 if mark in "([" else -1 for mark in re.findall(r"[][()]", text)), default=0) > MAX_BRACKETS:
            raise self.refusal(f"brackets nest more than {MAX_BRACKETS} deep", mend="Give the inner parts names.")
        try:
            tree = parser.parse(self._without_dates(text))
        except UnexpectedInput as error:
            at_end = getattr(error, "token", None) is not None and error.token.type == "$END"  # type: ignore[attr-defined]
            position = len(text.rstrip()) if at_end else error.pos_in_stream or 0
            cause, span, mend = syntax_fault(text, position)
            raise SirphError(cause, self.locate(*span), mend) from None
        return self.transform(tree)

    def _without_dates(self, text: str) -> str:
        """Each date becomes a number of its length, whose value `number` then looks up by its position."""
        letters = list(text)
        for found in find_dates(text, self.dialect.times):
            try:
                date = read_date(found[0])
                if self.dialect.time_of is None:
                    raise SirphError("a date cannot stand here", mend=f"Name it in the model: day = {found[0]}")
                self._dates[found.start()] = self.dialect.time_of(date)
            except SirphError as error:
                raise SirphError(error.cause, self.locate(*found.span()), error.mend) from None
            letters[found.start() : found.end()] = "0" * len(found[0])
        return "".join(letters)

    def _call_userfunc(self, tree: Tree, new_children: Any = None) -> Any:
        if tree.data == "vector" and len(new_children) == 1 and (grouped := self._grouped(tree, *new_children)):
            return grouped
        # Lark would wrap our refusals in its own exception.
        return getattr(self, str(tree.data))(*new_children)

    def _grouped(self, tree: Tree, entry: Expr) -> Expr | None:
        """Square brackets around one formula group it. [1] stays a list, and [[-rate]] a matrix."""
        if entry.op in ("number", "array", "vector") or self.dialect.has_one_group:
            return None
        return self.vector(self.vector(entry)) if getattr(tree.children[0], "data", "") == "vector" else entry

    def refusal(self, cause: str, token: Token | None = None, mend: str = "") -> SirphError:
        span = self._whole if token is None else (token.start_pos or 0, token.end_pos or 0)
        return SirphError(cause, self.locate(*span), mend)

    def node(self, op: str, *args: Expr, depth: int = 0) -> Expr:
        node = make(op, *args)
        self._depth[node] = 1 + max(depth, *(self._depth.get(arg, 0) for arg in args))
        if self._depth[node] > MAX_DEPTH:
            raise self.refusal(f"this chains more than {MAX_DEPTH} operations", mend="Give its parts names.")
        return node

    def _lengthened(self, op: str, before: Expr, term: Expr) -> Expr:
        """A sum with one more term. A long one is cut into runs, and prints the same."""
        head, run, count = self._runs.pop(before, (None, before, 1))
        if count >= LONGEST_RUN and op == "add":
            head, run, count = before, term, 0
        else:
            run = self.node(op, run, term)
        whole = self.node("add", head, run, depth=self._depth.pop(before, 0)) if head else run
        self._runs[whole] = head, run, count + 1
        return whole

    add, sub, mul = partialmethod(_lengthened, "add"), partialmethod(_lengthened, "sub"), partialmethod(node, "mul")
    div, matmul = partialmethod(node, "div"), partialmethod(node, "matmul")
    either, both, opposite = partialmethod(node, "or"), partialmethod(node, "and"), partialmethod(node, "not")

    def pow(self, base: Expr, power: Expr) -> Expr:
        return self.node("exp", power) if self.dialect.euler and base is symbol("e") else self.node("pow", base, power)

    def neg(self, value: Expr) -> Expr:
        return number(-value.data) if value.op == "number" else self.node("neg", value)

    def schedule(self, before: Expr, change: Expr, after: Expr) -> Expr:
        return self.node("where", make("lt", self.name(TIME.name), change), before, after)

    def choice(self, chosen: Expr, condition: Expr, otherwise: Expr) -> Expr:
        return self.node("where", condition, chosen, otherwise)

    def comparison(self, *parts: Any) -> Expr:
        tests = [self.node(_COMPARISON_OPS[parts[k]], parts[k - 1], parts[k + 1]) for k in range(1, len(parts), 2)]
        return reduce(self.both, tests)

    def number(self, token: Token) -> Expr:
        if token.start_pos in self._dates:
            return number(self._dates[token.start_pos])
        value = float(token) if len(token) <= MAX_NUMBER_LENGTH else math.inf
        if not math.isfinite(value) or (value == 0 and re.match(r"[^eE]*[1-9]", token)):
            mend = f"Numbers lie between 1e-308 and 1e308 in size, and have at most {MAX_NUMBER_LENGTH} digits."
            raise self.refusal("this number is out of range", token, mend)
        return number(value)

    def name(self, token: str) -> Expr:
        return symbol(str(token))

    def index(self, value: Expr, label: Token) -> Expr:
        cells = self.dialect.cells
        if cells and (span := cells.named(label_of(label))):
            return cells.over(value, span)
        return make("index", value, data=label_of(label))

    def vector(self, *entries: Expr) -> Expr:
        if len({entry.shape for entry in entries if entry.op in ("array", "vector", "number")}) > 1:
            sizes = ", ".join(str(entry.shape[0]) if entry.shape else "1" for entry in entries[:12])
            raise self.refusal(f"the rows of this matrix differ in length: {sizes}", mend="Give every row in full.")
        if len(entries[0].shape) >= max(2, len(self.dialect.cells.axes) if self.dialect.cells else 0):
            depth = "two deep" if len(entries[0].shape) == 2 else "the model has axes"
            raise self.refusal(f"this list nests more than {depth}", mend="A value is a number, a vector or a matrix.")
        if all(entry.op in ("number", "array") for entry in entries):
            return constant([entry.data if entry.op == "number" else entry.data.values for entry in entries])
        return self.node("vector", *entries)

    def option(self, keyword: Token | None, text: Token) -> tuple[str, str]:
        return (keyword or "").rstrip("= "), text[1:-1]

    def table(self, function: Token, path: Token, *options: tuple[str, str]) -> Expr:
        mend = "Only file, series and steps do, in a model file."
        raise self.refusal(
            f"{function}(…) cannot take text here", function, f"{did_you_mean(function, LOOKUPS)} {mend}".strip()
        )

    def _rows(self, function: Token, *args: Expr) -> Expr:
        """A table over time that is written out, as in a saved model."""
        if len(args) != 2 or len(args[0].shape) != 1 or args[0].shape != args[1].shape or args[0].names | args[1].names:
            mend = f'Write {function}("table.csv", "column"), or {function}([0, 7, 14], [1, 0.8, 0.5]).'
            raise self.refusal(f"{function} needs a file, or as many times as values", function, mend)
        times, values = evaluate_all(args, {})
        if not 2 <= len(times) <= MAX_KNOTS or not (np.diff(times) > 0).all() or not np.isfinite([times, values]).all():
            mend = f"Give from 2 to {MAX_KNOTS:,} rising times, and a finite value for each."
            raise self.refusal("these are not the rows of a table over time", function, mend)
        return make(str(function), TIME, data=Knots(times, values, "written out"))

    def call(self, function: Token, *args: Expr) -> Expr:
        name = {"ln": "log"}.get(function, str(function))
        is_own = name in self.dialect.names and name not in CALLS and args in ((ZERO,), (TIME,))
        if name in LOOKUPS and not is_own:
            return self._rows(function, *args)
        if name in ("min", "max"):
            if len(args) < 2:
                raise self.refusal(f"{name} needs two values or more", function, f"Write {name}(a, b).")
            return reduce(lambda a, b: self.node(name, a, b), args)
        if name == "sum" and len(args) > 1 and (cells := self.dialect.cells):
            if not cells.named(",".join(map(str, args[1:]))):
                mend = f"Write sum(x, {cells.names[0]}). The axes are {listing(cells.names)}."
                raise self.refusal("sum takes a value, and then the axes to add it over", function, mend)
            return make("sum", args[0], data=tuple(arg.name for arg in args[1:]))
        if name in _CALLABLE and not is_own:
            arity = FUNCTIONS[name].arity if name in FUNCTIONS else 1
            if len(args) != arity:
                mend = "If the comma is a decimal mark, write a point." if len(args) > arity else f"Write {name}(a, b)."
                wanted = "one value" if arity == 1 else f"{arity} values"
                raise self.refusal(f"{name} takes {wanted}, not {len(args)}", function, mend)
            return self.node(name, *args)
        if name == "new" and len(args) == 1 and (args[0].op == "symbol" or args[0].op == "index"):
            entered = symbol(f"new({(args[0].args or args)[0]})")
            return make("index", entered, data=args[0].data) if args[0].op == "index" else entered
        if args == (ZERO,):
            return symbol(f"{name}(0)")
        if args == (self.name(TIME.name),):
            return self.name(name)
        hint = did_you_mean(name, (*_CALLABLE, *LOOKUPS))
        if name in ("delay", "lag", "past") or (not hint and args[0].op in ("add", "sub") and TIME in args[0].args):
            product = f" For a product write {name} * (…)." * (len(args) == 1)
            shown = ", ".join(str(arg)[:30] for arg in args[:2])
            cause = f"{name}({shown}) is a delay, and delay equations are not supported"
            raise self.refusal(cause, function, _DWELL + product)
        mend = hint or f"For a product write {name} * (…). A model may define {name}(x) = …, for its own lines alone."
        raise self.refusal(f"{name} is not a function", function, f"{mend} The functions are {', '.join(_CALLABLE)}.")


def refuse_undefined_arithmetic(root: Expr, place: Place) -> None:
    """Refuse such parts as 1/0 or 9^9^9^9, which hold no name and have no value."""
    plain_numbers: dict[Expr, None] = {}
    for node in walk([root]):
        if node.op == "number" or (node.op in ELEMENTWISE and all(arg in plain_numbers for arg in node.args)):
            plain_numbers[node] = None
    for node, value in zip(plain_numbers, evaluate_all(list(plain_numbers), {}), strict=True):
        if not np.isfinite(value):
            raise SirphError(f"{str(node)[:60]} has no finite value", place, "Numbers must stay below 1e308 in size.")
