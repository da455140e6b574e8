"""What makes (alpha, A) a phase-type law."""

import numpy as np

from sirph.algebra.expr import Shape
from sirph.errors import Place
from sirph.model.distributions.forms import refusal

TOTAL_TOLERANCE = 1e-9
ROW_TOLERANCE = 1e-12  # relative to the diagonal


def check_sizes(alpha: Shape, A: Shape, place: Place | None) -> None:
    example = "For two phases in a row, write alpha=[1, 0], A=[[-2, 2], [0, -3]]."
    if len(alpha) != 1 or not alpha[0]:
        raise refusal(f"alpha must list a probability for each phase, but is {_size(alpha)}", place, "alpha", example)
    if 2 * alpha != A:
        raise refusal(
            f"alpha is {_size(alpha)}, so A must be {_size(2 * alpha)}, but is {_size(A)}", place, "A", example
        )


def exit_rates(A: np.ndarray) -> np.ndarray:
    """Minus the row sums, with a sum that is only rounding taken as 0."""
    exits = -A.sum(axis=1)
    return np.where(np.abs(exits) <= ROW_TOLERANCE * np.abs(A.diagonal()), 0.0, exits)


def check_law(alpha: np.ndarray, A: np.ndarray, place: Place | None) -> None:
    """Refuse numbers of the right sizes that are no law. Rows and phases are counted from 1."""
    for name, values in (("alpha", alpha), ("A", A)):
        if not np.isfinite(values).all():
            cause = f"{name} holds {values[~np.isfinite(values)][0]}"
            raise refusal(cause, place, name, "Every entry must be a finite number.")
    meaning = "alpha holds the probability of starting in each phase"
    if alpha.min() < 0:
        raise refusal(f"entry {alpha.argmin() + 1} of alpha is {alpha.min():g}", place, "alpha", f"{meaning}.")
    if abs(alpha.sum() - 1) > TOTAL_TOLERANCE:
        raise refusal(f"alpha adds up to {alpha.sum():.12g}", place, "alpha", f"{meaning}, so it must add up to 1.")
    _check_rates(A, place)


def _check_rates(A: np.ndarray, place: Place | None) -> None:
    meaning = "A[i, j] is the rate from phase i to phase j, and A[i, i] is minus the whole rate out of phase i."
    moves, exits = A - np.diag(A.diagonal()), exit_rates(A)
    if moves.min() < 0:
        row, column = np.argwhere(moves < 0)[0]
        raise refusal(f"A has {A[row, column]:g} in row {row + 1}, column {column + 1}", place, "A", meaning)
    if exits.min() < 0:
        hint = " Its columns would do: is it transposed?" if exit_rates(A.T).min() >= 0 else ""
        cause = f"row {exits.argmin() + 1} of A adds up to {-exits.min():g}, which is above 0"
        raise refusal(cause, place, "A", meaning + hint)
    ends = newest = exits > 0
    while newest.any():
        newest = (moves[:, newest] > 0).any(axis=1) & ~ends
        ends = ends | newest
    if not ends.all():
        mend = "Every phase must lead to one whose row adds up to less than 0. Leave out the absorbing state."
        raise refusal(f"a stay that reaches phase {ends.argmin() + 1} of A never ends", place, "A", mend)


def _size(shape: Shape) -> str:
    if len(shape) == 1:
        return f"a list of {shape[0]}"
    return "×".join(map(str, shape)) or "a single number"
