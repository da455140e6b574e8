"""How far the integrator is from the processor's peak rate of multiply-adds, on one core."""

from functools import partial

import numpy as np
import systems
from measure import Row, best_of, table

from sirph.engine.code import Code, module
from sirph.engine.jit import Library, lane_count
from sirph.engine.job import Job, Workspace
from sirph.engine.kernel import kernel_for
from sirph.engine.taylor.layout import FIELD, ORDER
from sirph.engine.taylor.task import Task
from sirph.structure.scenario import prepare

CHAINS, ROUNDS = 12, 100_000


def time_per_operation():
    """With enough independent chains to hide each one's latency."""
    code = Code("spin", lane_count(), data="ptr")
    x, sums = code.load("%data"), [code.variable(code.load("%data", k)) for k in range(CHAINS)]
    with code.loop(0, ROUNDS):
        for total in sums:
            code.set(total, code.fma(x, x, code.get(total)))
    for k, total in enumerate(sums):
        code.store(code.get(total), "%data", k)
    data = np.zeros(CHAINS * lane_count())
    return best_of(partial(Library(module([code])).function("spin", "ptr"), data.ctypes.data)) / (CHAINS * ROUNDS)


def against_peak(system, per_operation):
    """Counts the vector operations of the recurrences and of the polynomials at each step's end."""
    batch = dict(zip(system.parameters, system.draw(system.runs // 8).T.copy(), strict=True))
    scenario = prepare(system.model, batch)
    kernel = kernel_for(Task(scenario.system.problem, scenario.system.problem.states, surveying=True))
    kernel.expect(10**6)
    job = Job(kernel, scenario.inputs, batch, None, np.array([200.0]), 0, 3 + len(system.start))
    space, steps = Workspace(job), 0
    space.context[FIELD["last_run"]] = job.runs - 1
    while space.drive(1):
        steps += space.context[FIELD["underway"]]
    operations = steps * ORDER * (kernel.size + len(system.start) / (kernel.lanes if kernel.across else 1)) / job.runs
    time = best_of(partial(job.run, 1)) / job.runs
    note = f"per run; about {operations:,.0f} vector operations"
    return Row(f"{system.name}, end states", "the multiply-add peak", time, operations * per_operation, note=note)


def run() -> list[Row]:
    per_operation = time_per_operation()
    return [against_peak(system(), per_operation) for system in (systems.sir, systems.sidarthe, systems.ages)]


if __name__ == "__main__":
    print(table(run()))
