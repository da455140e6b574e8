"""That another's formula is R0, or has its threshold."""

from collections.abc import Sequence

from sirph.algebra.expr import Expr
from sirph.theory.proofs.certificates import Eigenvalues, Threshold
from sirph.theory.proofs.checker.algebra import NONNEGATIVE, POSITIVE, require
from sirph.theory.proofs.checker.flow import CheckedFlow


def check_claim(flow: CheckedFlow, threshold: Threshold, parts: Sequence[Eigenvalues], ratios: Sequence[Expr]) -> None:
    """With no `ratios` the parts are the model's; with them, each margin is a multiple of one of the model's."""
    at = flow.off_planes

    def is_match(k: int, theirs: Eigenvalues, ours: Eigenvalues) -> bool:
        if not ratios:
            return all(
                at.equal(*map(at.plain, pair)) for pair in ((theirs.trace, ours.trace), (theirs.cycle, ours.cycle))
            )
        is_simple = min(at.sign(x) for x in (theirs.trace, theirs.cycle, ours.cycle)) >= NONNEGATIVE
        return (
            is_simple
            and at.sign(ratios[k]) == POSITIVE
            and at.equal(at.plain(theirs.margin), at.plain(ratios[k] * ours.margin))
        )

    matches = [[is_match(k, theirs, ours) for ours in threshold.spectrum] for k, theirs in enumerate(parts)]
    require(matches and all(map(any, matches)) and all(map(any, zip(*matches, strict=True))), "the formulas differ")
