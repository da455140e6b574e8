"""Expressions as MathML text."""

from collections.abc import Mapping

from sirph.algebra.expr import TIME, Expr, walk
from sirph.algebra.operations import FUNCTIONS, TRUTHS
from sirph.algebra.tables import written_out

_TAGS = {
    "add": "plus",
    "sub": "minus",
    "neg": "minus",
    "mul": "times",
    "div": "divide",
    "pow": "power",
    "le": "leq",
    "ge": "geq",
    "ne": "neq",
    **{name: function.mathml for name, function in FUNCTIONS.items() if function.mathml},
}
_TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>'


def mathml(root: Expr, ids: Mapping[str, str], as_condition: bool = False) -> str:
    """A name that `ids` lacks is the constant pi."""
    [root] = written_out([root])
    # The operands of each node, so that a long sum or product stays flat.
    inner: dict[Expr, str] = {}

    def element(node: Expr) -> str:
        if not node.args:
            return _leaf(node, ids)
        if node.op == "where":
            return f"<piecewise>{inner[node]}</piecewise>"
        return f"<apply><{_TAGS.get(node.op, node.op)}/>{inner[node]}</apply>"

    def value(node: Expr) -> str:
        if node.op in TRUTHS:
            return f"<piecewise><piece><cn>1</cn>{element(node)}</piece><otherwise><cn>0</cn></otherwise></piecewise>"
        return element(node)

    def truth(node: Expr) -> str:
        return element(node) if node.op in TRUTHS else f"<apply><neq/>{element(node)}<cn>0</cn></apply>"

    for node in walk([root]):
        args = node.args
        if node.op == "where":
            rest = inner[args[2]] if args[2].op == "where" else f"<otherwise>{value(args[2])}</otherwise>"
            inner[node] = f"<piece>{value(args[1])}{truth(args[0])}</piece>{rest}"
        elif node.op in ("add", "mul") and args[0].op == node.op:
            inner[node] = inner[args[0]] + value(args[1])
        else:
            inner[node] = "".join(map(truth if node.op in ("and", "or", "not") else value, args))
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{(truth if as_condition else value)(root)}</math>'


def _leaf(node: Expr, ids: Mapping[str, str]) -> str:
    if node.op == "number":
        digits, _, exponent = repr(node.data).removesuffix(".0").partition("e")
        return f'<cn type="e-notation">{digits}<sep/>{int(exponent)}</cn>' if exponent else f"<cn>{digits}</cn>"
    if node is TIME:
        return _TIME
    return f"<ci>{ids[node.name]}</ci>" if node.name in ids else "<pi/>"
