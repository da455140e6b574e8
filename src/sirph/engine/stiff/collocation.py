"""One step's polynomial by Newton's method, and its error.

Each state has cells for the right side of the linear systems, then for its increments Z, then for its noise.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

from sirph.arrays import Array
from sirph.engine.code import Index, Value
from sirph.engine.jit import aligned_zeros
from sirph.engine.stiff import radau
from sirph.engine.stiff.elimination import factor, read_all, write_all
from sirph.engine.stiff.radau import PAIRS, STAGES
from sirph.engine.taylor.frame import Frame
from sirph.engine.taylor.layout import EPSILON, TINY

CELLS_OF_A_STATE = 2 * STAGES + 1
MOST_ITERATIONS = 12
_NOISE = 2 * STAGES
_MATRICES = {
    "node_slopes": radau.SLOPES,
    "to_pairs": radau.TO_PAIRS,
    "from_pairs": radau.FROM_PAIRS,
    "check_values": radau.CHECK_VALUES,
    "check_slopes": radau.CHECK_SLOPES,
}
_NEWTON_SLACK = 32
_LEFT_BY_NEWTON = 0.01
"""In tolerances. This adds up over the steps, whereas the method's own error at their ends is far smaller."""


class StateRecord(NamedTuple):
    row: Value
    cells: Value
    magnitude: Value


@contextmanager
def equations(f: Frame) -> Iterator[StateRecord]:
    with f.records("equations", 3) as record:
        yield StateRecord(*record)


def increments(f: Frame, state: StateRecord) -> list[Value]:
    return [f.read(state.cells, STAGES + k) for k in range(STAGES)]


def _call(f: Frame, name: str) -> None:
    f.do(f"call void @{name}(ptr %context, ptr %work)")


def _times(f: Frame, name: str, vector: Sequence[Value]) -> list[Value]:
    """One of the method's matrices times a vector. Its entries lie in memory as whole vectors, ready to multiply."""
    matrix, entries = _MATRICES[name], f.field(name, "ptr")
    sums = [f.mul(f.load(entries, row), vector[0]) for row in range(len(matrix))]
    for k, value in enumerate(vector[1:], 1):
        sums = [f.fma(f.load(entries, k * len(matrix) + row), value, total) for row, total in enumerate(sums)]
    return sums


@cache
def matrices(lanes: int) -> dict[str, Array]:
    """By their fields of the context, each over (column, row, lane)."""
    spread = {name: aligned_zeros(*matrix.T.shape, lanes) for name, matrix in _MATRICES.items()}
    for name, matrix in _MATRICES.items():
        spread[name][:] = matrix.T[..., None]
    return spread


def _modulus(f: Frame, state: StateRecord, pair: int) -> Value:
    """Up to 1.4 times too large, but nothing is squared, so it cannot underflow."""
    return f.add(f.abs(f.read(state.cells, 2 * pair)), f.abs(f.read(state.cells, 2 * pair + 1)))


def _largest(f: Frame, values: Sequence[Value]) -> Value:
    return values[0] if len(values) == 1 else f.max(_largest(f, values[::2]), _largest(f, values[1::2]))


def _in_tolerances(f: Frame, state: StateRecord, error: Value, middle: Value, end: Value, slack: float) -> Value:
    """What is beyond `slack` times the noise, against the state's size in the step. Infinite for NaN."""
    start = f.read(state.row)
    size = _largest(f, [f.abs(value) for value in (start, f.add(start, middle), f.add(start, end))])
    noise = f.fma(f.fma(size, f.number(4 * EPSILON), f.read(state.cells, _NOISE)), f.number(slack), f.number(4 * TINY))
    share = f.div(f.max(f.zero, f.sub(error, noise)), f.add(size, f.number(TINY)))
    found = f.mul(share, f["strictness"])
    return f.min(found, f.number(math.inf))


