"""Many events at once: what leaps and generations share."""

from sirph.algebra.expr import Expr
from sirph.engine.code import Index
from sirph.engine.stochastic.chain import MAX_COUNT, Fault
from sirph.engine.stochastic.frame import Memory, RunFrame
from sirph.engine.stochastic.script import REAL, Real, Slots
from sirph.engine.stochastic.values import each_rate


def batch_functions(memory: Memory) -> list[RunFrame]:
    return [rates_function("rates", memory.plan.rates, memory), _share_out(memory)]


def rates_function(name: str, roots: list[Expr], memory: Memory) -> RunFrame:
    code = RunFrame(name, memory, states="ptr", time=REAL, into="ptr")
    for jump, rate in each_rate(code, roots, code.passed("states"), code.argument("time")):
        code.passed("into")[jump] = rate
    return code


def exit_sum(code: RunFrame, source: Index, per_jump: Slots) -> Real:
    if isinstance(source, int):
        return sum((per_jump[jump] for jump in code.plan.exits[source]), code.of(-0.0))
    running = code.new(0)
    with code.exits(source) as jump:
        running.now += per_jump[jump]
    return running.now


def share_out(code: RunFrame, source: Index, count: Real, weights: Slots, total: Real, into: Slots) -> None:
    """Send units through the competing exits of a place, in one multinomial draw. `total` is the sum of the weights."""
    with code.given(count > 0):
        if isinstance(source, int) and len(code.plan.exits[source]) == 1:
            for place, change in code.plan.gains[code.plan.exits[source][0]]:
                into[place] += count * change
        else:
            code.run("share_out", str(source), count, weights, total, into)


def _share_out(memory: Memory) -> RunFrame:
    code = RunFrame("share_out", memory, source="i64", count=REAL, weights="ptr", total=REAL, into="ptr")
    left, weight = code.new(code.argument("count")), code.new(code.argument("total"))
    # Rounding must not keep the last exit that is open from taking everyone who is left.
    last = code.variable(0, "i64")
    with code.exits("%source") as jump, code.given(code.passed("weights")[jump] > 0):
        code.set(last, jump)
    with code.exits("%source") as jump:
        with code.when(code.test("eq", jump, code.get(last))):
            code.add_gains(jump, left.now, code.passed("into"))
            code.answer()
        own = code.passed("weights")[jump]
        taken = code.ask("binomial", left.now, own / weight.now.at_least(own))
        code.add_gains(jump, taken, code.passed("into"))
        left.now, weight.now = left.now - taken, weight.now - own
    return code


def check_counts(code: RunFrame) -> None:
    with code.loop(0, code.plan.state_count) as place:
        code.fail_if(~(code.states[place] < MAX_COUNT), Fault.TOO_LARGE)
