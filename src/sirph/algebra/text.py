"""Expressions as text in the model language, with the brackets that they need and no more."""

import re
from collections.abc import Sequence
from typing import Any

from sirph.algebra.nodes import Node, bottom_up
from sirph.algebra.operations import COMPARISONS, LOOKUPS

_CHOICE, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(10)
_INFIX = {
    "or": (" or ", _OR),
    "and": (" and ", _AND),
    **{op: (f" {sign} ", _COMPARISON) for op, sign in COMPARISONS.items()},
    "add": (" + ", _SUM),
    "sub": (" - ", _SUM),
    "mul": ("*", _PRODUCT),
    "div": ("/", _PRODUCT),
    "share": ("/", _PRODUCT),
    "matmul": (" @ ", _PRODUCT),
}
_Piece = tuple[str, int]


def number_text(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value)).removesuffix(".0").replace("e-0", "e-").replace("e+", "e")


def to_text(root: Node, labels: Sequence[str] = (), longest: int | None = None, *, rows: bool = False) -> str:
    """`labels` names the groups that an index picks. Text past `longest` characters is cut, for messages.

    A table over time is told by its file, unless its `rows` are wanted.
    """

    def cut(node: Node, args: list[_Piece]) -> _Piece:
        text, binding = (_table_text(node, rows), _ATOM) if node.op in LOOKUPS else _piece(node, args, labels)
        return (text if longest is None or len(text) <= longest else text[: longest - 1] + "…"), binding

    return bottom_up([root], cut)[0][0]


def is_schedule(node: Node) -> bool:
    """Whether this is `before until T then after`."""
    return node.op == "where" and node.args[0].op == "lt" and node.args[0].args[0].data == ("t", ())


def _bracket(piece: _Piece, binding: int) -> str:
    return piece[0] if piece[1] >= binding else f"({piece[0]})"


def _list_text(values: Any) -> str:
    return f"[{', '.join(map(_list_text, values))}]" if isinstance(values, list) else number_text(values)


def _table_text(node: Node, rows: bool) -> str:
    table = node.data
    if table.source.startswith('"') and not rows:
        return f"{node.op}({table.source})"
    return f"{node.op}({_list_text(table.times.tolist())}, {_list_text(table.values.tolist())})"


def _piece(node: Node, args: list[_Piece], labels: Sequence[str]) -> _Piece:
    if node.op in _INFIX:
        sign, binding = _INFIX[node.op]
        regroups = node.op == "add" or (node.op == "mul" and node.args[1].op == "mul" and "@" not in args[1][0])
        right = _bracket(args[1], _ATOM if args[1][0].startswith("-") else binding + (not regroups))
        return _bracket(args[0], binding + (binding == _COMPARISON)) + sign + right, binding
    match node.op:
        case "number":
            return number_text(node.data), _SIGN if node.data < 0 else _ATOM
        case "symbol":
            return node.data[0], _ATOM
        case "array":
            return _list_text(node.data.values.tolist()), _ATOM
        case "vector":
            return f"[{', '.join(text for text, _ in args)}]", _ATOM
        case "neg":
            return "-" + _bracket(args[0], _PRODUCT), _PRODUCT if args[0][1] == _PRODUCT else _SIGN
        case "not":
            return "not " + _bracket(args[0], _NOT), _NOT
        case "pow":
            return f"{_bracket(args[0], _ATOM)}^{_bracket(args[1], _POWER)}", _POWER
        case "index":
            label = labels[node.data] if labels and isinstance(node.data, int) else node.data
            return f"{_bracket(args[0], _ATOM)}[{pick_text(str(label))}]", _ATOM
        case "over":
            return f"{_bracket(args[0], _ATOM)}[{', '.join(name for name, _ in node.data)}]", _ATOM
        case "along":
            return args[0]
        case "sum" if node.data:
            return f"sum({args[0][0]}, {', '.join(node.data)})", _ATOM
        case "where" if is_schedule(node):
            return f"{_bracket(args[1], _OR)} until {args[0][0].removeprefix('t < ')} then {args[2][0]}", _CHOICE
        case "where":
            return f"{_bracket(args[1], _OR)} if {_bracket(args[0], _OR)} else {args[2][0]}", _CHOICE
    return f"{node.op}({', '.join(text for text, _ in args)})", _ATOM


def label_text(label: str) -> str:
    """A group's label, in quotes where it holds marks of the language."""
    return label if all(c.isalnum() or c in "_+-." for c in label) else f'"{label}"'


def pick_text(text: str) -> str:
    """What stands in a bracket: a label, or one for each of several axes."""
    is_plain = '"' in text or all(label_text(part) == part for part in re.split("[,=]", text))
    return text if is_plain else label_text(text)