def stages_function(lanes: int) -> Frame:
    """`stages` works out the slopes at every stage. One reading of the tape serves them all."""
    f = Frame("stages", lanes, False)
    tape = f.field("stages", "ptr")
    cursor = f.variable(f.address(tape, 1, "i64"), "ptr")
    with f.loop(0, f.load(tape, 0, "i64")):
        record = f.get(cursor)
        count, target = f.load(record, 0, "i64"), f.load(record, 1, "i64")
        f.set(cursor, f.address(record, f.index("add", f.index("mul", count, 2), 2), "i64"))

        def add_product(i: Index, *sums: Value) -> list[Value]:
            term = f.address(record, i, "[2 x i64]")
            a: Index
            b: Index
            a, step_a, b, step_b = (f.load(term, k, "i64") for k in range(2, 6))
            found = []
            for total in sums:
                found.append(f.fma(f.read(a), f.read(b), total))
                a, b = f.index("add", a, step_a), f.index("add", b, step_b)
            return found

        with f.when(f.test("ne", count, 0)):
            write_all(f, f.fold((0, count, 2), [f.zero] * STAGES, add_product), target)
        with f.when(f.test("eq", count, 0)):
            f.evaluate(f.put(f"inttoptr i64 {target} to ptr"))
    return f


def linearise(f: Frame, per_time: Value) -> Value:
    """Factor at the step's start, and find how far rounding in the slopes can move each state.

    Gives the largest such noise against the largest state so far. A derivative that does not exist counts as 0.
    """
    with f.loop(f.field("sums_start"), f.field("sums_end"), 8 * f.lanes) as cell:
        f.write(f.zero, cell)
    f.run_tape("partials")
    for name in ("chain_rule", "roundings"):
        with f.records(name, 3) as [target, a, b]:
            product = f.mul(f.read(a), f.read(b))
            finite = f.compare("olt", f.abs(product), f.number(math.inf))
            term = f.select(finite, f.abs(product) if name == "roundings" else product, f.zero)
            f.write(f.add(f.read(target), term), target)
    factor(f, per_time)
    phase = f.variable(f.one)
    with equations(f) as state:
        # Phases that vary irregularly keep the noise of two states from cancelling in a third.
        f.set(phase, f.fma(f.mul(f.get(phase), f.get(phase)), f.number(-1.9), f.one))
        noise = f.mul(f.read(state.magnitude), f.number(EPSILON))
        write_all(f, [noise, f.mul(noise, f.get(phase)), *[f.zero] * (STAGES - 2)], state.cells)
    _call(f, "solve")
    noisiest, largest = f.variable(f.zero), f.variable(f.max(f["largest"], f.number(TINY)))
    with equations(f) as state:
        noise = _modulus(f, state, 0)
        f.write(noise, state.cells, _NOISE)
        f.set(noisiest, f.max(noise, f.get(noisiest)))
        f.set(largest, f.max(f.abs(f.read(state.row)), f.get(largest)))
    f.change("largest", f.holds("alive"), f.get(largest))
    return f.div(f.greatest(f.get(noisiest)), f.greatest(f.get(largest)))


def _set_clock(f: Frame, points: Array, tape: str) -> None:
    write_all(f, [f.fma(f.number(x), f["scale"], f["time"]) for x in points], f.row("time"), 1)
    f.run_tape(tape)


def iterate(f: Frame, wanted: Value, per_time: Value) -> tuple[Value, Value]:
    """Newton's method from increments of 0. Gives the lanes in which it converged, and how many rounds each took."""
    _set_clock(f, radau.NODES, "clockwork")
    with equations(f) as state:
        write_all(f, [f.zero] * STAGES, state.cells, STAGES)
        write_all(f, [f.read(state.row)] * STAGES, state.row, 1)
    going, converged = f.variable(wanted, f.mask), f.variable("zeroinitializer", f.mask)
    rounds, previous = f.variable(f.zero), f.variable(f.zero)
    with f.forever() as exit:
        active = f.get(going)
        f.leave_unless(f.any(active), exit)
        change = _newton_round(f, active, per_time, f.any(f.compare("ogt", f.get(rounds), f.zero)))
        f.set(rounds, taken := f.add(f.get(rounds), f.select(active, f.one, f.zero)))
        # A small change alone proves nothing where the Jacobian is incomplete, so it must also have shrunk.
        rate = f.div(change, f.get(previous))
        small = f.compare("olt", f.mul(change, f.max(rate, f.number(0.03))), f.number(_LEFT_BY_NEWTON))
        done = f.both(small, f.compare("olt", rate, f.number(0.5)))
        done = f.either(done, f.both(f.compare("oeq", change, f.zero), f.compare("ogt", taken, f.one)))
        diverging = f.both(f.compare("ogt", rate, f.number(2)), f.compare("ogt", taken, f.number(3)))
        spent = f.either(
            f.compare("oge", taken, f.number(MOST_ITERATIONS)), f.compare("oeq", change, f.number(math.inf))
        )
        f.set(converged, f.either(f.get(converged), f.both(active, done)))
        f.set(going, f.both(active, f.invert(f.either(done, f.either(diverging, spent)))))
        f.set(previous, change)
    return f.get(converged), f.get(rounds)


