"""What comes with the theorems, as labels and texts, for the terminal and for documents alike."""

import math
import shlex
from collections.abc import Mapping

from sirph.algebra.expr import ZERO, Expr, make
from sirph.algebra.text import number_text
from sirph.studies.prove.result import Proofs, Theorem
from sirph.views.terminal import digits_near_one, short

_VERDICTS = {
    "equal": "is equal to R0.",
    "same threshold": "has the same threshold as R0, but is not equal to it.",
    "open": "was neither shown to have the threshold of R0, nor found to fail.",
}


def applicable(proofs: Proofs) -> dict[str, Theorem]:
    """Where the susceptible are not replenished, nobody would raise the endemic state."""
    return dict(list(proofs.theorems.items())[: 4 if proofs._is_closed else None])


def settings(values: Mapping[str, float]) -> str:
    """As the command line takes them. A flag stays on one line with its value."""
    return " ".join(f"--set\u00a0{shlex.quote(f'{name}={number_text(value)}')}" for name, value in values.items())


def backward_if(formula: Expr) -> Expr:
    """As an inequality."""
    return make("gt", *(formula.args if formula.op == "sub" else (formula, ZERO)))


def _rounded(value: float, towards: int) -> str:
    """To four digits, on the safe side."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 3) if value else 1.0
    return short(unit * towards * math.ceil(towards * value / unit - 1e-9))


def basin(proofs: Proofs) -> list[tuple[str, str]]:
    if (found := proofs.basin) is None:
        return []
    if not found.bounds:
        return [("Basin", "R0 is below 1 at the model's values, so the infection dies out from every start.")]
    seed = f"At the model's values, a seed of up to {_rounded(found.seed, -1)} is sure to die out."
    bounds = [f"{name}\u00a0≤\u00a0{_rounded(bound, -1)}" for name, bound in found.bounds.items()]
    for name, (low, high) in found.totals.items():
        is_pinned = high - low < 1e-5 * high
        bounds.append(
            f"{name} = {short(high, 6)}" if is_pinned else f"{name} from {_rounded(low, 1)} to {_rounded(high, -1)}"
        )
    return [("Basin", f"{seed} So is any start with {', '.join(bounds)}.")]


def claims(proofs: Proofs) -> list[tuple[str, str]]:
    found = []
    for claim in proofs.claims:
        if claim.claimed is None or claim.R0 is None:
            found.append(("Claim", f"{claim.claim} {_VERDICTS[claim.verdict]}"))
            continue
        theirs, ours = (short(value, digits_near_one(value)) for value in (claim.claimed, claim.R0))
        where = settings(claim.counterexample or {})
        found.append(("Claim", f"{claim.claim} is wrong. It gives {theirs} where R0 is {ours}, at {where}"))
    return found
