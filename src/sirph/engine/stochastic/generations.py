"""The end of a run with no event times, at a cost that goes by generations (Sellke 1983, Ludwig 1975).

It needs constant rates of three kinds: a constant times the source; a catalysed source times a linear form in the
other states; and with no source, such a form alone. Then only the time spent in each state matters, not its order.
m visits to a state last a gamma time, and a catalysed unit escapes the pressure P with the chance exp(-P).
"""

import math

from sirph.engine.stochastic.batches import check_counts, exit_sum, share_out
from sirph.engine.stochastic.chain import MAX_COUNT, Fault
from sirph.engine.stochastic.draws import poisson
from sirph.engine.stochastic.frame import Head, Memory, RunFrame
from sirph.engine.stochastic.script import Variable

_FOR_EVER = 1e100


def generation_work(memory: Memory) -> RunFrame:
    code, plan = RunFrame("work", memory, budget="i64"), memory.plan
    stays, hazards = code.per_state("stays"), code.per_jump("hazards")
    with code.loop(0, plan.state_count) as place:
        stays[place] = 1
    code.run("rates", stays, 0, hazards)
    with code.loop(0, plan.state_count) as place:
        code.per_state("leaving")[place] = exit_sum(code, place, hazards)
    with code.loop(0, "%budget"):
        code.answer_if(code["run"] < 0)
        moved = code.new(0)
        _pass_through(code, moved)
        _apply_pressure(code, moved)
        code["steps"] += 1
        code.fail_if(code["steps"] > code.job[Head.MOST_STEPS], Fault.TOO_MANY_STEPS)
        with code.given(moved.now <= 0):
            check_counts(code)
            code.ask("record", math.inf, math.inf)
    return code


def _pass_through(code: RunFrame, moved: Variable) -> None:
    """Empty each state in turn, and note the time spent there. Those who go back wait for the next round."""
    plan = code.plan
    catalysed, drivers = set(plan.places(plan.chain.catalysed)), set(plan.drivers)
    passed = [k for k in range(plan.state_count) if k not in catalysed and (plan.exits[k] or k in drivers)]
    timed = code.numbers("timed", [k in drivers for k in range(plan.state_count)])
    stays = code.per_state("stays")
    for place in code.each("passed", passed):
        count, hazard = code.states[place], code.per_state("leaving")[place]
        stays[place] = count * _FOR_EVER
        with code.given((count > 0) & (hazard > 0)):
            code.fail_if(count > MAX_COUNT, Fault.TOO_LARGE)
            moved.now += count
            code.states[place] = stays[place] = 0
            with code.given(timed[place] > 0):
                stays[place] = code.ask("gamma", count) / hazard
            share_out(code, place, count, code.per_jump("hazards"), hazard, code.states)


def _apply_pressure(code: RunFrame, moved: Variable) -> None:
    plan, pressures = code.plan, code.per_jump("pressures")
    code.run("rates", code.per_state("stays"), 0, pressures)
    for place in code.each("catalysed", sorted(plan.places(plan.chain.catalysed))):
        pressure = exit_sum(code, place, pressures)
        with code.given(pressure > 0):
            count = code.ask("binomial", code.states[place], -(-pressure).apply("expm1"))
            code.states[place] -= count
            moved.now += count
            share_out(code, place, count, pressures, pressure, code.states)
    if plan.exits[-1]:
        mean = exit_sum(code, plan.state_count, pressures)
        code.fail_if(mean > MAX_COUNT, Fault.TOO_LARGE)
        count = poisson(code, mean)
        moved.now += count
        share_out(code, plan.state_count, count, pressures, mean, code.states)
