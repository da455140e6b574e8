"""That there is one endemic state, and that it attracts."""

from collections.abc import Mapping, Sequence
from functools import reduce

from flint import fmpz_mat

from sirph.algebra.expr import ONE, ZERO, Expr, make, symbol, total
from sirph.theory.proofs.certificates import Condition, EndemicStable, Threshold, UniqueEndemic
from sirph.theory.proofs.checker.algebra import POSITIVE, Exact, Premises, require
from sirph.theory.proofs.checker.extinction import within
from sirph.theory.proofs.checker.flow import CheckedFlow, added
from sirph.theory.proofs.checker.threshold import margin

_MULTIPLE = symbol("multiple#")


def check_unique_endemic(flow: CheckedFlow, threshold: Threshold, proof: UniqueEndemic) -> None:
    require(not flow.field.dampings, "the equations are not rational")
    for infected in flow.spreads(proof.touches, flow.anywhere):
        require(all(infected.facts[symbol(name)] for name in flow.states), "an endemic state may lack a class")
    start = flow.off_planes.assuming(dict.fromkeys(map(symbol, flow.states), True))
    meant = start
    for name, force in proof.forces.items():
        own = {*flow.varying, *(used for slope in flow.field.slopes.values() for used in slope.names)}
        require(name not in own and name not in start.definitions and force.names.isdisjoint(proof.forces), "a name")
        require(start.sign(force) == POSITIVE, "a force may be 0")
        meant = meant.given(start.plain(symbol(name) - force), name)
    solved = start
    for condition, pivot in proof.steps:
        solved = solved.given(_vanishing(flow, condition, meant), pivot)
    unknowns, x = [*flow.states, *proof.forces], symbol(proof.unknown)
    require(sorted([proof.unknown, *(pivot.name for _, pivot in proof.steps)]) == sorted(unknowns), "unknowns are left")
    # From here on, signs must hold for every x > 0, so they may rest on no other unknown.
    others = {*unknowns} - {proof.unknown}
    free = flow.off_planes.assuming({x: True})
    free.signless, free.divisors = frozenset(others), []
    free.facts = {fact: strict for fact, strict in free.facts.items() if others.isdisjoint(fact.names)}
    polynomial = reduce(lambda whole, c: whole * x + c, proof.coefficients)
    for c in proof.coefficients:
        require(free.is_finite(c) and not any(free.plain(c).holds(free.slot(n)) for n in unknowns), "c varies")
    require(solved.is_nonzero(proof.scale), "the scale may be 0")
    last = _vanishing(flow, proof.last, meant)
    require(solved.equal(last, solved.plain(proof.scale * polynomial)), "the polynomial is false")
    below = margin(flow, threshold)
    _check_count(free, proof, polynomial, below)
    _check_root(flow, free.assuming({threshold.spectrum[0].excess: True}), proof, free.value(polynomial))


def _vanishing(flow: CheckedFlow, condition: Condition, meant: Premises) -> Exact:
    value = meant.plain(condition.value)
    require(meant.is_finite(condition.value), "a condition may be infinite")
    zeros = [flow.slope_of(added(condition.classes)), *(meant.plain(p.total - p.size) for p in flow.field.planes)]
    require(any(meant.equal(value, zero) for zero in zeros), "a condition does not follow")
    return value


def _check_count(at: Premises, proof: UniqueEndemic, polynomial: Expr, below: Expr) -> None:
    """One positive root if R0 > 1, and else none."""
    value, slot = at.value(polynomial), at.slot(proof.unknown)
    require(len(proof.coefficients) > 1 and at.sign(proof.coefficients[0]) == POSITIVE, "the lead may not be positive")
    require(at.sign(proof.constant) == POSITIVE, "the constant term may have another sign")
    require(at.equal(at.plain(proof.coefficients[-1]), at.plain(proof.constant * below)), "the constant term is false")
    if proof.divisor is None:
        require(len(proof.coefficients) <= 3, "Descartes's rule leaves the count open")
        at.assuming({below: False}).shows(value, proof.rising, POSITIVE, "the polynomial")
        return
    from_zero = at.assuming({})
    from_zero.facts[symbol(proof.unknown)] = False
    require(from_zero.sign(proof.divisor) == POSITIVE, "the divisor may be 0")
    at.shows((value / at.value(proof.divisor)).derivative(slot), proof.rising, POSITIVE, "the polynomial's slope")


