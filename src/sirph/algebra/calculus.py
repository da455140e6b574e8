"""Exact derivatives of expressions, in forward mode."""

from collections.abc import Mapping, Sequence

from sirph.algebra.expr import ONE, ZERO, Expr, build, rebuild, walk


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


def _chain_rule(node: Expr, changes: list[Expr]) -> Expr:
    a, b, da, db = node.args[0], node.args[-1], changes[0], changes[-1]
    match node.op:
        case "add" | "sub" | "neg" | "sum" | "index" | "vector":
            return rebuild(node, changes)
        case "mul":
            return da * b + a * db
        case "matmul":
            return rebuild(node, [da, b]) + rebuild(node, [a, db])
        case "div" | "share":
            return build(node.op, da - node * db, b)
        case "pow":
            return b * a ** (b - 1) * da + (ZERO if db is ZERO else node * build("log", a) * db)
        case "exp":
            return node * da
        case "log":
            return da / a
        case "sqrt":
            return da / (2 * node)
        case "sin":
            return build("cos", a) * da
        case "cos":
            return -build("sin", a) * da
        case "tanh":
            return (1 - node * node) * da
        case "abs":
            return build("where", build("lt", a, ZERO), -da, da)
        case "min" | "max":
            # At a tie, as in max(0, I) at I = 0, follow the argument that moves.
            strict, loose = ("lt", "le") if node.op == "min" else ("gt", "ge")
            return build("where", build(loose if db is ZERO else strict, a, b), da, db)
        case "where":
            return build("where", a, changes[1], changes[2])
    return ZERO
