"""The loop over runs and steps. All that it knows is in the workspace, so it can pause after any step."""

import math
from functools import cache

from sirph.engine.code import Value, module
from sirph.engine.emit import truth
from sirph.engine.jit import Library, has_feature
from sirph.engine.problem import Status
from sirph.engine.taylor.frame import Frame
from sirph.engine.taylor.layout import Traits
from sirph.engine.taylor.recording import record_outputs, record_peaks, store_all
from sirph.engine.taylor.roots import root_function
from sirph.engine.taylor.stepping import choose_step, take_step
from sirph.engine.taylor.turns import LEAST_PATIENCE, change_method, judge_progress

_MOST_CASCADES = 100
_FLUSH_TO_ZERO = 0x8000


@cache
def driver(lanes: int, traits: Traits) -> Library:
    """`drive(context, work, until, steps)` takes at most that many steps, and gives 1 if runs are left.

    It also pauses where a run wants the implicit method and the context does not have it yet.
    """
    f = Frame("drive", lanes, traits.across, "i64", until="double", steps="i64")
    saved = _without_denormals(f)
    left = f.variable("%steps", "i64")
    with f.forever() as exit:
        unfinished = f.test("sle", f.field("run"), f.field("last_run"))
        f.leave_unless(unfinished, exit)
        f.leave_unless(f.test("sgt", f.get(left), 0), exit)
        f.leave_unless(f.test("ne", _method(f), 0), exit)
        f.set(left, f.index("sub", f.get(left), 1))
        fresh = f.test("eq", f.field("underway"), 0)
        with f.when(f.is_set("underway")):
            _step(f, traits)
        with f.when(fresh):
            _begin(f, traits)
        _settle(f, traits, fresh)
        f.set_field("expansions", f.index("add", f.field("expansions"), 1))
        with f.when(f.test("eq", f.field("implicit"), 0)):
            judge_progress(f)
        with f.when(f.put(f"xor i1 {f.any(f.holds('alive'))}, true")):
            waiting = f.any(f.holds("waiting"))
            with f.when(waiting):
                change_method(f)
            with f.when(f.put(f"xor i1 {waiting}, true")):
                _finish(f, traits)
    if saved:
        f.call("llvm.x86.sse.ldmxcsr", "void", ("ptr", saved))
    f.give(f.put(f"zext i1 {unfinished} to i64"))
    return Library(module([f, root_function(lanes)] if traits.watches or traits.seeking else [f]))


def _method(f: Frame) -> Value:
    """The address of the function that gives a step's polynomials."""
    return f.put(f"select i1 {f.is_set('implicit')}, i64 {f.field('collocate')}, i64 {f.field('expand')}")


def _without_denormals(f: Frame) -> Value | None:
    """Some x86 processors take a hundred times as long over them."""
    if not has_feature("sse2"):
        return None
    saved = f.variable(0, "i32")
    f.call("llvm.x86.sse.stmxcsr", "void", ("ptr", saved))
    f.call(
        "llvm.x86.sse.ldmxcsr", "void", ("ptr", f.variable(f.put(f"or i32 {f.get(saved)}, {_FLUSH_TO_ZERO}"), "i32"))
    )
    return saved


def _begin(f: Frame, traits: Traits) -> None:
    f.set_field("underway", 1)
    for name in ("time", "status", "settled", "steps", "spent", "largest", "switches", "chatter", "cursor", "due"):
        f[name] = f.zero
    f["scale"] = f["dearness"] = f["alive"] = f["fresh"] = f.one
    f["patience"] = f.number(LEAST_PATIENCE)
    f["change"] = f["reach"] = f.number(math.inf)
    f["nudge"], f["end"] = f.number(2.0**-52), f.splat("%until")
    run, last = f.field("run"), f.field("last_run")
    with f.records("batch", 2) as [row, address]:
        column = f.put(f"inttoptr i64 {address} to ptr")
        if f.across:
            value = f.splat(f.load(column, run, "double"))
        else:
            # Lanes without a run repeat the first.
            first = f.splat(f.load(column, run, "double"))
            mask = f.first_lanes(f.index("add", f.index("sub", last, run), 1))
            arguments = ("ptr", f.address(column, run, "double")), ("i32", "8"), (f.mask, mask), (f.real, first)
            value = f.call(f"llvm.masked.load.v{f.lanes}f64.p0", f.real, *arguments)
        f.prefetch(f.address(column, run, "double"), f.lanes * 2, writing=False)
        f.write(value, row)
        f.fail(f.compare("uno", value, value), Status.NOT_FINITE)
    f.run_tape("setup")