def _check_root(flow: CheckedFlow, at: Premises, proof: UniqueEndemic, polynomial: Exact) -> None:
    """The root gives an equilibrium. The model's divisors have terms of one sign, so it is defined there."""
    require(all(_has_plain_factors(flow, divisor) for divisor in flow.anywhere.divisors), "a divisor may be 0")
    state = {name: at.value(proof.state[name]) for name in flow.states}
    require(all(at.sign(proof.state[name]) == POSITIVE for name in flow.states), "the state may not be positive")
    others = [at.slot(name) for name in [*flow.states, *proof.forces] if name != proof.unknown]
    require(not any(value.holds(other) for value in state.values() for other in others), "the state is not solved")
    require(proof.state.get(proof.unknown, symbol(proof.unknown)) is symbol(proof.unknown), "the unknown is another")
    for value in [*(flow.slopes[n] for n in flow.states), *(at.plain(p.total - p.size) for p in flow.field.planes)]:
        value = at.reduced(value)
        for name in flow.states:
            value = value.at(at.slot(name), state[name])
        rest = polynomial.top / polynomial.top.gcd(value.top)
        require(rest.degrees()[at.slot(proof.unknown)] <= 0, "the root is no equilibrium")


def _has_plain_factors(flow: CheckedFlow, divisor: Exact) -> bool:
    """Whether each factor that holds a class has terms of one sign."""
    slots = [flow.anywhere.slot(name) for name in flow.states]
    factors = [f for f, _ in divisor.top.factor()[1] if any(f.degrees()[slot] for slot in slots)]
    return all(min(f.coeffs()) > 0 or max(f.coeffs()) < 0 for f in factors)


def check_endemic_stable(flow: CheckedFlow, proof: EndemicStable) -> None:
    """Given that solutions are non-negative: any positive equilibrium attracts every positive start."""
    require(not (flow.field.dampings or flow.field.drifting or flow.field.jumps), "the equations are not rational")
    require(all(_has_plain_factors(flow, divisor) for divisor in flow.anywhere.divisors), "a divisor may be 0")
    at = flow.anywhere.assuming(dict.fromkeys(map(symbol, flow.states), True))
    stars = {name: symbol(star) for name, star in proof.stars.items()}
    own = {*flow.varying, *at.definitions}.union(*(slope.names for slope in flow.field.slopes.values()))
    require(len({*stars.values()}) == len(flow.states) and own.isdisjoint(proof.stars.values()), "a name is taken")
    for limit in proof.limits:
        require(limit.side == 0 and flow.is_constant(limit.pull), "a total is not pinned")
        at = within(flow, [limit], at)

    def starred(value: Exact) -> Exact:
        return reduce(lambda value, name: value.at(at.slot(name), at.plain(stars[name])), flow.states, value)

    def gap(members: Sequence[str]) -> Expr:
        return added(members) - total(stars[name] for name in members)

    on_planes = at
    for name in flow.states:
        if tie := at.reduced(starred(on_planes.value(symbol(name)) - at.plain(symbol(name)))):
            at = at.given(tie, proof.stars[name])
    for name, pivot in proof.pivots:
        at = at.given(starred(flow.slopes[name]), pivot)
    for weight in [*proof.volterra.values(), *(w for _, w in proof.squares), *(a for a, _ in proof.terms)]:
        flow.require_constant(weight, at)
    slope = at.sum(at.plain(w * (1 - stars[n] / symbol(n))) * flow.slopes[n] for n, w in proof.volterra.items())
    slope = slope + at.sum(at.plain(w * gap(members)) * flow.slope_of(added(members)) for members, w in proof.squares)
    fall = total(a * (_monomial(powers, proof) - 1) for a, powers in proof.terms)
    fall = fall + total(b * gap(members) ** 2 for members, b in proof.losses)
    require(at.equal(-slope, at.plain(fall)), "the identity for the Lyapunov function is false")
    require(all(at.sign(b) == POSITIVE for _, b in proof.losses), "a loss may be negative")
    for name in {name for _, powers in proof.terms for name in powers}:
        require(all(at.sign(side) == POSITIVE for side in proof.ratio(name)), "a ratio may not be positive")
        require(flow.is_constant(proof.ratio(name)[1]), "a star varies")
        require(proof.ratio(name)[0].names & {*flow.states} <= {*proof.volterra}, "a term holds a stranger")
        require(not at.value(total(a * powers.get(name, 0) for a, powers in proof.terms)), "the logarithms stay")
    core = _check_following(flow, on_planes, proof)
    _check_proper(flow, on_planes, proof, core)
    _check_rest(flow, at, on_planes, proof, core)


