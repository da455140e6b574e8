"""That solutions stay non-negative and bounded."""

from collections.abc import Sequence

from sirph.algebra.expr import ZERO, total
from sirph.theory.proofs.certificates import Ceiling, Nonnegative
from sirph.theory.proofs.checker.algebra import NONNEGATIVE, POSITIVE, require
from sirph.theory.proofs.checker.flow import CheckedFlow, added


def check_nonnegative(flow: CheckedFlow, proof: Nonnegative) -> None:
    at = flow.anywhere
    for name, slope in flow.slopes.items():
        flow.emptied([name], at).shows(slope, proof.inflows[name], NONNEGATIVE, f"the slope of {name}")
    for jump in flow.field.jumps:
        for name, value in jump.items():
            at.finds(at.plain(value), proof.jumps, NONNEGATIVE, f"{name} after an event")


def check_bounded(flow: CheckedFlow, proof: Sequence[Ceiling]) -> None:
    at, bounded = flow.anywhere, {*flow.field.dampings, *flow.field.switches}
    for ceiling in proof:
        for weight in ceiling.weights.values():
            flow.require_constant(weight)
        for jump in flow.field.jumps:
            at.finds(flow.taken_by(jump, ceiling.total), ceiling.jumps, NONNEGATIVE, "what an event takes")
        source = at.plain(ceiling.source)
        require(at.is_finite(ceiling.source), "a source may be infinite")
        for name in flow.varying:
            slot = at.slot(name)
            require(source.bottom.degrees()[slot] == 0, "a source divides by a class")
            require(name in bounded or not source.holds(slot), "a source is not known to be bounded")
        for _, c, q in ceiling.parts:
            require(flow.is_constant(c) and flow.is_constant(q) and at.is_finite(c), "a rate varies")
            is_falling = at.sign(q) == POSITIVE or (q is ZERO and c.op == "neg" and at.sign(c.args[0]) == POSITIVE)
            require(is_falling, "a part of a total may grow")
        covered = {name for members, _, _ in ceiling.parts for name in members}
        require(covered <= {*flow.states}, "a part is no class")
        require(covered >= {*ceiling.weights} - bounded if covered else not source, "a class is not held back")
        majorant = total(c * added(members) - q * added(members) ** 2 for members, c, q in ceiling.parts)
        if ceiling.beyond:
            flow.require_constant(ceiling.beyond)
        where = at.assuming({ceiling.surplus: False} if ceiling.surplus else {})
        where.shows(source + at.plain(majorant) - flow.slope_of(ceiling.total), ceiling.loss, NONNEGATIVE, "a loss")
        bounded |= {*ceiling.weights}
    require(bounded >= {*flow.states}, "a class has no bound")
