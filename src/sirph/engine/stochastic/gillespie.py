"""Event by event: the direct method of Gillespie (1977), with a run in each lane.

Rates that change gradually are thinned (Lewis and Shedler 1979): events are proposed at a rate that bounds the true
one over a stretch, and each is kept with the ratio of the two.

All lanes step together until one needs care. That step is then not taken in any lane, and its random numbers are
kept, so a run depends neither on its neighbours nor on the output times.
"""

import math
from enum import IntEnum
from functools import reduce
from operator import or_

from sirph.algebra.expr import Expr
from sirph.engine.stochastic.chain import Fault
from sirph.engine.stochastic.frame import Head, Memory, RunFrame
from sirph.engine.stochastic.intervals import FROM
from sirph.engine.stochastic.lookahead import can_look_ahead, changes_by, lookahead_functions
from sirph.engine.stochastic.runs import draw_ahead, is_narrowest
from sirph.engine.stochastic.script import Real, Slots, Truth
from sirph.engine.stochastic.values import Values, each_rate

_MOST_MISSES = 16
_MOST_CRAWLS = 100_000


class _Need(IntEnum):
    """Why a lane has stopped. Of several reasons, the last counts."""

    NOTHING = 0
    CLOCK = 1
    TIGHTER_BOUND = 2
    FINITE_RATE = 3
    FINISHING = 4
    TRIGGER = 5
    CERTAINTY = 6
    GIVING_UP = 7


def exact_functions(memory: Memory) -> list[RunFrame]:
    return [_advance(memory), _jump(memory), _attend(memory), *lookahead_functions(memory)]


def exact_work(memory: Memory) -> RunFrame:
    code = RunFrame("work", memory, budget="i64")
    left = code.variable("%budget", "i64")
    with code.forever() as done:
        for name in ["look_ahead"] * can_look_ahead(memory) + ["advance"]:
            code.set(left, code.put(f"call i64 @{name}(ptr %lane, ptr %job, i64 {code.get(left)})"))
        code.leave_unless(code.test("sgt", code.get(left), 0), done)
        code.set(left, code.index("sub", code.get(left), 1))
        busy = code.new(0)
        with code.loop(0, memory.lanes) as k:
            own = Slots(code, code.address("%lane", k, "double"), stride=memory.lanes)
            with code.given(own[memory.place("need")] > 0):
                code.run("attend", lane=own.base)
            busy.now += own[memory.place("run")] + 1
        code.leave_if((busy.now <= 0) | code.failed(), done)
    return code


def _advance(memory: Memory) -> RunFrame:
    """Take steps until a lane needs care, and give what is left of the budget."""
    code, plan = RunFrame("advance", memory, memory.lanes, returns="i64", budget="i64"), memory.plan
    active, horizon = code["run"] >= 0, code["due"].at_most(code["stop"])
    with code.loop("%budget", 0, -1) as left:
        wait, pick = code["wait"], code["pick"]
        sums = _running_sums(code, plan.highest, code["t"])
        bound = sums[-1]
        proposed = code["t"] + wait / bound
        needs = {_Need.CLOCK: ~(proposed < horizon), **_other_needs(code, bound)}
        with code.given(active & reduce(or_, needs.values())):
            need = code.of(_Need.NOTHING)
            for reason in sorted(needs):
                need = (active & needs[reason]).pick(reason, need)
            code["need"], code["proposed"] = need, proposed
            code.give(left)
        if plan.gradual:
            sums = _running_sums(code, plan.rates, proposed)
            code["misses"] += (pick * bound < sums[-1]).pick(0, 1)
        (_jump_in_line if code.plan.is_small else _jump_by_search)(code, pick * bound, sums)
        code["t"], code["steps"] = proposed, code["steps"] + 1
        draw_ahead(code)
    code.give(0)
    return code


