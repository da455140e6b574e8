"""The conditions of van den Driessche and Watmough, the formula of R0, and the direction of the bifurcation."""

from collections.abc import Mapping, Sequence

from sirph.algebra.expr import ONE, ZERO, Expr, symbol
from sirph.theory.proofs.certificates import Forward, Threshold
from sirph.theory.proofs.checker.algebra import NONNEGATIVE, POSITIVE, Exact, Premises, require
from sirph.theory.proofs.checker.flow import CheckedFlow

Entries = Mapping[tuple[str, str], Exact]
_SMALL = symbol("small#")


def jacobian(flow: CheckedFlow, proof: Threshold) -> dict[tuple[str, str], Exact]:
    """At the disease-free state, within the planes."""
    at, free = flow.anywhere, free_states(flow)
    slopes = {name: at.reduced(flow.slopes[name]) for name in free}
    return {(j, k): flow.at_state(slopes[j].derivative(at.slot(k)), proof.state) for j in free for k in free}


def free_states(flow: CheckedFlow) -> list[str]:
    pivots = {plane.pivot for plane in flow.field.planes}
    require(pivots.isdisjoint(flow.infected), "an infected class makes up a total")
    return [name for name in flow.states if name not in pivots]


def check_threshold(flow: CheckedFlow, proof: Threshold) -> None:
    at, infected = flow.off_planes, flow.infected
    _check_state(flow, proof)
    J = jacobian(flow, proof)
    F = {(j, k): at.value(proof.F.get((j, k), ZERO)) for j in infected for k in infected}
    for form in proof.F.values():
        require(flow.is_constant(form) and at.sign(form) >= NONNEGATIVE, "F may be negative")
    moves = {pair: J[pair] - F[pair] for pair in F}
    for j, k in moves:
        if j != k:
            at.finds(moves[j, k], proof.signs, NONNEGATIVE, "an entry of V")
    _check_stable(flow, moves, infected, proof)
    if proof.is_isolated:
        _check_stable(flow, J, [name for name in free_states(flow) if name not in infected], proof)
    if proof.spectrum:
        # The eigenvalues of F V^-1 are the reciprocals of the roots of det(V - x F).
        x = at.plain(_SMALL)
        whole = flow.determinant([[-moves[j, k] - x * F[j, k] for k in infected] for j in infected])
        parts = whole.at(at.slot(_SMALL.name), flow.zero)
        for part in proof.spectrum:
            require(flow.is_constant(part.trace) and flow.is_constant(part.cycle), "R0 varies")
            require(at.is_finite(part.margin), "R0 may be infinite")
            at.finds(at.plain(part.trace), proof.signs, NONNEGATIVE, "a trace")
            if at.sign(part.cycle) < NONNEGATIVE:
                at.finds(at.plain(part.trace**2 + 4 * part.cycle), proof.signs, NONNEGATIVE, "a discriminant")
            parts = parts * at.value(ONE - part.trace * _SMALL - part.cycle * _SMALL**2)
        require(at.equal(whole, parts), "the formula of R0 is false")


def _check_state(flow: CheckedFlow, proof: Threshold) -> None:
    at, state = flow.off_planes, proof.state
    require(flow.infected and not flow.field.drifting and not flow.field.jumps, "the equations are not autonomous")
    for name in flow.states:
        require(flow.is_constant(state[name]) and at.sign(state[name]) >= NONNEGATIVE, "a level may be negative")
        require(not flow.at_state(flow.slopes[name], state), "the disease-free state is not at rest")
    for plane in flow.field.planes:
        require(not flow.at_state(at.plain(plane.total - plane.size), state), "the state is off a plane")
    for divisor in at.divisors:
        there = flow.at_state(divisor, state)
        at.finds(there * there, [form * form for form in proof.signs], POSITIVE, "a divisor")
    healthy = flow.emptied(flow.infected, at)
    for name in flow.infected:
        require(state[name] is ZERO and not healthy.reduced(flow.slopes[name]), "cases arise where there are none")
    for slope in (flow.slopes[name] for name in flow.states):
        for damping in flow.field.dampings:
            require(not healthy.reduced(slope.derivative(at.slot(damping))), "a damping acts without infection")


