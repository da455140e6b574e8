"""How far the series may be trusted, and the move to the end of the step."""

import math
from typing import NamedTuple

from sirph.engine.code import Value
from sirph.engine.emit import truth
from sirph.engine.problem import Status
from sirph.engine.taylor.frame import Frame
from sirph.engine.taylor.layout import EPSILON, ORDER, TINY, Traits
from sirph.engine.taylor.roots import first_root

_MOST_GROWTH = 16.0
_LEAST_ACCEPTED = 0.125
_LEADING_ORDERS = 4
_SIDESTEP = 2.0**-40
_MOST_SWITCHES = 1e6
_MOST_CHATTER = 200


class Step(NamedTuple):
    """From `start` to `stop`, which is `length` in units of the scale. `next_scale` is the length it could have had."""

    start: Value
    stop: Value
    length: Value
    per_time: Value
    next_scale: Value


def choose_step(f: Frame, traits: Traits) -> Step:
    """Lanes that fail here stop being alive. A lane that is not alive, or must try again, gets a step of 0."""
    start, scale, end = f["time"], f["scale"], f["end"]
    per_time = f.div(f.one, scale)
    implicit = f.is_set("implicit")
    worst, trouble = f.variable(f.zero), f.variable("zeroinitializer", f.mask)
    with f.when(f.put(f"xor i1 {implicit}, true")):
        for variable, value in zip((worst, trouble), state_error(f), strict=True):
            f.set(variable, value)
    error, limit = f.get(worst), f.min(f.min(end, f["change"]), f["reach"])
    if traits.controls:
        error, blind = _control_error(f, error)
        aside = f.add(start, f.mul(f.max(scale, start), f.number(_SIDESTEP)))
        limit = f.select(f.both(blind, f.holds("fresh")), f.min(aside, limit), limit)
    growth = f.variable(f.least(f.min(inverse_root(f, error), f.number(_MOST_GROWTH))))
    least, following = f.mul(start, f.number(EPSILON)), f.variable(f.mul(f.get(growth), scale))
    with f.when(f.put(f"xor i1 {implicit}, true")):
        stalled = f.compare("ole", f.get(following), f.add(least, f.number(TINY)))
        _give_up(f, f.either(f.anywhere(f.get(trouble)), stalled))
    with f.when(implicit):  # its error is known to be small, so only the controls can cut it short
        f.set(following, f.min(f.mul(f.get(following), f.number(0.8)), f["proposal"]))
        cornered = f.compare("ole", scale, f.mul(shortest_step(f), f.number(1.5)))
        f.set(growth, f.select(cornered, f.number(_MOST_GROWTH), f.get(growth)))
    accepted = f.both(f.holds("alive"), f.compare("oge", f.get(growth), f.number(_LEAST_ACCEPTED)))
    stop = f.select(accepted, f.min(f.add(start, f.max(f.mul(f.get(growth), scale), least)), limit), start)
    if traits.controls:
        f.change("fresh", f.compare("ogt", stop, start), f.zero)
    if traits.watches:
        stop, switched = _until_switch(f, start, stop, per_time)
        f.change("fresh", switched, f.one)
    f.count("steps", f.holds("alive"))
    return Step(start, stop, f.mul(f.sub(stop, start), per_time), per_time, f.min(f.get(following), f.max(end, f.one)))


def shortest_step(f: Frame) -> Value:
    """Of the implicit method: a few ticks of the clock."""
    return f.mul(f.max(f["time"], f.mul(f.min(f["end"], f.one), f.number(_SIDESTEP))), f.number(4 * EPSILON))


def _relative_error(f: Frame, row: Value) -> Value:
    """The last terms, in tolerances, against the value or against the leading terms of what starts at 0.

    A series that begins later still is fed through a chain of others, which bound its error.
    """
    size = f.variable(f.abs(f.read(row)))
    empty = f.compare("oeq", f.get(size), f.zero)
    with f.when(f.any(empty)):
        leading = f.zero
        for k in range(_LEADING_ORDERS, 0, -1):
            leading = f.mul(f.add(leading, f.abs(f.read(row, k))), f.number(0.25))
        leading = f.select(truth(f, leading), leading, f.number(math.inf))
        f.set(size, f.select(empty, leading, f.get(size)))
    tail = f.fma(f.abs(f.read(row, ORDER - 1)), f.number(0.125), f.abs(f.read(row, ORDER)))
    return f.mul(tail, f.div(f["strictness"], f.add(f.get(size), f.number(TINY))))


def state_error(f: Frame) -> tuple[Value, Value]:
    """The worst relative error, and where a series is not finite."""
    worst, poison = f.variable(f.zero), f.variable(f.zero)
    with f.each_series() as row:
        error = _relative_error(f, row)
        f.set(worst, f.max(error, f.get(worst)))
        f.set(poison, f.fma(f.add(error, f.add(f.read(row), f.read(row, 1))), f.zero, f.get(poison)))
    return f.get(worst), truth(f, f.get(poison))


