"""Where a polynomial first turns negative, in every lane at once."""

import math

from sirph.engine.code import Value
from sirph.engine.taylor.frame import Frame
from sirph.engine.taylor.layout import ORDER

_FIRST_STRIDE, _LAST_STRIDE = 2.0**-34, 2.0**-13
"""The least stride grows from the one to the other, or a root of high order would be approached without end."""
_PRECISION = 2.0**-52
_MOST_REFINEMENTS = 70


def first_root(f: Frame, start: Value, stop: Value) -> Value:
    """For the polynomial in `scratch`, taken as not negative at `start`. Infinite if there is none before `stop`."""
    return f.put(f"call {f.real} @root(ptr %context, ptr %work, {f.real} {start}, {f.real} {stop})")


def root_function(lanes: int) -> Frame:
    real = f"<{lanes} x double>"
    f = Frame("root", lanes, False, real, start=real, stop=real)
    low, high = _bracket(f)
    found = f.compare("olt", high, f.number(math.inf))
    with f.when(f.any(found)):
        f.give(f.select(found, _refine(f, low, high, found), high))
    f.give(high)
    return f


def value_and_slope(f: Frame, row: int | Value, x: Value) -> tuple[Value, Value]:
    value, slope = f.variable(f.read(row, ORDER)), f.variable(f.zero)
    with f.loop(ORDER - 1, -1, -1) as k:
        f.set(slope, f.fma(f.get(slope), x, f.get(value)))
        f.set(value, f.fma(f.get(value), x, f.read(row, k)))
    return f.get(value), f.get(slope)


def _bracket(f: Frame) -> tuple[Value, Value]:
    """March on as far as a bound on the second derivative proves that there is no root, so that none is skipped."""
    scratch = f.row("scratch")
    size, rise, bend = (f.variable(f.zero) for _ in range(3))
    with f.loop(ORDER, -1, -1) as k:
        f.set(bend, f.fma(f.get(bend), "%stop", f.get(rise)))
        f.set(rise, f.fma(f.get(rise), "%stop", f.get(size)))
        f.set(size, f.fma(f.get(size), "%stop", f.max(f.neg(f.read(scratch, k)), f.zero)))
    unit = f.div(f.one, f.max(f.get(size), f.number(1e-300)))  # keeps the squares below in range
    curvature = f.max(f.mul(f.mul(f.get(bend), unit), f.number(2)), f.number(1e-100))
    low, high, x = f.variable("%start"), f.variable(f.number(math.inf)), f.variable("%start")
    going = f.variable(f.compare("olt", "%start", "%stop"), f.mask)
    stride = f.variable(f.number(_FIRST_STRIDE))
    with f.forever() as exit:
        f.leave_unless(f.any(f.get(going)), exit)
        here, on = f.get(x), f.get(going)
        value, slope = (f.mul(part, unit) for part in value_and_slope(f, scratch, here))
        crossed = f.both(f.both(on, f.compare("olt", value, f.zero)), f.compare("ogt", here, "%start"))
        f.set(high, f.select(crossed, here, f.get(high)))
        on = f.both(f.both(on, f.invert(crossed)), f.compare("olt", here, "%stop"))
        f.set(going, f.both(on, f.compare("ord", value, slope)))
        f.set(low, f.select(on, here, f.get(low)))
        twice = f.mul(f.max(value, f.zero), f.number(2))
        root = f.intrinsic("sqrt", f.fma(twice, curvature, f.mul(slope, slope)))
        falling = f.compare("olt", slope, f.zero)
        safe = f.div(f.select(falling, twice, f.add(root, slope)), f.select(falling, f.sub(root, slope), curvature))
        f.set(x, f.min(f.add(here, f.max(safe, f.mul("%stop", f.get(stride)))), "%stop"))
        f.set(stride, f.min(f.mul(f.get(stride), f.number(1.25)), f.number(_LAST_STRIDE)))
    return f.get(low), f.get(high)


def _refine(f: Frame, first: Value, last: Value, found: Value) -> Value:
    """Newton's method, with bisection where it leaves the bracket."""
    low, high, x, going = f.variable(first), f.variable(last), f.variable(last), f.variable(found, f.mask)
    rounds = f.variable(0, "i64")
    with f.forever() as exit:
        here = f.get(x)
        value, slope = value_and_slope(f, f.row("scratch"), here)
        beyond = f.compare("olt", value, f.zero)
        a, b = f.select(beyond, f.get(low), here), f.select(beyond, here, f.get(high))
        newton = f.sub(here, f.div(value, slope))
        inside = f.both(f.compare("oge", newton, a), f.compare("ole", newton, b))
        onward = f.select(inside, newton, f.mul(f.add(a, b), f.number(0.5)))
        f.set(low, a)
        f.set(high, b)
        f.set(x, f.select(f.get(going), onward, here))
        moved = f.compare("ogt", f.abs(f.sub(onward, here)), f.mul("%stop", f.number(_PRECISION)))
        f.set(going, f.both(f.get(going), moved))
        f.set(rounds, f.index("add", f.get(rounds), 1))
        f.leave_unless(f.any(f.get(going)), exit)
        f.leave_unless(f.test("slt", f.get(rounds), _MOST_REFINEMENTS), exit)
    return f.get(x)
