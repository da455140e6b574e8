"""Indexed names and their sums as groups. While a source is read, a name ends in its indices, as in `C[ij]`."""

from collections.abc import Collection, Iterable
from functools import reduce

import numpy as np

from sirph.algebra.expr import ONE, Expr, build, constant, make, substitute, symbol, total
from sirph.algebra.polynomial import factors, summands


def bare(name: str) -> str:
    """Without its indices."""
    return name.partition("[")[0]


def indices_of(value: Expr) -> set[str]:
    """Such as {"i", "ij"}. Those that are summed over are empty."""
    return {name.partition("[")[2].partition("]")[0] for name in value.names if "[" in name}


def plain_names(names: Iterable[str], mark: str = "") -> dict[str, Expr]:
    """What each indexed name becomes. Those that begin with # only say along which index a product runs."""
    indexed = (name for name in names if "[" in name)
    return {name: ONE if name[0] == "#" else symbol(bare(name) + mark + name.partition("]")[2]) for name in indexed}


def unknown_table(name: str, shape: tuple[int, ...]) -> Expr:
    """A vector or a matrix that waits for its value, and meanwhile has its shape."""
    return symbol(f"{name}_entries") * constant(np.ones(shape))


def summed(term: Expr, index: str, size: int, states: Collection[str]) -> Expr | None:
    """The sum over the groups as a product with a matrix; None if it is no such thing."""
    parts = factors(term)
    outside, vector, matrix = ONE, ONE, ONE
    for k, (part, power) in enumerate(parts):
        own, op = indices_of(part) - {""}, "mul" if power > 0 else "div"
        if not any(index in indices for indices in own):
            outside = build(op, outside, part)
        elif own == {index}:
            vector = build(op, vector, part)
        elif len(own) == 1 and len(set(*own)) == 2 and "" not in indices_of(part) and indices_of(matrix) <= own:
            matrix = build(op, matrix, part)
        elif power > 0 and part.op in ("add", "sub") and sum(other.op in ("add", "sub") for other, _ in parts) < 5:
            others = reduce(lambda a, b: build("mul" if b[1] > 0 else "div", a, b[0]), parts[:k] + parts[k + 1 :], ONE)
            sums = [(summed(others * piece, index, size, states), sign) for piece, sign in summands(part)]
            terms = [value if sign > 0 else -value for value, sign in sums if value is not None]
            return total(terms) if len(terms) == len(sums) else None
        else:
            return None
    # Any other name may turn out to be one number for all groups.
    is_spread = any(f"{state}[{index}]" in vector.names for state in states)
    along = substitute(vector, plain_names(vector.names, "[]")) * (ONE if is_spread else constant(np.ones(size)))
    if matrix is ONE:
        return outside * make("sum", along)
    [pair] = indices_of(matrix)
    table = substitute(matrix, plain_names(matrix.names, "[]"))
    product = make("matmul", table, along) if pair[1] == index else make("matmul", along, table)
    return outside * (symbol(f"#along[{pair.replace(index, '')}]") * product)
