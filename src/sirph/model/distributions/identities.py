"""Whether an expression only seems to depend on some symbols, as in `(m / 2) / m`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sirph.algebra.evaluate import Values, evaluate_all
from sirph.algebra.expr import Expr, symbols_in, walk

_RATIONAL = {"symbol", "add", "sub", "mul", "div", "neg", "vector", "index", "sum", "matmul"}


def at_generic_points(roots: Sequence[Expr], names: frozenset[str], values: Values) -> list[list[Any]] | None:
    """The values at a few unremarkable settings of the named symbols.

    An identity that holds at all of them holds everywhere, if the expressions are rational. If not, gives None.
    """
    for node in walk(roots, lambda node: bool(node.names & names)):
        whole_power = node.op == "pow" and node.args[1].op == "number" and node.args[1].data.is_integer()
        if node.names & names and node.op not in _RATIONAL and not whole_power:
            return None
    random = np.random.default_rng(0)
    free = [node for node in symbols_in(roots) if node.name in names]
    settings = [{node.name: size * random.uniform(1, 2, node.shape) for node in free} for size in (1e-3, 0.4, 1e3)]
    return [evaluate_all(roots, {**values, **setting}) for setting in settings]
