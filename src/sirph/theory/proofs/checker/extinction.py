"""That R0 ≤ 1 ends any infection.

A bounded solution approaches its limit set, which is compact and made of whole orbits. So whatever is greatest or
least somewhere on that set has no slope there. Each bound, and at last the Lyapunov function, is held to this.
"""

from collections.abc import Sequence
from typing import Any

from sirph.algebra.expr import ONE, symbol, total
from sirph.theory.proofs.certificates import EXCESS, Extinction, Floor, Limit, Threshold
from sirph.theory.proofs.checker.algebra import NONNEGATIVE, POSITIVE, Exact, Premises, require
from sirph.theory.proofs.checker.flow import CheckedFlow, added
from sirph.theory.proofs.checker.threshold import jacobian, require_irreducible


def check_extinction(flow: CheckedFlow, threshold: Threshold, proof: Extinction) -> None:
    """Given that solutions are non-negative and bounded, and the threshold's certificate."""
    _check_floors(flow, proof.floors)
    at = flow.anywhere.assuming({part.margin: False for part in threshold.spectrum})
    for box in proof.limits:
        at = within(flow, box, at)
    if proof.weights is None:
        # The left Perron vector of the Jacobian gives the weights.
        require_irreducible(flow, threshold)
        J = jacobian(flow, threshold)
        for name, fall in zip(flow.infected, proof.falls, strict=True):
            linear = at.sum(J[name, k] * at.plain(symbol(k)) for k in flow.infected)
            at.shows(linear - flow.slopes[name], fall, NONNEGATIVE, f"the lag of {name}")
    else:
        for name in flow.infected:
            flow.require_constant(proof.weights[name])
        function = total(proof.weights[name] * symbol(name) for name in flow.infected)
        at.shows(-flow.slope_of(function), total(proof.falls), NONNEGATIVE, "the fall")
    require(all(touch.moving is touch.zero for touch in proof.touches), "a touch is not at a least value")
    for infected in flow.spreads(proof.touches, at):
        require(flow.is_positive(total(proof.falls), infected), "the fall may stop short of extinction")


def within(flow: CheckedFlow, box: Sequence[Limit], at: Premises) -> Premises:
    """The premises with bounds that hold on the limit set: the one that is broken by the largest share would mend."""
    for limit in box:
        flow.require_constant(limit.level)
        require(limit.side in (-1, 0, 1) and {*limit.members} <= {*flow.states}, "a bound is ill-formed")
    if any(limit.side == 0 for limit in box):
        [limit] = box
        gap = limit.level - limit.total
        require(at.equal(flow.slope_of(limit.total), at.plain(limit.pull * gap)), "a total has another slope")
        require(at.sign(limit.pull) == POSITIVE, "a total may not return")
        return flow.vanishing(gap, limit.members[0], at)
    broken = at.assuming({EXCESS: True} | {limit.slack(widened=True): False for limit in box})
    for limit in box:
        # Only a lower bound cannot be broken by more than all of it.
        there = broken.assuming({ONE - EXCESS: False} if limit.side < 0 else {})
        there = flow.vanishing(limit.slack(widened=True), limit.members[0], there)
        slope = flow.slope_of(limit.total)
        there.shows(-slope if limit.side > 0 else slope, limit.pull, NONNEGATIVE, "the pull of a bound")
        require(flow.is_positive(limit.pull, there), "a bound may stay broken")
        broken = broken.assuming({limit.slack(widened=True): True})
    return at.assuming({limit.slack(): False for limit in box})


def _check_floors(flow: CheckedFlow, floors: Sequence[Floor]) -> None:
    """Nothing that the model divides by comes near 0, so the equations hold on the limit set too."""
    at = flow.anywhere.assuming({})
    divisors, at.divisors = at.divisors, []
    proved: list[Sequence[str]] = []
    for floor in floors:
        slope = at.reduced(flow.slope_of(added(floor.members)))
        require(_is_safe(flow, flow.slope_of(added(floor.members)).bottom, proved), "a floor rests on itself")
        empty = flow.emptied(floor.members, at)
        empty.shows(slope, floor.inflow, NONNEGATIVE, "an inflow")
        require(flow.is_positive(floor.inflow, empty), "a population may vanish")
        proved.append(floor.members)
    require(all(_is_safe(flow, divisor.top, proved) for divisor in divisors), "a divisor may come near 0")


def _is_safe(flow: CheckedFlow, divisor: Any, floors: Sequence[Sequence[str]]) -> bool:
    """Each factor is constant, or has terms of one sign and a positive one wherever a floor holds."""
    at = flow.anywhere
    slots = {name: at.slot(name) for name in flow.varying}
    floors = [*floors, *flow.populations]
    for factor, _ in divisor.factor()[1]:
        if not any(Exact(factor, flow.one.top).holds(slot) for slot in slots.values()):
            continue
        if min(factor.coeffs()) < 0 < max(factor.coeffs()):
            return False
        alone = {name for name in slots if factor.subs({k: 0 for other, k in slots.items() if other != name})}
        if not factor.subs(dict.fromkeys(slots.values(), 0)) and not any(alone >= {*floor} for floor in floors):
            return False
    return True
