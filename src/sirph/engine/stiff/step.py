"""An implicit step's length and fate. It only gives polynomials: outputs, switches and peaks stay with the driver."""

import math
from functools import cache

from sirph.engine.code import Value, module
from sirph.engine.jit import Library
from sirph.engine.problem import Status
from sirph.engine.stiff.collocation import (
    MOST_ITERATIONS,
    coefficients,
    equations,
    increments,
    iterate,
    linearise,
    stages_function,
    step_error,
)
from sirph.engine.stiff.elimination import solve_function, write_all
from sirph.engine.stiff.radau import PAIRS, STAGES
from sirph.engine.taylor.frame import Frame
from sirph.engine.taylor.layout import ORDER
from sirph.engine.taylor.stepping import inverse_root, shortest_step
from sirph.engine.taylor.turns import hand_back

_LEAST_GROWTH, _MOST_GROWTH = 0.1, 4.0
_SAFETY = 0.85
_AFTER_DIVERGING = 0.3
_MOST_NOISE = 1e-8
"""Of the largest state so far. Longer steps would let rounding errors move what the equations conserve."""
_HARMLESS = 1e-9


@cache
def implicit_step(lanes: int, across: bool) -> Library:
    """`collocate` stands in for `expand`. It also sets `reach`, which is the start where the step must be retried."""
    f = Frame("collocate", lanes, across)
    _fit_length(f)
    hand_back(f)
    with f.when(f.any(f.holds("alive"))):
        _attempt(f)
    return Library(module([f, stages_function(lanes), solve_function(lanes)]))


def _fit_length(f: Frame) -> None:
    """A length that the clock can tell exactly, and that leaves no sliver before the next jump."""
    start, limit = f["time"], f.min(f["end"], f["change"])
    left = f.sub(limit, start)
    length = f.max(f.min(f["scale"], f.mul(left, f.number(0.5))), shortest_step(f))
    reach = f.select(f.compare("oge", f["scale"], left), limit, f.min(f.add(start, length), limit))
    f.change("reach", f.holds("alive"), reach)
    f.change("scale", f.both(f.holds("alive"), f.compare("ogt", left, f.zero)), f.sub(reach, start))
    f.write(f["scale"], f.row("time"), 1)


def _attempt(f: Frame) -> None:
    wanted, per_time = f.both(f.holds("alive"), f.compare("olt", f["time"], f["end"])), f.div(f.one, f["scale"])
    f.run_tape("first")
    with equations(f) as state:
        f.write(f.read(state.row, 1), state.row, ORDER)  # Euler's step, out of the stages' way
    noise = linearise(f, per_time)
    converged, rounds = iterate(f, wanted, per_time)
    error = step_error(f, per_time)
    accepted = f.both(converged, f.compare("ole", error, f.one))
    cornered = f.both(wanted, f.compare("ole", f["scale"], f.mul(shortest_step(f), f.number(1.5))))
    forced = f.both(cornered, f.invert(accepted))
    with f.when(f.any(forced)):
        _force(f, forced, converged)
    with equations(f) as state:
        z = increments(f, state)
        terms = [f.select(accepted, term, f.zero) for term in coefficients(f, z)]
        terms[0] = f.select(forced, z[-1], terms[0])
        write_all(f, [*terms, *[f.zero] * (ORDER - STAGES)], state.row, 1)
    write_all(f, [f["scale"], *[f.zero] * (STAGES - 1)], f.row("time"), 1)
    f.change("reach", f.both(wanted, f.invert(f.either(accepted, forced))), f["time"])
    f["proposal"] = f.mul(f["scale"], _growth(f, error, converged, rounds, noise))
    f.do(f"call void {f.field('derive', 'ptr')}(ptr %context, ptr %work)")


def _growth(f: Frame, error: Value, converged: Value, rounds: Value, noise: Value) -> Value:
    """Newton's method needs more rounds as the step grows, and must not run out of them."""
    growth = f.mul(inverse_root(f, error, STAGES + 1), f.number(_SAFETY))
    by_rounds = f.max(f.div(f.number(MOST_ITERATIONS - 3), rounds), f.sub(f.number(MOST_ITERATIONS - 4), rounds))
    by_noise = f.max(f.div(f.number(_MOST_NOISE), noise), f.number(0.5))
    growth = f.min(f.min(growth, by_rounds), f.min(by_noise, f.number(_MOST_GROWTH)))
    return f.select(converged, f.max(growth, f.number(_LEAST_GROWTH)), f.number(_AFTER_DIVERGING))


def _force(f: Frame, forced: Value, converged: Value) -> None:
    """No step can be shorter, so this one goes straight to its end, by Euler's rule if Newton's method failed.

    That does no harm at the root of 0, or in a transient that dies before the clock can tick. At a pole the run fails.
    """
    harmful = f.variable("zeroinitializer", f.mask)
    with equations(f) as state:
        start, z, euler = f.read(state.row), increments(f, state), f.read(state.row, ORDER)
        # What runs out stops at 0, since the slopes may have no value beyond.
        runs_out = f.both(f.compare("ogt", start, f.zero), f.compare("olt", euler, f.neg(start)))
        end = f.select(converged, z[-1], f.select(runs_out, f.neg(start), euler))
        f.write(f.select(forced, end, z[-1]), state.cells, 2 * STAGES - 1)
        error = f.select(converged, f.min(f.read(state.cells), f.number(math.inf)), f.abs(euler))
        slight = f.compare("ole", error, f.mul(f.max(f.abs(start), f.one), f.number(_HARMLESS)))
        early, late = f.abs(z[PAIRS - 1]), f.abs(f.sub(z[-1], z[PAIRS - 1]))
        dying = f.both(converged, f.compare("olt", late, early))
        f.set(harmful, f.either(f.get(harmful), f.invert(f.either(slight, dying))))
    f.fail(f.both(forced, f.anywhere(f.get(harmful))), Status.NOT_FINITE)
