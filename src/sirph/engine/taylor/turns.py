"""Which method a run uses: Taylor's, or the implicit one of `engine.stiff`, whichever is cheaper.

Each run decides from its own course, so its neighbours do not change its bits. One that wants the other method waits,
until no lane is left that wants the present one.
"""

from sirph.engine.code import Value
from sirph.engine.problem import Status
from sirph.engine.taylor.frame import Frame
from sirph.engine.taylor.layout import HELD_BACK, TINY
from sirph.engine.taylor.stepping import inverse_root, state_error

LEAST_PATIENCE = 32
"""Taylor steps between two looks for stiffness. It doubles whenever the implicit method hands back."""
_MOST_PATIENCE = 2**16
_USUAL_COST = 8
_STEPS_WORTH_SAVING = 256
_SLOW_STEPS = 3e4
_STEPS_TO_JUDGE = 4096


def judge_progress(f: Frame) -> None:
    """Between Taylor steps: hand over a run that looks stiff and has far to go, and stop one that would never end."""
    due = f.both(f.holds("alive"), f.compare("oge", f["steps"], f.mul(f["patience"], f["dearness"])))
    with f.when(f.any(due)):
        ahead = f.div(f.sub(f["end"], f["time"]), f["scale"])
        smooth = f.div(f.sub(f["change"], f["time"]), f["scale"])
        far = f.both(f.compare("ogt", ahead, f.number(_STEPS_WORTH_SAVING)), f.compare("ogt", smooth, f.number(16)))
        slow = f.both(
            f.compare("ogt", ahead, f.number(_SLOW_STEPS)), f.compare("ogt", f["spent"], f.number(_STEPS_TO_JUDGE))
        )
        stiff = _looks_stiff(f, due)
        _spend(f, due, f["steps"], f.both(stiff, far))
        leaving = f.both(f.both(due, far), f.either(stiff, slow))
        f.change("scale", leaving, f.mul(f["scale"], f.number(_USUAL_COST)))
        f.wait(leaving)


def _spend(f: Frame, due: Value, effort: Value, stiff: Value) -> None:
    f.change("spent", due, f.add(f["spent"], effort))
    f.change("steps", due, f.zero)
    f.fail(f.both(due, f.compare("ogt", f["spent"], f["allowance"])), Status.TOO_MANY_STEPS)
    if f.across:
        projected = f.mul(f["spent"], f.min(f.div(f["end"], f["time"]), f.number(8)))
        long = f.compare("ogt", projected, f["bearable"])
        f.fail(f.both(f.both(due, stiff), long), HELD_BACK)


def _looks_stiff(f: Frame, due: Value) -> Value:
    """A step that stability holds back has middle terms hardly above the tolerance, and the states barely curve."""
    worst = f.variable(f.zero)
    fourth = f.min(f.mul(f["strictness"], f.number(1 / 400)), f.number(3e4))
    eighth = f.mul(f["strictness"], f.number(1 / 2000))
    with f.each_series() as row:
        size = f.add(f.add(f.abs(f.read(row)), f.abs(f.read(row, 1))), f.number(TINY))
        f.change("largest", due, f.max(f.abs(f.read(row)), f["largest"]))
        terms = f.fma(f.abs(f.read(row, 4)), fourth, f.mul(f.abs(f.read(row, 8)), eighth))
        f.set(worst, f.max(f.div(terms, size), f.get(worst)))
    return f.compare("olt", f.greatest(f.get(worst)), f.one)


def hand_back(f: Frame) -> None:
    """Before every few implicit steps: see how far Taylor's method would get from here, for the same effort.

    A trial that failed is longer the next time, since it may first have to damp what Taylor's steps stirred up.
    """
    dearness = f.max(f.mul(f["cost"], f.number(1 / _USUAL_COST)), f.one)
    ahead = f.div(f.sub(f["end"], f["time"]), f["scale"])
    cannot_repay = f.both(
        f.compare("oeq", f["steps"], f.zero), f.compare("olt", ahead, f.fma(dearness, f.number(32), f.number(-128)))
    )
    due = f.either(f.compare("oge", f["steps"], f.intrinsic("sqrt", f["patience"])), cannot_repay)
    due = f.both(f.both(due, f.holds("alive")), f.compare("olt", f["time"], f["end"]))
    with f.when(f.any(due)):
        _spend(f, due, f.fma(f["steps"], f["cost"], f.one), due)
        f.change("dearness", due, dearness)
        f.do(f"call void {f.field('expand', 'ptr')}(ptr %context, ptr %work)")
        error, undefined = state_error(f)
        growth = f.least(f.min(inverse_root(f, error), f.one))
        cheaper = f.both(f.compare("oge", f.mul(growth, f["cost"]), f.one), f.invert(f.anywhere(undefined)))
        patience = f.mul(f["patience"], f.select(cheaper, f.number(2), f.number(0.5)))
        f.change("patience", due, f.min(f.max(patience, f.number(LEAST_PATIENCE)), f.number(_MOST_PATIENCE)))
        f.change("scale", leaving := f.both(due, cheaper), f.mul(f["scale"], growth))
        f.wait(leaving)


def change_method(f: Frame) -> None:
    f["alive"], f["waiting"], f["steps"] = f["waiting"], f.zero, f.zero
    f["reach"] = f.number(float("inf"))
    f.set_field("implicit", f.index("xor", f.field("implicit"), 1))
