"""One exact run with its next events in the lanes, since alone it would wait for each event before the next.

One event hardly changes the rates. So the coming jumps are guessed from the present rates, which gives the state before
each, and are then chosen again from those states. Up to the first wrong guess, they are what single steps would take.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import accumulate
from operator import or_

from sirph.algebra.expr import walk
from sirph.engine.code import Code, Value
from sirph.engine.stochastic.frame import Head, Memory, RunFrame
from sirph.engine.stochastic.script import Real, Slots, Truth
from sirph.engine.stochastic.streams import WORDS, Stream, exponential, uniform
from sirph.engine.stochastic.tables import JumpTables
from sirph.engine.stochastic.values import Values, each_rate

_AHEAD = 16
_DRAWN = 4 * _AHEAD
"""Random numbers are made in a loop of their own, where nothing waits for them."""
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
    """The random bits of some events ahead, from position `first` on."""
    code = RunFrame("draw_pairs", memory, first="i64")
    stream = Stream(code, code.cells("stream", WORDS))
    with code.when(code.test("eq", "%first", 0)):
        stream.save(code.cells("stream before", WORDS))
    places = [code.cells(name, _DRAWN).pointer("%first") for name in ("waits", "picks")]
    for k in range(_AHEAD):
        for place in places:
            code.store(stream.next_bits(), place, k, code.whole)
    stream.save()
    return code


def _rewind(memory: Memory) -> RunFrame:
    """Leave the stream as if only `count` of those pairs had been drawn."""
    code = RunFrame("rewind", memory, count="i64")
    Stream(code, code.cells("stream before", WORDS)).save(code.cells("stream", WORDS))
    with code.loop(0, "%count"):
        code.uniforms(2)
    return code


def _shifted(code: Code, x: Value, places: int, filler: Value, kind: str) -> Value:
    lanes = ", ".join(f"i32 {k - places if k >= places else _AHEAD}" for k in range(_AHEAD))
    return code.put(f"shufflevector {kind} {x}, {kind} {filler}, <{_AHEAD} x i32> <{lanes}>")


def _delayed(x: Real, first: Real) -> Real:
    return Real(x.code, _shifted(x.code, x.value, 1, first.value, x.code.real))


def _count_before(code: RunFrame, truth: Truth) -> Real:
    """In how many earlier lanes it holds. As bytes, all lanes fit one register."""
    kind = f"<{_AHEAD} x i8>"
    count = _shifted(code, code.put(f"zext {code.mask} {truth.value} to {kind}"), 1, "zeroinitializer", kind)
    for power in range(_AHEAD.bit_length() - 1):
        count = code.put(f"add {kind} {count}, {_shifted(code, count, 2**power, 'zeroinitializer', kind)}")
    return Real(code, code.put(f"sitofp {kind} {count} to {code.real}"))


def _times(code: RunFrame, waits: Real) -> Real:
    """Added one by one, so that they round as in single steps."""
    time, times = code.lane(code["t"].value, 0), "poison"
    for k in range(_AHEAD):
        time = code.put(f"fadd double {time}, {code.lane(waits.value, k)}")
        times = code.put(f"insertelement {code.real} {times}, double {time}, i64 {k}")
    return Real(code, times)


def _choose(code: RunFrame, states: Slots, picks: Real) -> tuple[list[Truth], Real]:
    """For each jump, where it or an earlier one is taken; and the total rate."""
    sums = list(accumulate(rate for _, rate in each_rate(code, code.plan.highest, states, code["t"])))
    return [picks * sums[-1] < running for running in sums], sums[-1]


def _needs_care(code: RunFrame, states: Slots, rate: Real) -> Truth:
    plan = code.plan
    values, was = Values(code, [plan.finished, *plan.conditions], states), code.cells("was", len(plan.conditions))
    flips = [values.at(test).differs(was[k]) for k, test in enumerate(plan.conditions)]
    return reduce(or_, [~(rate < math.inf), values.at(plan.finished) > 0, *flips])


def _too_late(code: RunFrame, times: Real) -> Truth:
    return ~((times < code["due"].at_most(code["stop"])) & (code["steps"] + _AHEAD < code.job[Head.MOST_STEPS]))


def _look_ahead(memory: Memory) -> RunFrame:
    """Take steps until one needs care, and give what is left of the budget."""
    code = RunFrame("look_ahead", memory, _AHEAD, returns="i64", budget="i64")
    code.states = replace(code.states, shared=True)  # every lane reads the one run
    left, drawn = code.variable("%budget", "i64"), [code.cells(name, _DRAWN) for name in ("waits", "picks")]
    with code.forever() as exit:
        code.leave_unless(code.test("sgt", code.get(left), _DRAWN), exit)
        code.leave_if(code["run"] < 0, exit)
        code.run("draw_pairs", "0")
        with code.loop(0, _DRAWN, _AHEAD) as first:
            with code.when(code.test("slt", first, _DRAWN - _AHEAD)):  # the integer units work beside the logarithms
                code.run("draw_pairs", str(code.index("add", first, _AHEAD)))
            places = [cells.pointer(first) for cells in drawn]
            waits, picks = (uniform(code, code.load(place, kind=code.whole)) for place in places)
            for place, value in zip(places, (exponential(waits), picks), strict=True):
                code.store(value.value, place)
        used = code.variable(0, "i64")
        with code.forever() as spent:
            first = code.get(used)
            code.leave_unless(code.test("slt", first, _DRAWN), spent)
            code.set(used, code.index("add", first, _AHEAD))
            after, stopping = _events(code, *(Real(code, code.load(cells.pointer(first))) for cells in drawn))
            times = after[code.cells("t")]
            last = Real(code, code.splat(code.lane(times.value, _AHEAD - 1)))  # which mostly spares gathering them all
            with code.when(code.any((stopping | _too_late(code, last)).value)):
                stopping |= _too_late(code, times)
                bits = code.put(f"bitcast {code.mask} {stopping.value} to i{_AHEAD}")
                wide = code.put(f"zext i{_AHEAD} {bits} to i64")
                count = code.call("llvm.cttz.i64", "i64", ("i64", wide), ("i1", "false"))
                code.run("rewind", str(code.index("add", first, count)))
                code.leave_unless(code.test("sgt", count, 0), exit)
                _commit(code, after, count, left)
                code.leave_unless("false", spent)
            _commit(code, after, _AHEAD, left)
    code.give(code.get(left))
    return code


def _events(code: RunFrame, waits: Real, picks: Real) -> tuple[dict[Slots, Real], Truth]:
    """What each cell holds after each event, and which events cannot be taken so."""
    plan = code.plan
    before = Slots(code, code.variable("poison", f"[{plan.state_count} x {code.real}]"), stride=_AHEAD)
    after = {code.cells("wait"): waits, code.cells("pick"): picks}
    waits, picks = _delayed(waits, code["wait"]), _delayed(picks, code["pick"])
    guess = [*_choose(code, code.states, picks)[0][:-1], Truth(code, "splat (i1 true)")]
    so_far = changes_by(plan, [_count_before(code, reached) for reached in guess])
    changes = changes_by(plan, [reached.pick(1, 0) for reached in guess])
    for place in range(plan.state_count):
        before[place] = state = code.states[place] + so_far[place] if place in changes else code.states[place]
        if place in changes:
            after[code.states.after(place)] = state + changes[place]
    chosen, rate = _choose(code, before, picks)
    after[code.cells("t")] = _times(code, waits / rate)
    wrong = (Truth(code, code.put(f"xor {code.mask} {a.value}, {b.value}")) for a, b in zip(chosen, guess, strict=True))
    return after, reduce(or_, wrong, _needs_care(code, before, rate))


def _commit(code: RunFrame, after: dict[Slots, Real], count: Value | int, left: Value) -> None:
    for cell, values in after.items():
        code.store(code.lane(values.value, code.index("sub", count, 1)), cell.pointer(), kind="double")
    steps = code.lane(code["steps"].value, 0), code.put(f"sitofp i64 {count} to double")
    code.store(code.put(f"fadd double {steps[0]}, {steps[1]}"), code.cells("steps").pointer(), kind="double")
    code.set(left, code.index("sub", code.get(left), count))
