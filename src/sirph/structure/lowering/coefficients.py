"""The coefficient of a term in an equation, as a polynomial in the parameters.

No value is consulted, so that the flows found do not change with the values.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import Expr, number, substitute
from sirph.algebra.polynomial import Expander, Monomial

Terms = dict[Monomial, float]
_ROUNDING = 1e-13


class Coefficients:
    def __init__(self, constants: Mapping[str, Expr]) -> None:
        self._expander = Expander(None)
        self._inlined: dict[str, Expr] = {}
        for name, value in constants.items():
            self._inlined[name] = substitute(value, self._inlined)

    def terms(self, coefficient: Expr) -> Terms:
        return {m: float(evaluate(value, {})) for m, value in self._expander(coefficient).items()}

    def plain_terms(self, coefficient: Expr) -> Terms:
        """With derived names written out, so that gamma and 1/D can be seen to be the same."""
        return self.terms(substitute(coefficient, self._inlined))

    def expression(self, terms: Terms) -> Expr:
        ordered = sorted(terms.items(), key=lambda term: term[1] < 0)
        return self._expander.factored({monomial: number(_tidy(value)) for monomial, value in ordered})

    def gain_and_loss(self, coefficient: Expr) -> tuple[Expr | None, Expr | None]:
        gain, loss = sides(self.terms(coefficient))
        if gain and not loss:
            return coefficient, None
        return self.expression(gain) if gain else None, self.expression(loss) if loss else None


def minus(terms: Terms, others: Iterable[Terms]) -> Terms:
    rest = dict(terms)
    for other in others:
        for monomial, value in other.items():
            rest[monomial] = rest.get(monomial, 0.0) - value
            if abs(rest[monomial]) <= _ROUNDING * abs(value):
                del rest[monomial]
    return rest


def sides(terms: Terms) -> tuple[Terms, Terms]:
    """What is gained and what is lost, both positive. A fraction of a term, as in (1 - p)*g, goes with that term."""
    gain: Terms = {}
    loss: Terms = {}
    for monomial, value in terms.items():
        wholes = [m for m, size in terms.items() if m <= monomial and abs(value) <= abs(size) * (1 + _ROUNDING)]
        if terms[min(wholes, key=len, default=monomial)] > 0:
            gain[monomial] = value
        else:
            loss[monomial] = -value
    return gain, loss


def _tidy(value: float) -> float:
    """0.3 - 0.2 as 0.1."""
    simple = float(Fraction(value).limit_denominator(10**6)) if abs(value) < 1e9 else value
    return simple if abs(simple - value) <= 1e-14 * abs(value) else value
