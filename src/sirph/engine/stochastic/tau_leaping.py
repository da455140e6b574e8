"""Adaptive tau-leaping, with single events wherever a leap would hold few.

Each jump's mean in a leap comes from the Runge-Kutta rule, so means are good to the fourth order. Units leave a state
in one binomial draw that is shared among its exits, so no count turns negative. Those who arrive may leave again in
the same leap. What the leap's own noise would have added to the rates is owed, and paid in the next leap, which
makes variances good to the second order.
"""

import math

from sirph.engine.stochastic.batches import check_counts, share_out
from sirph.engine.stochastic.chain import MAX_COUNT, Fault
from sirph.engine.stochastic.draws import poisson
from sirph.engine.stochastic.frame import Head, Memory, RunFrame
from sirph.engine.stochastic.leap_size import MOST_TURNOVER
from sirph.engine.stochastic.script import REAL, Real
from sirph.engine.stochastic.values import Values

_FEWEST_EVENTS = 30
_BURST = 100
_GROWTH = 1.5


def leap_functions(memory: Memory) -> list[RunFrame]:
    return [_work(memory), _step(memory), _burst(memory), _leap(memory)]


def _work(memory: Memory) -> RunFrame:
    code, plan = RunFrame("work", memory, budget="i64"), memory.plan
    with code.loop(0, "%budget"):
        code.answer_if((code["run"] < 0) | code.failed())
        code.fail_if(code["steps"] > code.job[Head.MOST_STEPS], Fault.TOO_MANY_STEPS)
        with code.given((code["t"] >= code["change"]) | (code.of(plan.gradual or bool(plan.conditions)) > 0)):
            code.run("react")
        finished = Values(code, [plan.finished]).at(plan.finished) > 0
        with code.given(code.ask("record", finished.pick(math.inf, code["t"]), math.inf) < 1):
            code.run("step")
    return code


def _step(memory: Memory) -> RunFrame:
    """One leap, or a burst of single events. `leap` remembers the length that was last found safe."""
    code = RunFrame("step", memory)
    rates, total = code.per_jump("now"), code.new(0)
    code.run("rates", code.states, code["t"], rates)
    with code.loop(0, len(memory.plan.sources)) as jump:
        total.now += rates[jump]
    end = code["due"].at_most(code["change"])
    room = end - code["t"]
    remembered = (code["leap"] > 0).pick(_GROWTH * code["leap"], math.inf)
    code["leap"] = remembered.at_most(MOST_TURNOVER / code.ask("pace", code.states, rates)).at_most(
        room.at_least(code["leap"])
    )
    with code.forever() as too_short:
        # Equal leaps up to the end, so that no short one is left over.
        count = (room / code["leap"]).apply("ceil").at_least(1)
        length = (count < MAX_COUNT).pick(room / count, code["leap"])
        is_worthwhile = (
            (total.now * length >= _FEWEST_EVENTS) & (total.now < math.inf) & (code["t"] + length > code["t"])
        )
        code.leave_if(~is_worthwhile, too_short)
        safe = code.ask("forecast", length)
        with code.given(length <= safe):
            code["leap"] = code["leap"].at_most(safe / _GROWTH)
            code.run("leap", length, (count > 1).pick(code["t"] + length, end))
            code.answer()
        code["leap"] = (safe > 0).pick(0.9 * safe, 0.5 * length)
    code.run("burst")
    return code


def _burst(memory: Memory) -> RunFrame:
    """It ends on an event, never on an output: the wait that passed that output must be kept."""
    code = RunFrame("burst", memory)
    run, left = code["run"], code.variable(_BURST, "i64")
    code["owing"] = 0
    if memory.plan.gradual:
        code.run("react")
    with code.forever():
        code.set(left, code.put(f"call i64 @advance(ptr %lane, ptr %job, i64 {code.get(left)})"))
        with code.when(code.test("sle", code.get(left), 0)):
            code.answer()
        code.run("attend")
        code.answer_if(code["run"].differs(run) | code.failed())
    return code


def _leap(memory: Memory) -> RunFrame:
    code, plan = RunFrame("leap", memory, length=REAL, end=REAL), memory.plan
    means, owed = code.per_jump("means"), code.per_jump("owed")
    with code.given(code["owing"] > 0), code.loop(0, len(plan.sources)) as jump:
        means[jump] += owed[jump].at_most(means[jump]).at_least(-means[jump])
    code.run("shift", means, 1)
    with code.loop(0, plan.state_count + 1) as place:
        code.fail_if(~(code.per_state("lost")[place] < MAX_COUNT), Fault.TOO_LARGE)
    _move_residents(code)
    _move_arrivals(code)
    check_counts(code)
    code["t"], code["steps"] = code.argument("end"), code["steps"] + 1
    if plan.drivers:
        _note_debts(code, code.argument("length"))
    return code


def _move_residents(code: RunFrame) -> None:
    """Those who were there at the start. `expected` becomes the mean of `arrived`, `later` the exits still to come."""
    plan, means = code.plan, code.per_jump("means")
    arrived, expected, later = (code.per_state(name) for name in ("arrived", "expected", "later"))
    with code.loop(0, plan.state_count) as place:
        arrived[place] = expected[place] = later[place] = 0
    with code.loop(0, plan.state_count + 1) as place, code.given(code.per_state("lost")[place] > 0):
        lost, leaving, early = code.per_state("lost")[place], code.new(0), code.new(0)
        with code.when(code.test("slt", place, plan.state_count)):
            count, gained = code.states[place], code.per_state("gained")[place].at_least(0)
            # An arrival is there for half the leap.
            early.now = (count > 0).pick(lost * count / (count + 0.5 * gained), 0).at_most(count)
            leaving.now = code.ask("binomial", count, early.now / count)
            code.states[place], later[place] = count - leaving.now, lost - early.now
        with code.when(code.test("eq", place, plan.state_count)):
            early.now, leaving.now = lost, poisson(code, lost)
        share_out(code, place, leaving.now, means, lost, arrived)
        with code.exits(place) as jump:
            code.add_gains(jump, means[jump] * (early.now / lost), expected)


def _move_arrivals(code: RunFrame) -> None:
    arrived, expected, later = (code.per_state(name) for name in ("arrived", "expected", "later"))
    with code.loop(0, code.plan.state_count) as place:
        leaving = code.ask("binomial", arrived[place], later[place] / expected[place])
        code.states[place] += arrived[place] - leaving
        share_out(code, place, leaving, code.per_jump("means"), code.per_state("lost")[place], code.states)


def _note_debts(code: RunFrame, length: Real) -> None:
    """The noise came in half way, on average. Its effect on a state's own exits is already in the draws."""
    plan, mean_state = code.plan, code.per_state("trial")
    actual, foreseen = code.per_jump("second"), code.per_jump("third")
    code.run("rates", code.states, code["t"], actual)
    code.run("rates", mean_state, code["t"], foreseen)
    code.states[plan.state_count] = mean_state[plan.state_count] = code["owing"] = 1
    with code.loop(0, len(plan.sources)) as jump:
        source = code.source(jump)
        debt = 0.5 * length * (actual[jump] - foreseen[jump] * code.states[source] / mean_state[source])
        code.per_jump("owed")[jump] = (abs(debt) < math.inf).pick(debt, 0)
