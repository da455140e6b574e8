"""How long a leap may be, and the mean number of each jump in it. Nothing here is random, so retrying adds no bias."""

import math

from sirph.engine.stochastic.batches import rates_function
from sirph.engine.stochastic.frame import Memory, RunFrame
from sirph.engine.stochastic.intervals import FROM, TO
from sirph.engine.stochastic.script import REAL, Real, Slots, Variable
from sirph.engine.stochastic.values import Values

MOST_TURNOVER = 0.15
"""The share of a state that may come or go in one leap."""
_TURNOVER_OF_ONE = 0.008
_FEW = 16
_MOST_BEND = 0.002
_NEGLIGIBLE_EVENTS = 1e-3
_NOISE_MARGIN = 4.0


def forecast_functions(memory: Memory) -> list[RunFrame]:
    plan = memory.plan
    bounds = [rates_function(name, getattr(plan, name), memory) for name in ("lowest", "highest") if plan.gradual]
    return [_balance(memory), _pace(memory), _shift(memory), _forecast(memory), *bounds]


def _balance(memory: Memory) -> RunFrame:
    """What each state gains and loses by the given amounts of the jumps."""
    code = RunFrame("balance", memory, amounts="ptr")
    gained, lost = code.per_state("gained"), code.per_state("lost")
    with code.loop(0, memory.plan.state_count + 1) as place:
        gained[place] = lost[place] = 0
    with code.loop(0, len(memory.plan.sources)) as jump:
        amount = code.passed("amounts")[jump]
        lost[code.source(jump)] += amount
        code.add_gains(jump, amount, gained)
    return code


def _pace(memory: Memory) -> RunFrame:
    """The quickest turnover of a state that any rate depends on."""
    code, plan = RunFrame("pace", memory, returns=REAL, states="ptr", rates="ptr"), memory.plan
    code.run("balance", code.passed("rates"))
    pace = code.new(0)
    for place in code.each("paced", sorted({*plan.drivers, *plan.sources} - {plan.state_count})):
        count = code.passed("states")[place]
        going, coming = (
            code.per_state("lost")[place] / count.at_least(1),
            code.per_state("gained")[place] / count.at_least(4),
        )
        pace.now = going.at_least(coming).at_least(pace.now)
    code.answer(pace.now)
    return code


def _shift(memory: Memory) -> RunFrame:
    """Set `trial` to the state after `scale` times the given amounts of the jumps."""
    code = RunFrame("shift", memory, amounts="ptr", scale=REAL)
    code.run("balance", code.passed("amounts"))
    with code.loop(0, memory.plan.state_count) as place:
        net = code.per_state("gained")[place] - code.per_state("lost")[place]
        code.per_state("trial")[place] = code.states[place] + code.argument("scale") * net
    return code


def _forecast(memory: Memory) -> RunFrame:
    """From the rates `now`, set `means` by the classic Runge-Kutta rule. Gives the longest leap that seems safe."""
    code, plan = RunFrame("forecast", memory, returns=REAL, length=REAL), memory.plan
    length = code.argument("length")
    if plan.gradual:
        _halve_unless_steady(code, length)
    if plan.conditions:
        _halve_near_triggers(code, length)
    stages = [code.per_jump(name) for name in ("now", "second", "third", "fourth")]
    for before, stage, part in zip(stages, stages[1:], (0.5, 0.5, 1.0), strict=False):
        code.run("shift", before, part * length)
        code.run("rates", code.per_state("trial"), code["t"] + part * length, stage)
    with code.loop(0, len(plan.sources)) as jump:
        outer, inner = stages[0][jump] + stages[3][jump], stages[1][jump] + stages[2][jump]
        code.per_jump("means")[jump] = mean = (outer + 2 * inner) * (length / 6)
        code.answer_if(~(abs(outer - inner) * (length / 6) <= _MOST_BEND * mean + _NEGLIGIBLE_EVENTS), 0.5 * length)
    code.answer(_limit_for_few(code, stages[0], stages[1]))
    return code


def _halve_unless_steady(code: RunFrame, length: Real) -> None:
    """Samples of a rate can miss a narrow pulse. Its bounds cannot."""
    code[FROM], code[TO] = code["t"], code["t"] + length
    code.run("hold")
    code.answer_if(Values(code, [code.plan.doubt]).at(code.plan.doubt) > 0, 0.5 * length)
    lowest, highest = code.per_jump("second"), code.per_jump("third")
    code.run("lowest", code.states, 0, lowest)
    code.run("highest", code.states, 0, highest)
    with code.loop(0, len(code.plan.sources)) as jump:
        spread = (highest[jump] - lowest[jump]) * length
        code.answer_if(~(spread <= 2 * MOST_TURNOVER * lowest[jump] * length + _NEGLIGIBLE_EVENTS), 0.5 * length)


def _halve_near_triggers(code: RunFrame, length: Real) -> None:
    """Leaps shrink as a threshold comes near, so that it is crossed by a single event."""
    plan, trial = code.plan, code.per_state("trial")
    code.run("balance", code.per_jump("now"))
    for drift, noise in ((2.0, _NOISE_MARGIN), (0.0, -_NOISE_MARGIN)):
        with code.loop(0, plan.state_count) as place:
            gained, lost = (code.per_state(name)[place] * length for name in ("gained", "lost"))
            sd = abs(gained + lost).apply("sqrt")
            trial[place] = (
                code.states[place] + drift * (gained - lost) + noise * (gained < lost).pick(-sd, sd)
            ).at_least(0)
        values = Values(code, plan.conditions, trial)
        for k, condition in enumerate(plan.conditions):
            code.answer_if(values.at(condition).differs(code.cells("was", len(plan.conditions))[k]), 0.5 * length)


def _limit_for_few(code: RunFrame, rates: Slots, probed: Slots) -> Real:
    """Where one unit more would change the rates of others much, its own fate must be followed closely."""
    plan, trial, few = code.plan, code.per_state("trial"), code.new(0)
    for place in code.each("drivers", plan.drivers):
        count = code.states[place]
        few.now += ((count < _FEW) & (count + trial[place] > 0)).pick(1, 0)
    code.answer_if(few.now < 1, math.inf)
    with code.loop(0, plan.state_count) as place:
        count = code.states[place]
        trial[place] = count + (count + trial[place] > 0).pick(1, 0)
    code.run("rates", trial, code["t"], probed)
    effect = code.new(0)
    with code.loop(0, len(plan.sources)) as jump:
        _note_effect(code, code.source(jump), rates[jump], probed[jump], effect)
    units = 0.5 / effect.now.at_most(0.5)
    return _TURNOVER_OF_ONE * units * units / code.ask("pace", trial, probed)


def _note_effect(code: RunFrame, source: int | str, rate: Real, probed: Real, effect: Variable) -> None:
    """The relative change of a jump's rate per unit of its source."""
    code.states[code.plan.state_count] = code.per_state("trial")[code.plan.state_count] = 1
    before, after = rate * code.per_state("trial")[source], probed * code.states[source]
    larger = before.at_least(after)
    effect.now = (larger > 0).pick(abs(after - before) / larger, 0).at_least(effect.now)