def _control_error(f: Frame, error: Value) -> tuple[Value, Value]:
    """The worst error, and where a series is missing.

    That is harmless in a branch that is not taken. But at the root of 0 it hides what comes next, so the step is
    then kept to a sidestep.
    """
    worst, blind = f.variable(error), f.variable("zeroinitializer", f.mask)
    with f.records("controls", 1) as [row]:
        found = _relative_error(f, row)
        missing = f.compare("uge", found, f.number(math.inf))
        f.set(worst, f.max(f.select(missing, f.zero, found), f.get(worst)))
        f.set(blind, f.either(f.get(blind), f.both(missing, f.compare("ord", f.read(row), f.zero))))
    return f.get(worst), f.anywhere(f.get(blind))


def inverse_root(f: Frame, x: Value, order: int = ORDER) -> Value:
    """x^(-1/order) to 3%, since a double's bits are nearly its logarithm."""
    logarithm = f.integers("mul", f.integers("lshr", f.bits(x), 32), round(2**24 / order))
    one = round((1023 * (1 + round(2**24 / order) / 2**24) - 0.045) * 2**52)
    return f.from_bits(f.integers("sub", f"splat (i64 {one})", f.integers("shl", logarithm, 8)))


def _give_up(f: Frame, troubled: Value) -> None:
    """Where the values and their slopes are finite, a method without series may still go on."""
    with f.when(f.any(f.both(troubled, f.holds("alive")))):
        ongoing = f.compare("olt", f["time"], f["end"])
        poison = f.variable(f.zero)
        with f.each_series() as row:
            f.set(poison, f.fma(f.add(f.read(row), f.select(ongoing, f.read(row, 1), f.zero)), f.zero, f.get(poison)))
        f.fail(f.anywhere(truth(f, f.get(poison))), Status.NOT_FINITE)
        f.wait(f.both(troubled, ongoing))


def _until_switch(f: Frame, start: Value, stop: Value, per_time: Value) -> tuple[Value, Value]:
    """End the step just past the first comparison that flips, so that the next step sees it flipped."""
    scratch, length = f.row("scratch"), f.mul(f.sub(stop, start), per_time)
    earliest = f.variable(f.number(math.inf))
    with f.records("watches", 3) as [row, flag, margin]:
        sign = f.select(truth(f, f.read(flag)), f.one, f.number(-1))
        room = f.add(f.max(f.mul(sign, f.read(row)), f.zero), f.read(margin))
        f.write(room, scratch)
        fall = f.variable(f.zero)
        with f.loop(ORDER, 0, -1) as k:
            term = f.mul(sign, f.read(row, k))
            f.write(term, scratch, k)
            f.set(fall, f.mul(f.sub(f.get(fall), f.min(f.zero, term)), length))
        possible = f.compare("ogt", f.get(fall), room)
        with f.when(f.any(possible)):
            f.set(earliest, f.min(first_root(f, f.zero, f.select(possible, length, f.zero)), f.get(earliest)))
    root = f.least(f.get(earliest))
    switched = f.compare("olt", root, f.number(math.inf))
    least = f.max(f.mul(f["nudge"], f["scale"]), f.mul(start, f.number(EPSILON)))
    span = f.max(f.mul(root, f["scale"]), least)
    _count_switches(f, switched, span, f.compare("ogt", stop, start))
    return f.select(f.holds("alive"), f.min(f.add(start, span), stop), start), switched


def _count_switches(f: Frame, switched: Value, span: Value, moved: Value) -> None:
    """A step too short to change any digit would repeat for ever, so each short one is followed by a longer."""
    short = f.compare("olt", span, f.fma(f["scale"], f.number(1e-7), f.mul(f["time"], f.number(1e-11))))
    longer = f.min(f.mul(f["nudge"], f.number(2)), f.number(2.0**-28))
    f.change("nudge", moved, f.select(short, longer, f.number(EPSILON)))
    f.change("chatter", moved, f.max(f.add(f["chatter"], f.select(short, f.one, f.number(-4))), f.zero))
    many = f.compare("ogt", f.count("switches", switched), f.number(_MOST_SWITCHES))
    f.fail(f.either(many, f.compare("ogt", f["chatter"], f.number(_MOST_CHATTER))), Status.TOO_MANY_SWITCHES)


def series_at(f: Frame, row: Value, x: Value) -> Value:
    terms = [f.read(row, k) for k in range(ORDER + 1)]
    return f.select(f.compare("oeq", x, f.zero), terms[0], f.polynomial(terms, x))


def take_step(f: Frame, step: Step) -> None:
    f["time"] = step.stop
    f.change("scale", f.holds("alive"), step.next_scale)
    poison = f.variable(f.zero)
    with f.each_series("states_end") as row:
        value = series_at(f, row, step.length)
        vanished = f.compare("olt", f.abs(value), f.min(f.abs(f.read(row)), f.number(TINY)))
        f.write(f.select(vanished, f.zero, value), row)
        f.set(poison, f.fma(value, f.zero, f.get(poison)))
    overflowed = truth(f, f.get(poison))
    with f.when(f.any(overflowed)):
        f.fail(f.anywhere(overflowed), Status.NOT_FINITE)
