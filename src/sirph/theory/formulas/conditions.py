"""What must hold of the parameters for the levels of a state to be positive, as b > d must."""

from collections.abc import Iterable
from fractions import Fraction

from sirph.algebra.expr import Expr, walk
from sirph.algebra.factoring import TooLarge
from sirph.algebra.normal_form import NormalForm
from sirph.algebra.rational import Ratio
from sirph.algebra.terms import sides
from sirph.algebra.text import to_text
from sirph.theory.formulas.vocabulary import Vocabulary


def conditions(levels: Iterable[Expr], vocabulary: Vocabulary) -> list[str]:
    """One for each factor that is a difference. That a share is below 1 goes without saying."""
    algebra, form = vocabulary.algebra, NormalForm()
    found: dict[str, None] = {}
    for level in levels:
        try:
            primes = algebra.ratio(vocabulary.system.inline([level])[0]).powers
        except TooLarge:
            continue
        for prime in (prime for prime, power in primes.items() if len(prime) > 1 and power % 2):
            factor = algebra.expression(Ratio(Fraction(1), {prime: 1}))
            terms = form(factor.args[0] if factor.op == "neg" else factor)
            is_rational = all(node.op != "sqrt" for node in walk([factor]))
            if is_rational and all(sides(terms)):
                more, less = ({m: abs(v) for m, v in terms.items() if (v > 0) == side} for side in (True, False))
                found[f"{to_text(form.expression(more))} > {to_text(form.expression(less))}"] = None
    return list(found)