def _monomial(powers: Mapping[str, int], proof: EndemicStable) -> Expr:
    ratios = [make("div", *proof.ratio(name)[:: 1 if k > 0 else -1]) ** abs(k) for name, k in powers.items()]
    return reduce(Expr.__mul__, ratios, ONE)


def _check_following(flow: CheckedFlow, at: Premises, proof: EndemicStable) -> list[str]:
    """Each follower decays at a fixed rate, fed by the core and by earlier followers. The core is the rest."""
    names = [name for name, _ in proof.following]
    core = [name for name in flow.states if name not in names]
    slopes = {name: flow.slopes[name] for name in flow.states}
    for k, (name, rate) in enumerate(proof.following):
        flow.require_constant(rate)
        fed = flow.off_planes.reduced(slopes[name] + at.plain(rate * symbol(name)))
        require(not any(fed.holds(at.slot(later)) for later in names[k:]), "a class feeds back")
    return core


def _rank(at: Premises, sums: Sequence[Sequence[str]], names: Sequence[str]) -> int:
    """Of sums of classes, within the planes."""
    values = [at.value(added(members)) for members in sums]
    rows = [[value.derivative(at.slot(name)) for name in names] for value in values]
    require(all(x.top.is_constant() and x.bottom.is_constant() for row in rows for x in row), "a plane is not linear")
    whole = [[int(x.top.leading_coefficient() / x.bottom.leading_coefficient()) if x else 0 for x in r] for r in rows]
    return fmpz_mat(whole).rank() if whole else 0


def _check_proper(flow: CheckedFlow, at: Premises, proof: EndemicStable, core: Sequence[str]) -> None:
    """The function bounds every class of the core, and keeps whatever the model divides by away from 0."""
    seen = [*([name] for name in proof.volterra), *(members for members, _ in proof.squares)]
    require(_rank(at, seen, flow.states) == _rank(at, [*seen, *([n] for n in core)], flow.states), "a class is loose")
    unseen = {at.slot(name): 0 for name in flow.states if name not in proof.volterra}
    for divisor in at.divisors:
        is_fixed = not any(at.reduced(divisor).holds(at.slot(name)) for name in flow.states)
        require(is_fixed or divisor.top.subs(unseen), "a divisor may come near 0")


def _check_rest(flow: CheckedFlow, at: Premises, planes: Premises, proof: EndemicStable, core: Sequence[str]) -> None:
    """Nothing but the equilibrium stays where the function has no slope."""
    for a in (b for _, b in proof.losses):
        require(flow.is_constant(a) or a.names & {*flow.states} <= {*proof.volterra}, "a loss may fade")
    if proof.losses:
        fixed = [members for members, _ in proof.losses]
        require(_rank(planes, fixed, flow.states) == _rank(planes, [*fixed, *([n] for n in core)], flow.states), "rest")
        return
    names = list(proof.volterra)
    ratios = [*names, *proof.saturations]
    require(not proof.squares and all({*powers} <= {*ratios} for _, powers in proof.terms), "a term holds a stranger")
    rank = fmpz_mat([[powers.get(name, 0) for name in ratios] for _, powers in proof.terms]).rank()
    if rank == len(ratios):
        return
    require(rank == len(ratios) - 1 and proof.together and {*proof.together} <= {*names}, "the rest is too large")
    require(all(sum(p.get(name, 0) for name in {*proof.together}) == 0 for _, p in proof.terms), "the rest is another")
    totals = [*flow.populations, *(limit.members for limit in proof.limits)]
    if any({*members} <= {*names} and {*members} & {*proof.together} for members in totals):
        return  # A total is fixed, so the multiple is 1.
    require(proof.witness in names and proof.witness not in proof.together and proof.drift, "there is no witness")
    there, drift = at, proof.drift or ZERO
    for name in names:
        value = there.value(symbol(name) - symbol(proof.stars[name]) * (_MULTIPLE if name in proof.together else 1))
        held = [other for other in (name, *flow.states) if value.holds(at.slot(other))]
        there = there.given(value, held[0]) if held else there
    require(there.equal(flow.slopes[proof.witness or ""], there.plain(drift * (1 - _MULTIPLE))), "the drift is false")
    require(flow.is_constant(drift) and there.is_nonzero(drift), "the drift may be 0")