def _step(f: Frame, traits: Traits) -> None:
    """Where something may happen at the very end, a last step of length 0 records it."""
    f.write(f["scale"], f.row("time"), 1)
    f.do(f"call void {f.put(f'inttoptr i64 {_method(f)} to ptr')}(ptr %context, ptr %work)")
    step = choose_step(f, traits)
    last = f.compare("oge", step.start if traits.seeking or traits.triggers else step.stop, f["end"])
    if traits.seeking:
        record_peaks(f, step)
    elif not traits.surveying:
        record_outputs(f, traits, step, last)
    take_step(f, step)
    f.change("alive", last, f.zero)


def _settle(f: Frame, traits: Traits, fresh: Value) -> None:
    """Between steps: triggers fire, schedules move on, and the stop condition is tested."""
    if traits.schedules or traits.triggers:
        stale = f.variable(f.put(f"or i1 {fresh}, {f.any(f.compare('oge', f['time'], f['change']))}"), "i1")
        if traits.triggers:
            _fire(f, stale)
        with f.when(f.get(stale)):
            f.change("fresh", f.compare("oge", f["time"], f["change"]), f.one)
            f.run_tape("held")
            change = f.variable(f.number(math.inf))
            with f.records("changes", 1) as [row]:
                ahead = f.compare("ogt", f.read(row), f["time"])
                f.set(change, f.select(ahead, f.min(f.read(row), f.get(change)), f.get(change)))
            f["change"] = f.least(f.get(change))
    if traits.seeking:
        f.run_tape("stop")
        stopping = f.both(f.both(f.holds("stopping"), f.holds("alive")), f.compare("ogt", f["time"], f.zero))
        f.change("settled", stopping, f.one)
        f.change("end", stopping, f["time"])


def _fire(f: Frame, stale: Value) -> None:
    """Conditions are judged together. Triggers that fire together then act in their order, and may set off others."""
    rounds = f.variable(0, "i64")
    with f.forever() as exit:
        f["firing"] = f.zero
        with f.records("triggers", 4) as [wakes, firing, conditions, _]:
            f.write(f.zero, firing)
            with f.when(f.any(f.compare("oge", f["time"], f.read(wakes)))):
                f.evaluate(f.put(f"inttoptr i64 {conditions} to ptr"))
                f["firing"] = f.add(f["firing"], f.read(firing))
        f.leave_unless(f.any(f.holds("firing")), exit)
        with f.records("triggers", 4) as [_, firing, _, assignments], f.when(f.any(truth(f, f.read(firing)))):
            f.evaluate(f.put(f"inttoptr i64 {assignments} to ptr"))
        f.change("fresh", f.holds("firing"), f.one)
        f.set(stale, "true")
        f.set(rounds, f.index("add", f.get(rounds), 1))
        many = f.compare("ogt", f.count("switches", f.holds("firing")), f.number(2e6))
        endless = f.either(many, f.splat(f.test("sgt", f.get(rounds), _MOST_CASCADES), "i1"))
        f.fail(f.both(f.holds("firing"), endless), Status.TOO_MANY_SWITCHES)


def _finish(f: Frame, traits: Traits) -> None:
    if traits.surveying:
        f.run_tape("finals")
    run = f.field("run")
    base = f.address(f.field("summary", "ptr"), f.index("mul", run, f.field("summary_run_stride")), "double")
    mask = f.first_lanes(f.index("add", f.index("sub", f.field("last_run"), run), 1))
    store_all(f, "summaries", base, f.field("summary_entry_stride"), mask)
    f.set_field("run", f.index("add", run, 1 if f.across else f.lanes))
    f.set_field("underway", 0)
    f.set_field("implicit", 0)
