"""Scalar expressions to vector code, with the meaning that `algebra.evaluate` gives them."""

from collections import Counter
from collections.abc import Sequence

from sirph.algebra.expr import Expr, make, walk
from sirph.algebra.nodes import bottom_up
from sirph.algebra.operations import FUNCTIONS
from sirph.engine import elementary
from sirph.engine.code import Code, Value

_TESTS = {"lt": "olt", "le": "ole", "gt": "ogt", "ge": "oge", "eq": "oeq", "ne": "une"}


def emit(code: Code, roots: Sequence[Expr], known: dict[Expr, Value]) -> list[Value]:
    """The value of each expression. `known` holds at least the symbols, and gains every node that is worked out.

    Vectors go through `algebra.unroll` first.
    """
    for node in walk(roots, lambda node: node not in known):
        if node not in known:
            known[node] = operation(code, node, [known[arg] for arg in node.args])
    return [known[root] for root in roots]


def fused(roots: Sequence[Expr]) -> list[Expr]:
    """With multiply-adds, which only `emit` knows. A product that has another use keeps its one rounded value."""
    uses = Counter([*roots, *(arg for node in walk(roots) for arg in node.args)])

    def rule(node: Expr, args: list[Expr]) -> Expr:
        for k in (1, 0) if node.op in ("add", "sub") else ():
            if args[k].op == "mul" and uses[node.args[k]] == 1:
                (a, b), other = args[k].args, args[1 - k]
                if node.op == "sub":
                    a, other = (-a, other) if k else (a, -other)
                return make("fma", a, b, other)
        return make(node.op, *args, data=node.data)

    return bottom_up(roots, rule)


def truth(code: Code, value: Value) -> Value:
    """The mask of a condition's value."""
    return code.indicated.get(value) or code.compare("une", value, code.number(0))


def indicator(code: Code, mask: Value) -> Value:
    value = code.select(mask, code.number(1), code.number(0))
    code.indicated[value] = mask
    return value


def operation(code: Code, node: Expr, args: Sequence[Value]) -> Value:
    """One elementwise node, on the values of its arguments."""
    match node.op:
        case "number":
            return code.number(node.data)
        case "add" | "sub" | "mul" | "div" | "neg" | "fma":
            return getattr(code, node.op)(*args)
        case "share":
            return code.select(truth(code, args[1]), code.div(*args), code.number(0))
        case op if op in FUNCTIONS:
            return elementary.call(code, FUNCTIONS[op].llvm, *args)
        case "pow" if node.args[1].op == "number" and node.args[1].data == 2:
            return code.mul(args[0], args[0])
        case "pow" | "expm1" | "log1p":
            return elementary.call(code, node.op, *args)
        case "series" | "steps":
            return elementary.lookup(code, node.op, args[0], *node.data.location)
        case "where":
            return code.select(truth(code, args[0]), args[1], args[2])
        case "and" | "or":
            return indicator(code, (code.both if node.op == "and" else code.either)(*(truth(code, a) for a in args)))
        case "not":
            return indicator(code, code.invert(truth(code, args[0])))
        case op if op in _TESTS:
            return indicator(code, code.compare(_TESTS[op], *args))
    raise KeyError(f"no value is known for {node!r}")