def _newton_round(f: Frame, active: Value, per_time: Value, has_moved: Value) -> Value:
    """Gives the largest change, in tolerances."""
    _call(f, "stages")
    with equations(f) as state:
        defects = [f.variable(slope) for slope in read_all(f, state.cells)]
        with f.when(has_moved):
            for defect, slope in zip(defects, _times(f, "node_slopes", increments(f, state)), strict=True):
                f.set(defect, f.fma(f.neg(slope), per_time, f.get(defect)))
        write_all(f, _times(f, "to_pairs", list(map(f.get, defects))), state.cells)
    _call(f, "solve")
    worst = f.variable(f.zero)
    with equations(f) as state:
        changes = _times(f, "from_pairs", read_all(f, state.cells))
        # A choice between the new value and the old would become a masked store, which some processors do slowly.
        new = [f.add(z, f.select(active, dz, f.zero)) for z, dz in zip(increments(f, state), changes, strict=True)]
        write_all(f, new, state.cells, STAGES)
        start = f.read(state.row)
        write_all(f, [f.add(start, z) for z in new], state.row, 1)
        largest = _largest(f, [f.abs(change) for change in changes])
        f.set(worst, f.max(_in_tolerances(f, state, largest, new[PAIRS - 1], new[-1], _NEWTON_SLACK), f.get(worst)))
    return f.greatest(f.get(worst))


def step_error(f: Frame, per_time: Value) -> Value:
    """The largest error within the step, in tolerances. Each state's own is left in its first cell.

    A defect d moves a slow state by about h*d/shift, and a fast one by d over its rate. Solving gives both.
    """
    _set_clock(f, radau.CHECKS, "clockwork_checks")
    with equations(f) as state:
        start = f.read(state.row)
        write_all(f, [f.add(start, z) for z in _times(f, "check_values", increments(f, state))], state.row, 1)
    _call(f, "stages")
    with equations(f) as state:
        slopes = _times(f, "check_slopes", increments(f, state))
        defects = [f.fma(f.neg(a), per_time, b) for a, b in zip(slopes, read_all(f, state.cells, PAIRS), strict=True)]
        write_all(f, [part for defect in defects for part in (defect, f.zero)], state.cells)
    _call(f, "solve")
    worst = f.variable(f.zero)
    with equations(f) as state:
        moduli = [_modulus(f, state, pair) for pair in range(PAIRS)]
        error = f.fma(f.add(f.add(*moduli[:2]), f.add(*moduli[2:])), f.zero, _largest(f, moduli))  # keeps any NaN
        f.write(error, state.cells)
        z = increments(f, state)
        f.set(worst, f.max(_in_tolerances(f, state, error, z[PAIRS - 1], z[-1], 1), f.get(worst)))
    return f.greatest(f.get(worst))


def coefficients(f: Frame, z: Sequence[Value]) -> list[Value]:
    """Of x to x^STAGES. Divided differences lose no digits, as a matrix would."""
    knots, terms = radau.KNOTS, [f.zero, *z]
    for order in range(1, STAGES + 1):
        for k in range(STAGES, order - 1, -1):
            terms[k] = f.mul(f.sub(terms[k], terms[k - 1]), f.number(1 / (knots[k] - knots[k - order])))
    for first in range(STAGES - 1, 0, -1):
        for k in range(first, STAGES):
            terms[k] = f.fma(terms[k + 1], f.number(-knots[first]), terms[k])
    return terms[1:]
