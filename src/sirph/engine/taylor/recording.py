"""What is kept of a step: values at the output times, or maxima."""

import math
from collections.abc import Callable

from sirph.engine.code import Index, Value
from sirph.engine.taylor.frame import Frame
from sirph.engine.taylor.layout import ORDER, Traits
from sirph.engine.taylor.roots import first_root, value_and_slope
from sirph.engine.taylor.stepping import Step, series_at

_Reader = Callable[[Value, int], Value]


def record_outputs(f: Frame, traits: Traits, step: Step, last: Value) -> None:
    """The output times from the step's start up to its stop, and the stop itself in the `last` step."""
    bound = f.select(f.holds("alive"), f.select(last, f.number(math.inf), step.stop), f.number(-math.inf))
    # Scratch holds what the lanes need one by one.
    for k, value in enumerate((bound, step.per_time)):
        f.write(value, f.row("scratch"), k)
    with f.when(f.any(f.compare("olt", f["due"], bound))):
        if f.across:
            _record_run(f, traits, 0)
        else:
            runs = f.index("add", f.index("sub", f.field("last_run"), f.field("run")), 1)
            with f.loop(0, f.call("llvm.smin.i64", "i64", ("i64", str(runs)), ("i64", str(f.lanes)))) as lane:
                _record_run(f, traits, lane)
    if traits.tallies:
        _carry_tallies(f, step)


def _record_run(f: Frame, traits: Traits, lane: Index) -> None:
    """Here the lanes hold successive output times, unless they hold groups."""

    def own(row: Index, k: int = 0) -> Value:
        return f.read(row, k) if f.across else f.read_lane(row, k, lane)

    def times_from(position: Index) -> Value:
        address = f.address(f.field("times", "ptr"), position, "double")
        return f.splat(f.load(address, 0, "double")) if f.across else f.load(address)

    cursor = f.address(f.place(f.row("cursor")), lane, "i64")
    bound, per_time, start = own(f.row("scratch")), own(f.row("scratch"), 1), own(f.row("time"))
    origin = f.index("mul", f.index("add", f.field("run"), lane), f.field("run_stride"))
    with f.forever() as exit:
        position = f.load(cursor, 0, "i64")
        times = times_from(position)
        due = f.compare("olt", times, bound)
        f.store(f.lane(times, 0), f.place(f.row("due")), lane, "double")
        f.leave_unless(f.lane(due, 0, "i1"), exit)
        x = f.mul(f.sub(times, start), per_time)
        at_start = f.compare("oeq", x, f.zero)
        with f.records("leaves", 2) as [row, target]:
            terms = [own(row, k) for k in range(ORDER + 1)]
            f.write(f.select(at_start, terms[0], f.polynomial(terms, x)), target)
        if traits.tallies:
            _count(f, own, times_from(f.index("sub", position, 1)), times, start, per_time)
        f["output_time"] = times
        with f.when(f.test("ne", f.load(f.field("outputs", "ptr"), 0, "i64"), 0)):
            f.run_tape("outputs")
        first = f.index("add", origin, f.index("mul", position, f.field("time_stride")))
        asked = f.compare("olt", times, f.number(math.inf))  # what is not yet due is written again later
        store_all(f, "stores", f.address(f.field("values", "ptr"), first, "double"), f.field("entry_stride"), asked)
        f.store(str(f.index("add", position, 1 if f.across else _how_many(f, due))), cursor, 0, "i64")
    if f.across:
        f["due"] = times_from(f.load(cursor, 0, "i64"))


def _how_many(f: Frame, mask: Value) -> Value:
    bits = f.put(f"zext i{f.lanes} {f.put(f'bitcast {f.mask} {mask} to i{f.lanes}')} to i64")
    return f.call("llvm.ctpop.i64", "i64", ("i64", bits))


def store_all(f: Frame, name: str, base: Value, stride: Value, mask: Value) -> None:
    with f.records(name, 3) as [row, entry, count]:
        address = f.address(base, f.index("mul", entry, stride), "double")
        f.prefetch(address, 2 * f.lanes, writing=True)
        f.store_some(f.read(row), address, f.first_lanes(count) if f.across else mask)


