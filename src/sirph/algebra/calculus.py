"""Exact derivatives of expressions, in forward mode."""

from collections.abc import Mapping, Sequence

from sirph.algebra.expr import ONE, ZERO, Expr, build, rebuild, walk
from sirph.algebra.operations import FUNCTIONS, JUMPS, TRUTHS


def derivatives(roots: Sequence[Expr], direction: Mapping[str, Expr]) -> list[Expr]:
    """The change of each expression when each named symbol changes by the given amount.

    A condition is held fixed: the jump where it flips is the caller's concern.
    """
    change: dict[Expr, Expr] = {}

    def moves(node: Expr) -> bool:
        return not direction.keys().isdisjoint(node.names)

    for node in walk(roots, moves):
        if not moves(node):
            change[node] = ZERO
        elif node.op == "symbol":
            change[node] = direction[node.name]
        else:
            change[node] = _chain_rule(node, [change[arg] for arg in node.args])
    return [change[root] for root in roots]


def derivative(root: Expr, name: str) -> Expr:
    """The partial derivative by one scalar symbol."""
    return derivatives([root], {name: ONE})[0]


def jump_tests(roots: Sequence[Expr]) -> list[Expr]:
    """The parts whose values jump as their arguments move, which `derivatives` does not see."""
    nodes = list(walk(roots))
    return [node for node in nodes if node.op in JUMPS] + [node.args[0] for node in nodes if node.op == "where"]


def _chain_rule(node: Expr, changes: list[Expr]) -> Expr:
    a, b, da, db = node.args[0], node.args[-1], changes[0], changes[-1]
    match node.op:
        case "add" | "sub" | "neg" | "sum" | "index" | "vector" | "along":
            return rebuild(node, changes)
        case "mul":
            return da * b + a * db
        case "matmul":
            return rebuild(node, [da, b]) + rebuild(node, [a, db])
        case "div" | "share":
            return build(node.op, da - node * db, b)
        case "pow":
            return b * a ** (b - 1) * da + (ZERO if db is ZERO else node * build("log", a) * db)
        case "where":
            return build("where", a, changes[1], changes[2])
        case "series":
            return build("steps", a, data=node.data.slopes) * da
        case op if op in (*TRUTHS, "steps"):
            return ZERO
    return FUNCTIONS[node.op].change(build, node, *node.args, *changes)
