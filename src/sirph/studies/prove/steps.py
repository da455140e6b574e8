"""What a proof is written in: sentences with mathematics in them, displayed equations, and matrices."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from sirph.algebra.expr import Expr, make, rewrite, symbol
from sirph.algebra.text import to_text

Words = tuple[str | Expr, ...]


@dataclass(frozen=True)
class Identities:
    """Each line is a left side and a right side."""

    lines: Sequence[tuple[Expr, Expr]]


@dataclass(frozen=True)
class SquareMatrix:
    letter: str
    classes: Sequence[str]
    rows: Sequence[Sequence[Expr]]


ProofStep = Words | Identities | SquareMatrix


def slope(value: Expr) -> Expr:
    return make("slope", value)


def bold(letter: str, entry: str = "") -> Expr:
    """A matrix or a vector of the theory, which no name of the model can be taken for; or one of its entries."""
    whole = make("mark", data=(letter, True))
    return make("subscripted", whole, symbol(entry)) if entry else whole


def listed(parts: Iterable[str | Expr], last: str = " and ") -> Words:
    items = list(parts)
    joins = [", "] * (len(items) - 2) + [last] * (len(items) > 1) + [""]
    return tuple(piece for item, join in zip(items, joins, strict=False) for piece in (item, join))


def expressions(step: ProofStep) -> list[Expr]:
    if isinstance(step, Identities):
        return [side for line in step.lines for side in line]
    parts = [cell for row in step.rows for cell in row] if isinstance(step, SquareMatrix) else step
    return [part for part in parts if isinstance(part, Expr)]


def restated(step: ProofStep, formula: Callable[[Expr], Expr]) -> ProofStep:
    if isinstance(step, Identities):
        return Identities([(formula(left), formula(right)) for left, right in step.lines])
    if isinstance(step, SquareMatrix):
        return step
    return tuple(part if isinstance(part, str) else formula(part) for part in step)


def step_text(step: ProofStep) -> str:
    if isinstance(step, Identities):
        return "; ".join(f"{_text(left)} = {_text(right)}" for left, right in step.lines)
    if isinstance(step, SquareMatrix):
        return f"{step.letter} = [{', '.join('[' + ', '.join(map(_text, row)) + ']' for row in step.rows)}]"
    return "".join(part if isinstance(part, str) else _text(part) for part in step)


def _text(root: Expr) -> str:
    def primed(node: Expr) -> Expr | None:
        if node.op == "mark":
            return symbol(node.data[0])
        if node.op == "subscripted":
            return symbol("_".join(map(_text, node.args)))
        if node.op == "call":
            return symbol(f"{node.data}({', '.join(map(_text, node.args))})")
        if node.op != "slope":
            return None
        inner = _text(node.args[0])
        return symbol(f"({inner})'" if node.args[0].args else f"{inner}'")

    return to_text(rewrite([root], primed)[0]).replace(" == ", " = ").replace(" <= ", " ≤ ").replace(" >= ", " ≥ ")
