"""Expressions as SymPy objects, built node by node: no text is parsed."""

import operator
from fractions import Fraction
from typing import Any

from sirph.algebra.expr import Expr
from sirph.algebra.nodes import bottom_up
from sirph.algebra.operations import FUNCTIONS, TRUTHS
from sirph.algebra.tables import written_out


def to_sympy(root: Expr | None) -> Any:
    """Names become plain symbols, so `sympy.Symbol("beta")` matches. For scalar expressions."""
    if root is None:
        return None
    import sympy

    operations = {
        "add": sympy.Add,
        "mul": sympy.Mul,
        "sub": operator.sub,
        "neg": operator.neg,
        "div": operator.truediv,
        "share": operator.truediv,
        "pow": sympy.Pow,
        "lambertw": sympy.LambertW,
        "where": lambda test, a, b: sympy.Piecewise((a, test), (b, True)),
        **{name: getattr(sympy, function.sympy) for name, function in FUNCTIONS.items()},
        **{name: getattr(sympy, name.title()) for name in TRUTHS},
    }

    def converted(node: Expr, args: list[Any]) -> Any:
        if node.op == "number":
            simple = Fraction(node.data).limit_denominator(1000)
            return sympy.Rational(simple) if float(simple) == node.data else sympy.Float(node.data)
        return sympy.Symbol(node.name) if node.op == "symbol" else operations[node.op](*args)

    return bottom_up(written_out([root]), converted)[0]
