"""Shortens a formula by its written form alone, where the algebra of the proofs does not reach."""

from collections import Counter
from itertools import count

from sirph.algebra.expr import Expr, make, rewrite, symbol, walk, written_size
from sirph.algebra.text import to_text
from sirph.theory.formulas.reproduction import Splitting

_WORTH_A_NAME, _BRIEF, _LONG, _MOST_NAMES = 5, 45, 70, 60


def is_brief(formula: Expr) -> bool:
    return written_size(formula) < _BRIEF and len(to_text(formula)) <= _BRIEF


def abbreviated(formula: Expr, splitting: Splitting) -> tuple[Expr, dict[str, Expr]]:
    """Exit rates that are sums get names, then sums that recur, then the longest parts while the whole is long."""
    model = splitting.vocabulary.scenario.model
    taken = {name.replace("_", "") for name in (*model.defined, *model.used, *model.compartments)}
    roots, names = [formula], list[str]()

    def name(part: Expr, letter: str) -> None:
        new = next(new for k in count(1) if (new := f"{letter}{k}") not in taken)
        taken.add(new)
        roots[:] = [*rewrite(roots, lambda node: symbol(new) if node is part else None), part]
        names.append(new)

    for rate in dict.fromkeys(splitting.V.get((own, own)) for own in splitting.classes):
        if rate and rate.op == "add" and len(names) < _MOST_NAMES and rate in walk(roots[:1]):
            name(rate, "k")
    while len(names) < _MOST_NAMES and written_size(roots[0]) > _LONG // 2:
        uses = Counter(arg for node in walk(roots[:1]) for arg in node.args if arg.op in ("add", "sub", "sqrt", "mul"))
        sizes = {part: written_size(part) for part in uses}
        parts = [part for part in uses if uses[part] > 1 and sizes[part] >= _WORTH_A_NAME * (1 + (part.op == "mul"))]
        parts = parts or [part for part in uses if _LONG // 4 < sizes[part] <= _LONG < written_size(roots[0])]
        if not parts:
            break
        name(max(parts, key=sizes.__getitem__), "A")
    return roots[0], dict(zip(names, roots[1:], strict=True))


def turned(formula: Expr) -> Expr:
    """-(a - b)/c as (b - a)/c."""

    def opposite(node: Expr) -> Expr | None:
        if node.op in ("neg", "sub"):
            return node.args[0] if node.op == "neg" else make("sub", *node.args[::-1])
        for k, arg in enumerate(node.args if node.op in ("mul", "div") else ()):
            if other := opposite(arg):
                return make(node.op, *node.args[:k], other, *node.args[k + 1 :])
        return None

    first = formula
    while first.op in ("mul", "div"):
        first = first.args[0]
    plain = opposite(formula) if first.op == "neg" else None
    return (plain and opposite(plain)) or formula
