"""What every method does with one run: begin it, enter a new stretch of time, fire triggers, record outputs.

A run keeps `t`; `run`, its place in the job, or -1 in an idle lane; `row` and `due`, the next output and its time;
`change`, the next moment of a schedule; and `stop`, the end of the stretch, which `width` may bring forward.
"""

import math

from sirph.algebra.expr import ZERO, Expr
from sirph.engine.code import Index
from sirph.engine.problem import Trigger
from sirph.engine.stochastic.chain import MAX_COUNT, Fault, Pool
from sirph.engine.stochastic.frame import Head, Memory, RunFrame
from sirph.engine.stochastic.intervals import FROM, TO
from sirph.engine.stochastic.script import REAL, Real, Variable
from sirph.engine.stochastic.streams import WORDS, exponential, start_stream
from sirph.engine.stochastic.tables import offsets, size
from sirph.engine.stochastic.values import Values, entries, flat

_MOST_FIRINGS_AT_ONCE = 1000
_ROUNDING = 1e-9
_NARROWEST = 1e-10


def run_functions(memory: Memory) -> list[RunFrame]:
    return [write(memory) for write in (_begin, _resize, _weigh, _hold, _react, _record)]


def moved_places(memory: Memory) -> dict[Expr, int]:
    """Where in the job the first values of the inputs that triggers change are kept."""
    first = Head.SHARED + sum(map(size, memory.plan.shared))
    return {node: first + place for node, place in offsets(memory.plan.moved).items()}


def is_narrowest(code: RunFrame) -> Real:
    """1 in a stretch so short that the time counts as standing still in it."""
    return (code[TO] > code[FROM]).pick(0, 1)


def draw_ahead(code: RunFrame) -> None:
    """The random numbers of the next single event. They stay until it is taken, or the stretch ends before it."""
    wait, code["pick"] = code.uniforms(2)
    code["wait"] = exponential(wait)


def _begin(memory: Memory) -> RunFrame:
    """Take the job's next run, or go idle."""
    code, plan = RunFrame("begin", memory), memory.plan
    run = code.job[Head.BEGUN]
    code["run"] = -1
    code.answer_if(run >= code.job[Head.RUN_COUNT])
    code["run"], code.job[Head.BEGUN] = run, run + 1
    start_stream(code, code.cells("stream", WORDS), code.job.after(Head.KEYS), code.job[Head.FIRST_RUN] + run)
    draw_ahead(code)
    for key in ("t", "row", "steps", "crawls", "leap", "owing", "normals", FROM, TO):
        code[key] = 0
    code["width"], code["due"] = 1, code.job_array(Head.TIMES)[0]
    code.clear(code.states, plan.state_count)
    code.clear(code.cells("was", len(plan.conditions)), len(plan.conditions))
    for node, first in moved_places(memory).items():
        with code.loop(0, size(node)) as k:
            code.cells(node)[k] = code.job.after(first)[k]
    code.run("hold")
    code.run("weigh")
    starts = Values(code, [pool.start for pool in plan.chain.pools])
    for pool in plan.chain.pools:
        with entries(code, pool.symbol.shape) as position:
            _set_pool(code, pool, flat(code, pool.symbol.shape, position), starts.at(pool.start, position))
    code.run("react")
    return code


def _set_pool(code: RunFrame, pool: Pool, entry: Index, count: Real) -> None:
    first = code.index("add", entry, code.plan.states[pool.members[0]])
    if len(pool.members) == 1:
        code.states[first] = count
    else:
        code.run("resize", str(first), str(len(pool.members)), str(size(pool.symbol)), count)


def _resize(memory: Memory) -> RunFrame:
    code = RunFrame("resize", memory, first="i64", members="i64", step="i64", count=REAL)
    states, shares = code.states.after("%first"), code.per_state("shares").after("%first")
    present, weight = code.new(0), code.new(0)
    with code.loop(0, "%members") as k:
        place = code.index("mul", k, "%step")
        present.now += states[place]
        weight.now += shares[place]
    joining, leaving = code.new(code.argument("count") - present.now), code.new(present.now - code.argument("count"))
    with code.loop(0, "%members") as k:
        place = code.index("mul", k, "%step")
        present.now -= states[place]
        is_last = shares[place] > weight.now * (1 - 1e-12)
        joined = code.ask("binomial", joining.now, is_last.pick(1, shares[place] / weight.now))
        left = code.ask("hypergeometric", states[place], present.now, leaving.now)
        states[place] += joined - left
        joining.now, leaving.now, weight.now = joining.now - joined, leaving.now - left, weight.now - shares[place]
    return code


def _weigh(memory: Memory) -> RunFrame:
    """Work out the shares by which units join the pools."""
    code = RunFrame("weigh", memory)
    pools = [pool for pool in memory.plan.chain.pools if len(pool.members) > 1]
    values = Values(code, [share for pool in pools for share in pool.shares])
    for pool in pools:
        for member, share in zip(pool.members, pool.shares, strict=True):
            values.write(share, code.per_state("shares").after(memory.plan.states[member]), member.shape)
    return code


def _hold(memory: Memory) -> RunFrame:
    code = RunFrame("hold", memory)
    values = Values(code, memory.plan.held, renewing=True)
    for node in memory.plan.held:
        values.write(node, code.cells(node), node.shape)
    return code