def _check_stable(flow: CheckedFlow, matrix: Entries, names: Sequence[str], proof: Threshold) -> None:
    """Block by block: by the trace and determinant, or as the negative of an M-matrix."""
    at, blocks = flow.off_planes, [block for block in proof.blocks if block[0] in names]
    require(sorted(name for block in blocks for name in block) == sorted(names), "the blocks do not fit")
    for n, block in enumerate(blocks):
        later = [name for other in blocks[n + 1 :] for name in other]
        require(not any(matrix[j, k] for j in block for k in later), "the blocks are not triangular")
        rows = [[-matrix[j, k] for k in block] for j in block]
        if len(block) == 2:
            needed = [rows[0][0] + rows[1][1], flow.determinant(rows)]
        else:
            needed = [flow.determinant([row[:size] for row in rows[:size]]) for size in range(1, len(block) + 1)]
            for j, k in ((j, k) for j in block for k in block if j != k):
                at.finds(matrix[j, k], proof.signs, NONNEGATIVE, "an entry of the Jacobian")
        for value in needed:
            at.finds(value, proof.signs, POSITIVE, "a minor")


def require_irreducible(flow: CheckedFlow, threshold: Threshold) -> None:
    """Every infected class leads to every other, by entries that are positive."""
    at, infected = flow.off_planes, flow.infected
    J = jacobian(flow, threshold)
    edges = {pair for pair, form in threshold.F.items() if at.sign(form) == POSITIVE}
    positive = [at.value(form) for form in threshold.signs if at.sign(form) == POSITIVE]
    edges |= {(j, k) for j in infected for k in infected if J[j, k] and any(not J[j, k] - p for p in positive)}
    for pairs in (edges, {(k, j) for j, k in edges}):
        reached = {infected[0]}
        while new := {j for j, k in pairs if k in reached} - reached:
            reached |= new
        require(reached == {*infected}, "the infected classes are not all linked")


def margin(flow: CheckedFlow, threshold: Threshold) -> Expr:
    """An expression with the sign of 1 - R0."""
    require(len(threshold.spectrum) == 1, "R0 is no single formula")
    require(flow.off_planes.sign(threshold.spectrum[0].cycle) >= NONNEGATIVE, "R0 has no simple threshold")
    return threshold.spectrum[0].margin


def check_forward(flow: CheckedFlow, threshold: Threshold, proof: Forward) -> None:
    require(threshold.is_isolated, "the centre manifold theorem does not apply")
    require_irreducible(flow, threshold)
    free, J = free_states(flow), jacobian(flow, threshold)
    at: Premises = flow.off_planes.given(flow.off_planes.plain(margin(flow, threshold)), proof.pivot)
    require(all(map(flow.is_constant, proof.right.values())), "a null vector varies")
    for name in flow.infected:
        flow.require_constant(proof.left[name], at)
        flow.require_constant(proof.right[name], at)
        require(not at.reduced(at.sum(at.plain(proof.left[j]) * J[j, name] for j in flow.infected)), "no null vector")
    for name in free:
        require(not at.reduced(at.sum(J[name, k] * at.plain(proof.right[k]) for k in free)), "no null vector")
    bend = flow.zero
    for name in flow.infected:
        slope = flow.slopes[name]
        for damping, meaning in flow.field.dampings.items():
            # It multiplies the infected, so its first order is enough. A cap does not bind near the state.
            slope = slope.at(at.slot(damping), at.plain(1 + meaning.args[0] if meaning.op == "exp" else ONE))
        slope = flow.anywhere.reduced(slope)
        for n, j in enumerate(free):
            for k in free[n:] if (first := slope.derivative(at.slot(j))) else []:
                if second := flow.at_state(first.derivative(at.slot(k)), threshold.state):
                    weight = proof.left[name] * proof.right[j] * proof.right[k] / (2 if j == k else 1)
                    bend = bend - at.reduced(second) * at.value(weight)
    at.shows(bend, proof.bend, POSITIVE, "the coefficient a")
