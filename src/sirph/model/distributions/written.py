"""A law written out as `phase_type(alpha=…, A=…)`, whose entries may be expressions."""

import numpy as np

from sirph.algebra.evaluate import Values, evaluate_all
from sirph.algebra.expr import ONE, ZERO, Expr, Shape, build, constant, number, total
from sirph.errors import Place
from sirph.model.distributions.blend import only_if
from sirph.model.distributions.checks import ROW_TOLERANCE, TOTAL_TOLERANCE, check_law, check_sizes
from sirph.model.distributions.forms import refusal
from sirph.model.distributions.identities import at_generic_points
from sirph.model.dwell import Phases

MOST_WRITTEN = 200
_MOST_STEPS = 30_000  # of elimination: enough for 40 phases that all lead to each other

Rows = list[dict[int, Expr]]


def written_phases(alpha: Expr, A: Expr, values: Values, varying: frozenset[str], place: Place | None) -> Phases:
    """An entry may itself be a vector over groups."""
    entry, matrix = _read(alpha, A, place)
    _check_values(entry, matrix, values, place)
    moves = [{j: rate for j, rate in enumerate(row) if j != i and rate is not ZERO} for i, row in enumerate(matrix)]
    exits = [_exit(row, row[i]) for i, row in enumerate(matrix)]
    factors = _eliminated(moves, exits, place)
    stays = _solve(*factors, [ONE] * len(entry))
    mean, half_square = (total(map(Expr.__mul__, entry, column)) for column in (stays, _solve(*factors, stays)))
    if alpha.names & varying:
        proper = [build("le", build("abs", total(entry) - 1), number(TOTAL_TOLERANCE))]
        proper += [build("ge", share, ZERO) for share in entry]
        exits = [rate if rate is ZERO else only_if(proper, rate) for rate in exits]
    flat = tuple((i, j, rate) for i, row in enumerate(moves) for j, rate in row.items())
    return Phases(tuple(entry), flat, tuple(exits), mean, build("sqrt", 2 * half_square - mean**2))


def _read(alpha: Expr, A: Expr, place: Place | None) -> tuple[list[Expr], list[list[Expr]]]:
    if (size := max(alpha.shape[:1] + A.shape[:2], default=0)) > MOST_WRITTEN:
        raise refusal(f"this law has {size} phases", place, "A", f"A written law can have at most {MOST_WRITTEN}.")
    entry, matrix = _entries(alpha), [_entries(row) for row in _entries(A)]
    lengths = sorted({len(row) for row in matrix})
    if len(lengths) > 1:
        raise refusal(f"the rows of A have from {lengths[0]} to {lengths[-1]} entries", place, "A", "A must be square.")
    size_of_A: Shape = A.shape[:2] if A.op == "vector" else A.shape
    check_sizes(alpha.shape[:1] if alpha.op == "vector" else alpha.shape, size_of_A, place)
    shapes = {expr.shape for row in [entry, *matrix] for expr in row} - {()}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        cause = "the entries of alpha and A have sizes that do not fit together"
        raise refusal(cause, place, "A", "Each is one number, or one for each group.")
    return entry, matrix


def _entries(expr: Expr) -> list[Expr]:
    if expr.op == "vector":
        return list(expr.args)
    if expr.op == "array":
        return [constant(part) for part in expr.data.values]
    return [build("index", expr, data=k) for k in range(expr.shape[0])] if expr.shape else []


def _check_values(entry: list[Expr], matrix: list[list[Expr]], values: Values, place: Place | None) -> None:
    flat = [expr for row in [entry, *matrix] for expr in row]
    distinct = list(dict.fromkeys(flat))
    if all(expr.names <= values.keys() for expr in distinct):
        numbers = np.array(np.broadcast_arrays(*map(np.atleast_1d, evaluate_all(distinct, values))), dtype=float)
        position = {expr: k for k, expr in enumerate(distinct)}
        for group in numbers.T:
            table = group[[position[expr] for expr in flat]].reshape(-1, len(entry))
            check_law(table[0], table[1:], place)


def _exit(row: list[Expr], diagonal: Expr) -> Expr:
    """Minus the sum of a row. It is no exit at all where the terms cancel, as in [-(a + b), a, b]."""
    rate = -total(row)
    points = at_generic_points([rate, diagonal], rate.names, {})
    if points and all(np.all(np.abs(left) <= ROW_TOLERANCE * np.abs(whole)) for left, whole in points):
        return ZERO
    if sum(expr is not ZERO for expr in row) <= 2:
        return rate
    rounding = build("and", build("lt", rate, ZERO), build("ge", rate, ROW_TOLERANCE * diagonal))
    return build("where", rounding, ZERO, rate)


def _eliminated(moves: Rows, exits: list[Expr], place: Place | None) -> tuple[Rows, Rows, list[Expr]]:
    """The LU factors of -A, found without subtraction (Grassmann, Taksar and Heyman 1985)."""
    upper, exits, steps = [dict(row) for row in moves], list(exits), 0
    lower: Rows = [{} for _ in moves]
    pivots = []
    for k, row in enumerate(upper):
        pivots.append(total(row.values()) + exits[k])
        for i in (i for i in range(k + 1, len(upper)) if k in upper[i]):
            lower[i][k] = share = upper[i].pop(k) / pivots[k]
            exits[i] += share * exits[k]
            upper[i] |= {j: upper[i].get(j, ZERO) + share * rate for j, rate in row.items() if j != i}
            steps += len(row)
        if steps > _MOST_STEPS:
            mend = "Use at most 40 phases, or order them so that moves go from earlier rows to later ones."
            raise refusal(f"the {len(upper)} phases of A have too many loops", place, "A", mend)
    return lower, upper, pivots


def _solve(lower: Rows, upper: Rows, pivots: list[Expr], right: list[Expr]) -> list[Expr]:
    x = list(right)
    for i, row in enumerate(lower):
        x[i] += total(share * x[k] for k, share in row.items())
    for i in reversed(range(len(x))):
        x[i] = (x[i] + total(rate * x[j] for j, rate in upper[i].items())) / pivots[i]
    return x
