"""`move` as arithmetic: who arrives in each group, and who leaves it."""

import numpy as np

from sirph.algebra.along import Along
from sirph.algebra.axes import Cells, Span, is_matrix
from sirph.algebra.expr import ONE, Expr, constant, make
from sirph.algebra.polynomial import factors
from sirph.errors import SirphError
from sirph.model.crossing import Crossing
from sirph.model.parts import Move


def weight_and_matrix(move: Move, groups: tuple[str, ...], spans: dict[str, Span]) -> tuple[Expr, Expr]:
    """Over the cells, one moves from i to j at the rate `weight[i] * matrix[i, j]`. The matrix is an `along` node."""
    if not isinstance(groups, Cells):
        if move.axis is None:
            return ONE, make("along", move.rates, data=Along(1, 1, True))
        return make("div", ONE, move.rates), make("along", _onward(len(groups)), data=Along(1, 1, True))
    crossing = Crossing(groups, spans, move.place)
    if move.axis is not None:
        axis = groups.names.index(move.axis)
        widths = crossing.per_cell(move.rates, "the width of a band", (axis,)).value
        return make("div", ONE, widths), crossing.along(_onward(groups.sizes[axis]), axis, True)
    parts = [(crossing(part), power) for part, power in factors(move.rates)]
    axes = {part.span[0] for part, _ in parts if is_matrix(part.span)}
    if len(axes) != 1:
        mend = f"Say along which axis they move, as in M[{groups.names[-1]}, {groups.names[-1]}] = …"
        raise SirphError("move needs a matrix of rates along one axis", move.place, mend)
    [axis], weight, matrix = axes, ONE, ONE
    for part, power in parts:
        op = "mul" if power > 0 else "div"
        if is_matrix(part.span):
            matrix = part.value if matrix is ONE and power > 0 else make(op, matrix, part.value)
        elif axis in part.span:
            cause = f"a factor of these rates runs over {groups.names[axis]}, so it could be the origin's or the goal's"
            raise SirphError(cause, move.place, "Put it into the matrix.")
        else:
            weight = make(op, weight, part.value)
    return weight, crossing.along(matrix, axis, True)


def _onward(size: int) -> Expr:
    return constant(np.eye(size, k=1))
