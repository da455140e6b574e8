"""Finding N - Σ a_j x_j in a model's rates: the sign of a class that was left out."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from sirph.algebra.expr import Expr, substitute, walk
from sirph.algebra.normal_form import NormalForm
from sirph.algebra.polynomial import UNIT, Monomial, inverse, times
from sirph.algebra.terms import Terms, add_to, parted, scaled, sides
from sirph.model.model import Model
from sirph.model.slopes import written_out
from sirph.structure.lowering.table import plain_state


@dataclass(frozen=True)
class Difference:
    """`node` equals `scale` times (`total` - Σ `weights` x). The total holds no state, or is a state itself."""

    node: Expr
    scale: Terms
    total: Terms
    weights: dict[str, Terms]


class Differences:
    def __init__(self, model: Model) -> None:
        self.states, self.form = frozenset(model.compartments), NormalForm()
        self._model, self._meanings = model, written_out(model, model.affected_by(model.compartments))

    def terms(self, node: Expr) -> Terms:
        return self.form(substitute(node, self._meanings))

    def columns(self, terms: Terms) -> dict[Monomial, Terms]:
        found: dict[Monomial, Terms] = {}
        for monomial, value in terms.items():
            column, coefficient = parted(monomial, self.states)
            found.setdefault(column, {})[coefficient] = value
        return found

    def written(self, slopes: list[Expr]) -> Iterator[Difference]:
        """Those that have a name, or that stand as a factor."""
        named = [self._model.defined[name].value for name in self._meanings]
        products = (node for node in walk([*slopes, *named]) if node.op in ("mul", "div", "matmul"))
        factors = (arg for node in products for arg in node.args[: 1 if node.op == "div" else 2])
        for node in dict.fromkeys([*named, *factors]):
            has_minus = node.op in ("add", "sub") and any(part.op in ("sub", "neg") for part in walk([node]))
            if has_minus and (found := self._as_difference(node)):
                yield found

    def _as_difference(self, node: Expr) -> Difference | None:
        columns = self.columns(self.terms(node))
        gained = [column for column, terms in columns.items() if sides(terms)[0]]
        taken = {plain_state(c): scaled(terms, factor=-1) for c, terms in columns.items() if c not in gained}
        whole = [(value, -len(m), m) for terms in taken.values() if len(terms) == 1 for m, value in terms.items()]
        if len(gained) != 1 or (gained[0] and not plain_state(gained[0])) or None in taken or not whole:
            return None
        size, _, unit = max(whole, key=lambda term: (term[1], term[0]))
        total, *weights = (
            scaled(terms, inverse(unit), 1 / size) for terms in (scaled(columns[gained[0]], gained[0]), *taken.values())
        )
        return Difference(node, {unit: size}, total, dict(zip(map(str, taken), weights, strict=True)))

    def collected(self, name: str, slope: Expr) -> Expr:
        """An equation that was multiplied out, with b*N*I - b*I*I - b*R*I collected as b*I*(N - I - R) again."""
        terms, parts = dict(self.terms(slope)), []
        own = next((frozenset([(x, 1)]) for x in walk([slope]) if x.op == "symbol" and x.name == name), UNIT)
        gains = [monomial for monomial, value in terms.items() if value > 0]
        for loss in [
            monomial for monomial, value in terms.items() if value < 0 and dict(monomial).keys() >= dict(own).keys()
        ]:
            factor, size = times(loss, inverse(own)), -terms.get(loss, Fraction(0))
            left = {m: terms[m] for m in gains if m in terms}
            inner = scaled(left, inverse(factor), 1 / size) if size and own else {}
            totals = {m: value for m, value in inner.items() if value > 0 and self._is_total(m, value, factor, name)}
            if len(totals) == 1:
                inner = scaled(terms, inverse(factor), 1 / size)
                states = (m for m, value in inner.items() if value < 0 and plain_state(m) in self.states)
                bracket = totals | {m: inner[m] for m in states}
                add_to(terms, scaled(bracket, factor, -size))
                parts.append(self.form.expression({factor: size}) * self.form.expression(bracket))
        return sum(parts, self.form.expression(terms)) if parts else slope

    def _is_total(self, monomial: Monomial, size: Fraction, factor: Monomial, name: str) -> bool:
        """One name, or a number. But 0.4*I - 0.6*I*I could be any population's."""
        moving, fixed = parted(factor, self.states)
        if monomial:
            return (
                size == 1
                and plain_state(monomial) not in (None, name)
                and (bool(fixed) or not parted(monomial, self.states)[0])
            )
        return (bool(fixed) and size == 1) or (bool(moving) and not any(name in atom.names for atom, _ in moving))