def _increase(f: Frame, read: _Reader, row: Value, since: Value, until: Value, start: Value, per_time: Value) -> Value:
    """A tally's gain between two times in the step, as a divided difference, so that nothing cancels."""
    a, b = (f.mul(f.sub(time, start), per_time) for time in (since, until))
    value = slope = read(row, ORDER)
    for k in range(ORDER - 1, 0, -1):
        value = f.fma(value, a, read(row, k))
        slope = f.fma(slope, b, value)
    return f.select(f.compare("olt", since, until), f.mul(slope, f.mul(f.sub(until, since), per_time)), f.zero)


def _count(f: Frame, own: _Reader, before: Value, times: Value, start: Value, per_time: Value) -> None:
    """Before the first time stands that time again, so its count is 0."""
    earlier = f.compare("olt", before, start)
    with f.records("tallies", 3) as [row, target, carried]:
        gain = _increase(f, own, row, f.max(before, start), times, start, per_time)
        f.write(f.add(gain, f.select(earlier, own(carried, 0), f.zero)), target)


def _carry_tallies(f: Frame, step: Step) -> None:
    """Keep what was gained since the last output time."""
    times, cursors = f.field("times", "ptr"), f.place(f.row("cursor"))
    before = "poison"
    for lane in range(f.lanes):
        time = f.load(times, f.index("sub", f.load(cursors, 0 if f.across else lane, "i64"), 1), "double")
        before = f.put(f"insertelement {f.real} {before}, double {time}, i64 {lane}")
    earlier = f.compare("olt", before, step.start)
    with f.records("tallies", 3) as [row, _, carried]:
        gain = _increase(f, f.read, row, f.max(before, step.start), step.stop, step.start, step.per_time)
        f.write(f.add(gain, f.select(earlier, f.read(carried), f.zero)), carried)


def record_peaks(f: Frame, step: Step) -> None:
    """Candidates are the step's start, its turning points and its stop."""
    alive = f.holds("alive")
    with f.records("peaks", 3) as [row, best, when]:

        def offer(mask: Value, value: Value, time: Value) -> None:
            higher = f.both(mask, f.compare("ogt", value, f.read(best)))
            f.update(best, higher, value)
            f.update(when, higher, time)

        offer(alive, f.read(row), step.start)
        ceiling = f.polynomial(
            [f.read(row), *(f.max(f.read(row, k), f.zero) for k in range(1, ORDER + 1))], step.length
        )
        hopeful = f.both(alive, f.compare("ogt", ceiling, f.read(best)))
        with f.when(f.any(hopeful)):
            _turning_points(f, row, step, hopeful, offer)
            offer(hopeful, series_at(f, row, step.length), step.stop)


def _turning_points(f: Frame, row: Value, step: Step, hopeful: Value, offer: Callable[..., None]) -> None:
    scratch = f.row("scratch")
    sign = f.variable(f.select(f.compare("olt", f.read(row, 1), f.zero), f.number(-1), f.one))
    position, going, rounds = f.variable(f.zero), f.variable(hopeful, f.mask), f.variable(0, "i64")
    f.write(f.zero, scratch, ORDER)
    with f.forever() as exit:
        fall, weight = f.variable(f.zero), f.variable(f.mul(f.get(sign), f.number(ORDER)))
        with f.loop(ORDER, 0, -1) as k:
            term = f.mul(f.get(weight), f.read(row, k))
            f.write(term, scratch, f.index("sub", k, 1))
            f.set(fall, f.fma(f.get(fall), step.length, f.max(f.neg(term), f.zero)))
            f.set(weight, f.sub(f.get(weight), f.get(sign)))
        possible = f.both(f.get(going), f.compare("ogt", f.get(fall), f.max(f.read(scratch), f.zero)))
        f.leave_unless(f.any(possible), exit)
        root = first_root(f, f.get(position), f.select(possible, step.length, f.zero))
        found = f.compare("olt", root, f.number(math.inf))
        f.leave_unless(f.any(found), exit)
        offer(found, value_and_slope(f, row, root)[0], f.fma(root, f["scale"], step.start))
        f.set(position, root)
        f.set(going, found)
        f.set(sign, f.neg(f.get(sign)))
        f.set(rounds, f.index("add", f.get(rounds), 1))
        f.leave_unless(f.test("slt", f.get(rounds), ORDER), exit)
