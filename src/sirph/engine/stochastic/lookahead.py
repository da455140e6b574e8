"""One exact run with its next events in the lanes, since alone it would wait for each event before the next.

One event hardly changes the rates. So the coming jumps are guessed from the present rates, which gives the state before
each, and are then chosen again from those states. Up to the first wrong guess, they are what single steps would take.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import accumulate
from operator import add, or_

from sirph.algebra.expr import walk
from sirph.engine.code import Value
from sirph.engine.stochastic.frame import Head, Memory, RunFrame
from sirph.engine.stochastic.script import Real, Slots, Truth
from sirph.engine.stochastic.streams import WORDS, Stream, exponential, uniform
from sirph.engine.stochastic.tables import JumpTables
from sirph.engine.stochastic.values import Values, each_rate

_AHEAD = 16
_MOST_JUMPS = 32


def can_look_ahead(memory: Memory) -> bool:
    plan = memory.plan
    nodes = walk([*plan.states, *plan.highest, plan.finished, *plan.conditions])
    is_plain = not plan.gradual and not any(node.shape for node in nodes)
    return memory.lanes == 1 and 0 < len(plan.sources) <= _MOST_JUMPS and is_plain


def lookahead_functions(memory: Memory) -> list[RunFrame]:
    return [_look_ahead(memory), _draw_pairs(memory), _rewind(memory)] if can_look_ahead(memory) else []


def changes_by(plan: JumpTables, reached: Sequence[Real]) -> dict[int, Real]:
    """The change of each place, by the first jump for which `reached` is 1."""
    changes: dict[int, Real] = {}
    for k, (source, gains) in enumerate(zip(plan.sources, plan.gains, strict=True)):
        taken = reached[k] - reached[k - 1] if k else reached[k]
        for place, change in [(source, -1)] * (source < plan.state_count) + gains:
            changes[place] = changes[place] + taken * change if place in changes else taken * change
    return changes


def _draw_pairs(memory: Memory) -> RunFrame:
    """The random bits of the events ahead."""
    code = RunFrame("draw_pairs", memory)
    stream = Stream(code, code.cells("stream", WORDS))
    stream.save(code.cells("stream before", WORDS))
    for k in range(_AHEAD):
        for name in ("waits", "picks"):
            code.store(stream.next_bits(), code.cells(name, _AHEAD).pointer(k), kind=code.whole)
    stream.save()
    return code


def _rewind(memory: Memory) -> RunFrame:
    """Leave the stream as if only `count` of those pairs had been drawn."""
    code = RunFrame("rewind", memory, count="i64")
    Stream(code, code.cells("stream before", WORDS)).save(code.cells("stream", WORDS))
    with code.loop(0, "%count"):
        code.uniforms(2)
    return code


def _shifted(x: Real, places: int, filler: Real) -> Real:
    lanes = ", ".join(f"i32 {k - places if k >= places else _AHEAD}" for k in range(_AHEAD))
    real = x.code.real
    return Real(
        x.code, x.code.put(f"shufflevector {real} {x.value}, {real} {filler.value}, <{_AHEAD} x i32> <{lanes}>")
    )


def _running_total(x: Real) -> Real:
    """Exact, for whole numbers."""
    for power in range(_AHEAD.bit_length() - 1):
        x += _shifted(x, 2**power, x.code.of(0))
    return x


def _times(code: RunFrame, waits: Real) -> Real:
    """Added one by one, so that they round as in single steps."""
    time, times = code.lane(code["t"].value, 0), "poison"
    for k in range(_AHEAD):
        time = code.put(f"fadd double {time}, {code.lane(waits.value, k)}")
        times = code.put(f"insertelement {code.real} {times}, double {time}, i64 {k}")
    return Real(code, times)


def _choose(code: RunFrame, states: Slots, picks: Real) -> tuple[list[Real], Real]:
    """For each jump, 1 where it or an earlier one is taken; and the total rate."""
    sums = list(accumulate(rate for _, rate in each_rate(code, code.plan.highest, states, code["t"])))
    return [(picks * sums[-1] < running).pick(1, 0) for running in sums], sums[-1]


def _needs_care(code: RunFrame, states: Slots, rate: Real, times: Real) -> Truth:
    plan = code.plan
    values, was = Values(code, [plan.finished, *plan.conditions], states), code.cells("was", len(plan.conditions))
    flips = [values.at(test).differs(was[k]) for k, test in enumerate(plan.conditions)]
    in_time = (times < code["due"].at_most(code["stop"])) & (code["steps"] + _AHEAD < code.job[Head.MOST_STEPS])
    return reduce(or_, [~(in_time & (rate < math.inf)), values.at(plan.finished) > 0, *flips])


def _look_ahead(memory: Memory) -> RunFrame:
    """Take steps until one needs care, and give what is left of the budget."""
    code, plan = RunFrame("look_ahead", memory, _AHEAD, returns="i64", budget="i64"), memory.plan
    code.states = replace(code.states, shared=True)  # every lane reads the one run
    before = Slots(code, code.variable("poison", f"[{plan.state_count} x {code.real}]"), stride=_AHEAD)
    left = code.variable("%budget", "i64")
    with code.forever() as exit:
        code.leave_unless(code.test("sgt", code.get(left), _AHEAD), exit)
        code.leave_if(code["run"] < 0, exit)
        code.run("draw_pairs")
        drawn = (code.load(code.cells(name, _AHEAD).pointer(), kind=code.whole) for name in ("waits", "picks"))
        waits, picks = (uniform(code, bits) for bits in drawn)
        after = {code.cells("wait"): (waits := exponential(waits)), code.cells("pick"): picks}
        waits, picks = _shifted(waits, 1, code["wait"]), _shifted(picks, 1, code["pick"])
        guess, _ = _choose(code, code.states, picks)
        changes = changes_by(plan, guess)
        for place in range(plan.state_count):
            before[place] = state = code.states[place]
            if place in changes:
                after[code.states.after(place)] = state = state + _running_total(changes[place])
                before[place] = state - changes[place]
        chosen, rate = _choose(code, before, picks)
        after[code.cells("t")] = times = _times(code, waits / rate)
        after[code.cells("steps")] = code["steps"] + _running_total(code.of(1))
        stopping = _needs_care(code, before, rate, times) | reduce(add, chosen).differs(reduce(add, guess))
        is_cut = code.any(stopping.value)
        with code.when(is_cut):
            bits = code.put(f"zext i{_AHEAD} {code.put(f'bitcast {code.mask} {stopping.value} to i{_AHEAD}')} to i64")
            count = code.call("llvm.cttz.i64", "i64", ("i64", bits), ("i1", "false"))
            code.run("rewind", count)
            code.leave_unless(code.test("sgt", count, 0), exit)
            _commit(code, after, count, left)
        with code.when(code.put(f"xor i1 {is_cut}, true")):
            _commit(code, after, _AHEAD, left)
    code.give(code.get(left))
    return code


def _commit(code: RunFrame, after: dict[Slots, Real], count: Value | int, left: Value) -> None:
    for cell, values in after.items():
        code.store(code.lane(values.value, code.index("sub", count, 1)), cell.pointer(), kind="double")
    code.set(left, code.index("sub", code.get(left), count))