def _react(memory: Memory) -> RunFrame:
    """Fire the triggers that are due, and open a stretch from now."""
    code, plan = RunFrame("react", memory), memory.plan
    now = code["t"]
    code[FROM], code[TO], code["misses"] = now, now, 0
    code.run("hold")
    if plan.conditions:
        _fire_until_quiet(code)
    values, change = Values(code, plan.moments), code.new(math.inf)
    for moment in plan.moments:
        with entries(code, moment.shape) as position:
            when = values.at(moment, position)
            change.now = (when > now).pick(when.at_most(change.now), change.now)
    code["change"] = code["stop"] = change.now
    if plan.gradual:
        least = _NARROWEST * now.at_least(_NARROWEST)
        code["width"] = width = code["width"].at_least(least)
        code["stop"] = (now + width).at_most(change.now)
        code[TO] = (width > 1.5 * least).pick(code["stop"], now)
        code.run("hold")
    return code


def _fire_until_quiet(code: RunFrame) -> None:
    plan, rounds = code.plan, code.new(0)
    was = code.cells("was", len(plan.conditions))
    with code.forever() as quiet:
        values, fired = Values(code, plan.conditions), code.new(0)
        rising = [values.at(condition) > was[k] for k, condition in enumerate(plan.conditions)]
        for k, condition in enumerate(plan.conditions):
            was[k] = values.at(condition)
        for trigger, due in zip(plan.chain.triggers, rising, strict=True):
            with code.given(due):
                _fire(code, trigger)
                fired.now, code["owing"] = code.of(1), 0
        code.leave_if(fired.now < 1, quiet)
        rounds.now += 1
        code.fail_if(rounds.now > _MOST_FIRINGS_AT_ONCE, Fault.TOO_MANY_SWITCHES)


def _fire(code: RunFrame, trigger: Trigger) -> None:
    values = Values(code, [value for _, value in trigger.assignments])
    new = {target: code.cells(f"new {target.name}", size(target)) for target, _ in trigger.assignments}
    for target, value in trigger.assignments:
        values.write(value, new[target], target.shape)
    for target in (node for node in code.plan.moved if node in new):
        with code.loop(0, size(target)) as k:
            code.cells(target)[k] = new[target][k]
    code.run("hold")
    pools = {x: (k, Pool(x, (x,), (), ZERO)) for k, pool in enumerate(code.plan.chain.pools) for x in pool.members}
    pools |= {pool.symbol: (k, pool) for k, pool in enumerate(code.plan.chain.pools)}
    if assigned := [pools[target] for target in new if target in pools]:
        code.run("weigh")
        carry = code.new(code.ask("uniform"))
        with code.loop(0, size(assigned[0][1].symbol)) as entry:
            for number, pool in assigned:
                count = new[pool.symbol][entry]
                code.fail_if(count < -_ROUNDING, Fault.NEGATIVE, number)
                code.fail_if(~(count < math.inf), Fault.NOT_FINITE)
                code.fail_if(count > MAX_COUNT, Fault.TOO_LARGE)
                _set_pool(code, pool, entry, _rounded(count.at_least(0), carry))
    for tally in (tally for tally in code.plan.chain.tallies if tally in new):
        carry = code.new(code.ask("uniform"))
        with code.loop(0, size(tally)) as entry:
            code.states.after(code.plan.states[tally])[entry] = _rounded(new[tally][entry], carry)


def _rounded(count: Real, carry: Variable) -> Real:
    """Up or down at random, with no bias. Counts that share a carry keep their sum, if that is whole."""
    whole = count.apply("floor")
    carried = carry.now + (count - whole)
    carry.now = carried - carried.apply("floor")
    return whole + carried.apply("floor")


def _record(memory: Memory) -> RunFrame:
    """Write the outputs that are due by `until` and before `stop`. Gives 1 if the run is over, and a new one begun."""
    code, plan = RunFrame("record", memory, returns=REAL, until=REAL, stop=REAL), memory.plan
    with code.forever():
        row, time, count = code["row"], code["due"], code.job[Head.TIME_COUNT]
        code.answer_if(~((time <= code.argument("until")) & (time < code.argument("stop"))), 0)
        with code.given(row < 1):
            _clear_tallies(code)
        out, values = (
            code.job_array(Head.OUT).after((code["run"] * count + row).as_index()),
            Values(code, plan.chain.outputs, time=time),
        )
        step, column = code.job[Head.COLUMN_STEP].as_index(), 0
        for output in plan.chain.outputs:
            with entries(code, output.shape) as position:
                place = code.index("add", flat(code, output.shape, position), column)
                out[code.index("mul", place, step)] = values.at(output, position)
            column += size(output)
        _clear_tallies(code)
        with code.given(row + 1 >= count):
            code.run("begin")
            code.answer(1)
        code["row"], code["due"] = row + 1, code.job_array(Head.TIMES)[(row + 1).as_index()]
    return code


def _clear_tallies(code: RunFrame) -> None:
    for tally in code.plan.chain.tallies:
        code.clear(code.states.after(code.plan.states[tally]), size(tally))