def _running_sums(code: RunFrame, rates: list[Expr], time: Real) -> list[Real]:
    """All of them for a small chain. A large one keeps them in memory, and gives only the last."""
    running, sums = code.new(0), []
    for jump, rate in each_rate(code, rates, code.states, time):
        running.now = rate if jump == 0 else running.now + rate
        if code.plan.is_small:
            sums.append(running.now)
        else:
            code.per_jump("sums")[jump] = running.now
    return sums or [running.now]


def _other_needs(code: RunFrame, bound: Real) -> dict[_Need, Truth]:
    plan = code.plan
    values, was = Values(code, [plan.finished, plan.doubt, *plan.conditions]), code.cells("was", len(plan.conditions))
    needs = {
        _Need.FINITE_RATE: ~(bound < math.inf),
        _Need.FINISHING: values.at(plan.finished) > 0,
        _Need.GIVING_UP: code["steps"] > code.job[Head.MOST_STEPS],
    }
    if plan.conditions:
        needs[_Need.TRIGGER] = reduce(or_, [values.at(test).differs(was[k]) for k, test in enumerate(plan.conditions)])
    if plan.gradual:
        needs[_Need.TIGHTER_BOUND] = code["misses"] >= _MOST_MISSES
        needs[_Need.CERTAINTY] = values.at(plan.doubt) > is_narrowest(code) * len(plan.conditions)
    return needs


def _jump_in_line(code: RunFrame, level: Real, sums: list[Real]) -> None:
    """The jump taken is the first whose running sum is above the level."""
    for place, change in changes_by(code.plan, [(level < running).pick(1, 0) for running in sums]).items():
        code.states[place] += change


def _jump_by_search(code: RunFrame, level: Real, _: list[Real]) -> None:
    code["level"] = level
    with code.loop(0, code.lanes) as k:
        code.run("jump", lane=code.address("%lane", k, "double"))


def _jump(memory: Memory) -> RunFrame:
    code = RunFrame("jump", memory)
    sums, level, count = code.per_jump("sums"), code["level"], len(memory.plan.sources)
    code.answer_if(~(level < sums[max(0, count - 1)]))
    jump = code.index("add", 0, 0)
    while count > 1:
        half = count // 2
        beyond = code.any((sums.after(half - 1)[jump] <= level).value)
        jump, count = code.index("add", jump, code.put(f"select i1 {beyond}, i64 {half}, i64 0")), count - half
    code.states[code.source(jump)] -= 1
    code.add_gains(jump, 1, code.states)
    return code


def _attend(memory: Memory) -> RunFrame:
    code = RunFrame("attend", memory)
    need = code["need"]

    def needs(reason: _Need) -> Truth:
        return ~need.differs(reason)

    with code.given(needs(_Need.CLOCK)):
        _pass_time(code, code["proposed"])
        code.answer()
    with code.given(needs(_Need.FINISHING)):
        code.ask("record", math.inf, math.inf)
        code.answer()
    code.fail_if(needs(_Need.GIVING_UP), Fault.TOO_MANY_STEPS)
    code.fail_if(needs(_Need.FINITE_RATE) & (is_narrowest(code) > 0), Fault.NOT_FINITE)
    with code.given(~needs(_Need.TRIGGER)):
        code["width"] = 0.5 * (code["stop"] - code[FROM])
    code.run("react")
    return code


def _pass_time(code: RunFrame, proposed: Real) -> None:
    """Nothing happens before the proposed event. If the stretch ends first, the wait starts afresh from there."""
    stop = code["stop"]
    code.answer_if((code.ask("record", proposed, stop) > 0) | (proposed < stop))
    if code.plan.gradual:
        code["crawls"] += is_narrowest(code)
        code.fail_if(code["crawls"] > _MOST_CRAWLS, Fault.TOO_MANY_SWITCHES)
        code["width"] = code["width"].at_least(2 * (stop - code[FROM]))
    code["t"], code["steps"] = stop, code["steps"] + 1
    draw_ahead(code)
    code.run("react")
