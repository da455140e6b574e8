"""How a simulated end depends on the levers: the variational equations, integrated beside the model's own."""

import numpy as np

from sirph.algebra.calculus import derivatives
from sirph.algebra.expr import TIME, symbol, walk
from sirph.algebra.operations import COMPARISONS
from sirph.arrays import Array
from sirph.engine.integrate import survey
from sirph.engine.problem import Problem, Trigger
from sirph.solving.batch.family import Family
from sirph.structure.observables import incidence

TOLERANCE = 1e-13


def switching(family: Family) -> set[str]:
    """The levers that move the time of a jump, which the variational equations do not see."""
    problem, states = family.system.problem, family.system.states.keys()
    if any(x.name not in states for trigger in problem.triggers for x, _ in trigger.assignments):
        return set(family.names)
    roots = [*problem.slopes, *(trigger.condition for trigger in problem.triggers)]
    tests = [node for node in walk(roots) if node.op in COMPARISONS]
    if any(test.names & states for test in tests):
        return set(family.names)
    return {name for test in tests if TIME.name in test.names for name in test.names}


def varied_end(family: Family, until: float) -> tuple[Array, Array]:
    """The flat state and then the infections, at a time; and their changes, over (lever, entry)."""
    system, own = family.system, family.system.problem
    states = (*own.states, symbol("infections#"))
    slopes = (*own.slopes, *system.inline([incidence(system, family.roles)]))
    starts = (*own.starts, symbol("none#"))
    levers = {name: symbol(f"d#{name}") for name in family.names}
    twins = {x.name: symbol(f"d#{x.name}", x.shape) for x in states}
    triggers = []
    for trigger in own.triggers:
        moved = derivatives([value for _, value in trigger.assignments], levers | twins)
        more = tuple((twins[x.name], value) for (x, _), value in zip(trigger.assignments, moved, strict=True))
        triggers.append(Trigger(trigger.condition, trigger.assignments + more))
    problem = Problem(
        states=(*states, *twins.values()),
        slopes=(*slopes, *derivatives(slopes, levers | twins)),
        starts=(*starts, *derivatives(starts, levers)),
        triggers=tuple(triggers),
    )
    batch = {x.name: unit for x, unit in zip(levers.values(), np.eye(len(levers)), strict=True)}
    inputs = family.scenario.inputs | dict.fromkeys([*batch, "none#"], 0.0)
    run = survey(problem, inputs, until=until, finals=problem.states, peaks=(), batch=batch, tolerance=TOLERANCE)
    ends, moved_ends = np.hsplit(np.column_stack(run.finals), 2)
    return ends[0], moved_ends
