"""Events that only write something down, such as the day of the peak, do not bear on the epidemic."""

from dataclasses import replace

from sirph.algebra.expr import names_in
from sirph.structure.system import System


def without_records(system: System) -> System:
    """Such events move to `with_records`, where an output that asks for their values finds them."""
    if not system.triggers:
        return system
    problem = system.problem
    read = {*system.states, *names_in(problem.slopes)}
    kept: set[int] = set()
    while found := {k for k, e in enumerate(problem.triggers) if any(x.name in read for x, _ in e.assignments)} - kept:
        kept |= found
        for trigger in (problem.triggers[k] for k in found):
            read.update(trigger.condition.names, *(value.names for _, value in trigger.assignments))
    if len(kept) == len(system.triggers):
        return system
    return replace(system, triggers=tuple(system.triggers[k] for k in sorted(kept)), with_records=system.triggers)
