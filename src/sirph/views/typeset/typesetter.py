"""Expressions laid out with their terms in the written order. What is too wide for a line is opened up to break.

Besides the model's own operations it prints `slope` (dx/dt), `mark` (see `mark`), `call` (a function named by
`data`), `subscripted`, `applied` (as in S(∞)) and `lambertw`.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from sirph.algebra.expr import Expr, make, walk, written_size
from sirph.algebra.operations import FUNCTIONS
from sirph.algebra.text import is_schedule
from sirph.model.events import joined as joined_by
from sirph.views.typeset.chunks import Chunk, Row, glued, joined
from sirph.views.typeset.names import GREEK, lookalikes, spelling
from sirph.views.typeset.notations import Notation

MAX_SIZE = 1500
_CHOICE, _OR, _AND, _COMPARISON, _SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(9)
_PRINTED = {"sum": "Σ", **{name: function.printed for name, function in FUNCTIONS.items()}}
_COMPARISONS = {"lt": "<", "le": "≤", "gt": ">", "ge": "≥", "eq": "=", "ne": "≠"}
_MOST_ENTRIES = 16


class _Piece(NamedTuple):
    """`first` is what it begins with, where that matters: a "minus", or a "digit"."""

    row: Row
    binding: int = _ATOM
    first: str = ""


def mark(letter: str, *subscripts: Expr, bold: bool = False) -> Expr:
    """A symbol of the theory, as opposed to a name of the model."""
    stem = make("mark", data=(letter, bold))
    return make("subscripted", stem, *subscripts) if subscripts else stem


class Typesetter:
    """`names` are all that will be printed together, and `groups` the labels that an index picks."""

    def __init__(
        self, notation: Notation, names: Iterable[str] = (), groups: Sequence[str] = (), widest: float = 62
    ) -> None:
        self.notation, self._verbatim, self._groups, self._widest = notation, lookalikes(names), groups, widest
        self._space = [Chunk(notation.space, 0.3)]

    def row(self, root: Expr) -> Row:
        if written_size(root) > MAX_SIZE:
            return self.word("(too long to print)")
        pieces: dict[Expr, _Piece] = {}
        for node in walk([root]):
            pieces[node] = self._piece(node, [pieces[arg] for arg in node.args])
        return pieces[root].row

    def whole(self, root: Expr) -> Chunk:
        return joined(self.row(root))

    def word(self, text: str) -> Row:
        return [Chunk(self.notation.word(text), 0.9 * len(text) if text.isascii() else 3.0 * len(text))]

    def sign(self, sign: str, *, between: bool = True) -> Row:
        return [Chunk(self.notation.sign(sign, between=between), 2.3 if between else 0.9)]

    def number(self, value: float, digits: int = 6) -> Row:
        """Rounded, unless it is whole or was typed with few digits."""
        if value == round(value) and abs(value) < 1e12:
            text = f"{abs(value):,.0f}" if abs(value) >= 10_000 else f"{abs(value):.0f}"
        else:
            is_typed = digits > 4 and float(f"{value:.10g}") == value
            text = (
                f"{abs(value):,.0f}"
                if 10**digits <= abs(value) < 1e12
                else f"{abs(value):.{10 if is_typed else digits}g}"
            )
        figure, _, exponent = text.partition("e")
        row = [Chunk(self.notation.space.join(map(self.notation.digits.format, figure.split(","))), 0.9 * len(figure))]
        if exponent:
            ten = self._scripted(self.notation.power, self.number(10), self.number(int(exponent)))
            row = ten if figure == "1" else glued(row, self.sign("×"), ten)
        return glued(self.sign("−", between=False), row) if value < 0 else row

    def _piece(self, node: Expr, args: list[_Piece]) -> _Piece:
        match node.op:
            case "number":
                return self._number(node.data)
            case "symbol":
                return self._name(node.name)
            case "add" | "sub":
                return self._infix(args, self.sign("+" if node.op == "add" else "−"), _SUM, regroups=node.op == "add")
            case "mul" | "matmul":
                return self._product(node, *args)
            case "div" | "share":
                return self._quotient(*args)
            case "neg":
                return _Piece(glued(self.sign("−", between=False), self._right(args[0], _PRODUCT)), _PRODUCT, "minus")
            case "pow":
                return self._power(*args)
            case "array":
                return self._array(node.data.values)
            case "vector":
                return self._list([arg.row for arg in args])
            case "along":
                return args[0]
            case "over":
                axes = self.word(", ".join(name for name, _ in node.data))
                return _Piece(glued(self._within(args[0], _ATOM), self._fenced(axes, "[", "]")))
            case "sum" if node.data:
                head = self._scripted(self.notation.subscript, self.word("Σ"), self.word(",".join(node.data)))
                return _Piece(glued(head, self._fenced(args[0].row)), _POWER)
            case "index":
                label = self._groups[node.data] if self._groups and isinstance(node.data, int) else str(node.data)
                return _Piece(
                    glued(self._within(args[0], _ATOM), self._fenced(self.word(label.replace('"', "")), "[", "]"))
                )
            case "where" | "and" | "or" | "not":
                return self._logic(node, args)
            case op if op in _COMPARISONS:
                return self._infix(args, self.sign(_COMPARISONS[op]), _COMPARISON)
        return self._special(node, args)

    def _special(self, node: Expr, args: list[_Piece]) -> _Piece:
        notation, inner = self.notation, joined(args[0].row if args else [])
        match node.op:
            case "mark":
                letter, is_bold = node.data
                markup = notation.bold(letter) if is_bold else notation.letter(letter)
                return _Piece([Chunk(markup, 1.3)])
            case "subscripted":
                script = self._commas([arg.row for arg in args[1:]], tight=True)
                return _Piece(self._scripted(notation.subscript, args[0].row, script))
            case "applied":
                return _Piece(glued(args[0].row, self._fenced(args[1].row)), _POWER)
            case "slope":
                d = self._stem("d")
                return self._quotient(_Piece(glued(d, args[0].row)), _Piece(glued(d, self._stem("t"))))
            case "max" | "min" if node.args[0].op == node.op:
                rows = [self.row(part) for part in joined_by(node.op, node)]
                return _Piece(glued(self.word(node.op), self._fenced(self._commas(rows))), _POWER)
            case "sqrt" if inner.width <= self._widest and notation.stacks:
                return _Piece([Chunk(notation.root.format(inner.markup), inner.width + 1.6, inner.tall)], _POWER)
            case "sqrt":
                return self._power(
                    args[0], _Piece(glued(self.number(1), self.sign("/", between=False), self.number(2)))
                )
            case "series" | "steps":
                named = re.findall('"([^"]*)"', node.data.source)
                head = glued(self.word(node.op), self._fenced(self.word(named[-1] if named else "table"), "[", "]"))
            case "lambertw":
                head = self._scripted(notation.subscript, self.word("W"), self.number(0))
                if not args:
                    return _Piece(head)
            case _:
                own = node.data if node.op == "call" else _PRINTED[node.op]
                if isinstance(own, tuple):
                    return _Piece(self._fenced(args[0].row, *own))
                head = self._stem(own)
        return _Piece(glued(head, self._fenced(self._commas([arg.row for arg in args]))), _POWER)

    def _number(self, value: float) -> _Piece:
        is_plain = value == 0 or 1e-4 <= value < 1e12
        return _Piece(self.number(value), _ATOM if is_plain else _PRODUCT, "minus" if value < 0 else "digit")

    def _stem(self, text: str) -> Row:
        if text.isascii() and text.isdigit():
            return [Chunk(self.notation.digits.format(text), 0.9 * len(text))]
        is_letter = len(text) == 1 and (text.isascii() or text in GREEK.values())
        return [Chunk(self.notation.letter(text), 1.4 if text.isupper() else 1.0)] if is_letter else self.word(text)

    def _name(self, name: str) -> _Piece:
        if name.endswith("(0)"):
            return _Piece(glued(self._name(name[:-3]).row, self._fenced(self.number(0))), _POWER)
        if name in self._verbatim or not name.isidentifier():
            return _Piece(self._stem(name))
        stem, *subscripts = map(self._stem, spelling(name))
        return _Piece(self._scripted(self.notation.subscript, stem, self._commas(subscripts, tight=True)))

    def _scripted(self, pattern: str, base: Row, script: Row) -> Row:
        if not script:
            return base
        last, small = base[-1], joined(script)
        return [
            *base[:-1],
            Chunk(pattern.format(last.markup, small.markup), last.width + 0.75 * small.width, last.tall),
        ]

    def _commas(self, rows: Sequence[Row], *, tight: bool = False) -> Row:
        comma = glued(self.sign(",", between=False), [] if tight else self._space)
        return [chunk for k, row in enumerate(rows) for chunk in glued(row, comma * (k < len(rows) - 1))]

    def _fenced(self, row: Row, opening: str = "(", closing: str = ")") -> Row:
        whole = joined(row)
        if whole.width > self._widest:
            return glued(self.sign(opening, between=False), row, self.sign(closing, between=False))
        markup = self.notation.fenced(whole.markup, opening, closing, tall=whole.tall)
        return [Chunk(markup, whole.width + (2.8 if whole.tall else 1.5), whole.tall)]

    def _within(self, piece: _Piece, binding: int) -> Row:
        return piece.row if piece.binding >= binding else self._fenced(piece.row)

    def _right(self, piece: _Piece, binding: int) -> Row:
        return self._fenced(piece.row) if piece.first == "minus" else self._within(piece, binding)

    def _infix(self, args: list[_Piece], sign: Row, binding: int, *, regroups: bool = False) -> _Piece:
        left = self._within(args[0], binding + (binding == _COMPARISON))
        right = (self._right if binding == _SUM else self._within)(args[1], binding + (not regroups))
        return _Piece(left + glued(sign, right), binding, args[0].first if left is args[0].row else "")

    def _product(self, node: Expr, a: _Piece, b: _Piece) -> _Piece:
        """A matrix product stands in brackets within any other, as the two do not regroup."""
        ops = [arg.op for arg in node.args]
        is_matrix = [
            arg.op == "matmul" or (node.op == "matmul" and piece.binding == _PRODUCT)
            for arg, piece in zip(node.args, (a, b), strict=True)
        ]
        left = self._fenced(a.row) if is_matrix[0] else self._within(a, _PRODUCT)
        is_slash = ops[0] in ("div", "share") and a.binding == _PRODUCT
        left = self._fenced(left) if is_slash and left is a.row else left
        right = self._fenced(b.row) if is_matrix[1] else self._right(b, _PRODUCT)
        is_numeral = right is b.row and (b.first == "digit" or (ops[0] == "number" and b.binding == _FRACTION))
        sign = self.sign("•") if node.op == "matmul" else self.sign("·") if is_numeral else self._space
        if left[-1].width + right[0].width <= self._widest:
            row = glued(left, sign, right)
        else:
            row = left + glued(self.sign("×") if sign is self._space else sign, right)
        return _Piece(row, _PRODUCT, a.first if left is a.row else "")

    def _quotient(self, a: _Piece, b: _Piece) -> _Piece:
        above, below = joined(a.row), joined(b.row)
        if self.notation.stacks and (width := max(above.width, below.width)) <= self._widest:
            return _Piece(
                [Chunk(self.notation.fraction.format(above.markup, below.markup), width + 0.5, True)], _FRACTION
            )
        left, right = self._within(a, _PRODUCT), glued(self.sign("/", between=False), self._right(b, _POWER))
        row = glued(left, right) if left[-1].width + right[0].width <= self._widest else left + right
        return _Piece(row, _PRODUCT, a.first if left is a.row else "")

    def _power(self, base: _Piece, exponent: _Piece) -> _Piece:
        row = self._within(base, _ATOM)
        return _Piece(
            self._scripted(self.notation.power, row, exponent.row), _POWER, base.first if row is base.row else ""
        )

    def _logic(self, node: Expr, args: list[_Piece]) -> _Piece:
        def then(word: str, piece: _Piece, binding: int) -> Row:
            return glued(self.word(f" {word} "), self._within(piece, binding))

        if node.op == "not":
            return _Piece(glued(self.word("not "), self._within(args[0], _SUM)), _AND)
        if node.op != "where":
            return self._infix(args, self.word(f" {node.op} "), _AND if node.op == "and" else _OR)
        if is_schedule(node):
            middle, last = then("until", _Piece(self.row(node.args[0].args[1])), _OR), then("then", args[2], _CHOICE)
        else:
            middle, last = then("if", args[0], _OR), then("else", args[2], _CHOICE)
        return _Piece(self._within(args[1], _OR) + middle + last, _CHOICE)

    def _list(self, rows: list[Row]) -> _Piece:
        return _Piece(self._fenced(self._commas(rows), "[", "]"))

    def _array(self, values: Any) -> _Piece:
        if values.ndim == 1:
            shown = [self.number(value) for value in values[:_MOST_ENTRIES]]
            return self._list(shown + [self.sign("…", between=False)] * (len(values) > _MOST_ENTRIES))
        table = self.matrix(values, self.number) if len(values) <= _MOST_ENTRIES and values.ndim == 2 else None
        return _Piece([table] if table else self.word(f"[a table of {' by '.join(map(str, values.shape))}]"))

    def matrix(self, rows: Iterable[Iterable[Any]], cell: Callable[[Any], Row]) -> Chunk | None:
        """None if it is too wide for a page."""
        cells = [[joined(cell(value)) for value in row] for row in rows]
        width = sum(max(chunk.width for chunk in column) + 1.8 for column in zip(*cells, strict=True))
        if width > 1.15 * self._widest:
            return None
        return Chunk(self.notation.matrix([[chunk.markup for chunk in row] for row in cells]), width + 3, True)
