"""Expressions as SymPy objects, built node by node: no text is parsed."""

from fractions import Fraction
from typing import Any

from sirph.algebra.expr import Expr, walk
from sirph.algebra.operations import FUNCTIONS, TRUTHS


def to_sympy(root: Expr | None) -> Any:
    """Names become plain symbols, so `sympy.Symbol("beta")` matches. For scalar expressions."""
    if root is None:
        return None
    import sympy

    operations = {
        "add": sympy.Add,
        "sub": lambda a, b: a - b,
        "mul": sympy.Mul,
        "div": lambda a, b: a / b,
        "neg": lambda a: -a,
        "pow": sympy.Pow,
        "lambertw": sympy.LambertW,
        "where": lambda test, a, b: sympy.Piecewise((a, test), (b, True)),
        **{name: getattr(sympy, function.sympy) for name, function in FUNCTIONS.items()},
        **{name: getattr(sympy, name.title()) for name in TRUTHS},
    }
    done: dict[Expr, Any] = {}
    for node in walk([root]):
        if node.op == "symbol":
            done[node] = sympy.Symbol(node.name)
        elif node.op == "number":
            simple = Fraction(node.data).limit_denominator(1000)
            done[node] = sympy.Rational(simple) if float(simple) == node.data else sympy.Float(node.data)
        else:
            done[node] = operations["div" if node.op == "share" else node.op](*(done[arg] for arg in node.args))
    return done[root]
