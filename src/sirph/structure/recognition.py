"""Which kind of model this is, and so which laws hold."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sirph.algebra.expr import ZERO, constant, substitute_all
from sirph.errors import listing
from sirph.structure.layout import MOST_DENSE, is_vast
from sirph.structure.mass_balance import rounding_leaks
from sirph.structure.matrices import arino_matrices
from sirph.structure.obstacles import find_obstacles
from sirph.structure.roles import is_infection
from sirph.structure.scenario import Scenario
from sirph.structure.timing import changes_gradually

Kind = Literal["sir-ph", "multigroup", "open", "general"]

_MOST_CHANGES = 2000


@dataclass(frozen=True)
class Structure:
    """`scenario` may leave out flows whose rate is 0; `notes` tells of that. `obstacles` make a model general."""

    scenario: Scenario
    kind: Kind
    obstacles: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def closed_form(self) -> bool:
        """Whether the final-size relation is exact, from the last change of a schedule on."""
        return self.kind in ("sir-ph", "multigroup")


def recognise(scenario: Scenario) -> Structure:
    """Flows that are 0 at all times count only if that changes nothing. Varying inputs are never taken as 0."""
    whole = _classify(scenario)
    idle = idle_transfers(scenario)
    if not idle:
        return whole
    # A branch that nobody takes stays in the closed forms, and its parameter in their formulas.
    needless = idle - _branches(scenario, idle)
    pruned = _classify(scenario.without(needless)) if needless else whole
    if pruned.closed_form:
        idle = needless
    elif needless != idle:
        pruned = _classify(scenario.without(idle))
    transfers = [scenario.folded.transfers[k] for k in sorted(idle)]
    keeps_totals = whole.closed_form or all(transfer.source and transfer.target for transfer in transfers)
    if pruned.kind == whole.kind and pruned.scenario.roles == scenario.roles and keeps_totals:
        return replace(whole, obstacles=pruned.obstacles)
    names = listing(dict.fromkeys(map(scenario.folded.describe, transfers)))
    return replace(pruned, notes=(f"Left out, since the rate is 0: {names}.",))


def _branches(scenario: Scenario, idle: frozenset[int]) -> set[int]:
    """The idle flows from an infected class that has another way out."""
    transfers, infected = scenario.folded.transfers, scenario.roles.infected
    drained = {transfer.leaves for k, transfer in enumerate(transfers) if k not in idle} & {*infected}
    onward = {*scenario.folded.people} - {*scenario.roles.susceptible}
    return {k for k in idle if transfers[k].leaves in drained and transfers[k].enters in onward}


def idle_transfers(scenario: Scenario) -> frozenset[int]:
    """The positions of the folded system's transfers whose rate is 0 at all times."""
    system = scenario.folded
    moving = scenario.varying | {x.name for trigger in system.triggers for x, _ in trigger.assignments}
    fixed = {name: value for name, value in scenario.inputs.items() if name not in moving}
    numbers = {
        name: constant(np.min(value))
        for name, value in fixed.items()
        if np.min(value) == np.max(value) and (np.ndim(value) < 2 or not np.any(value))
    }
    rates = substitute_all(system.inline([transfer.rate for transfer in system.transfers]), numbers)
    idle = {k for k, rate in enumerate(rates) if rate is ZERO and not system.transfers[k].dwell}
    idle |= rounding_leaks(system, rates, {name: scenario.inputs[name] for name in fixed})
    infections = {k for k, t in enumerate(system.transfers) if t.source and is_infection(t, system, scenario.roles)}
    # With no transmission at all, R0 is 0; the model still has its infection.
    return frozenset(idle - infections if infections <= idle else idle)


def _classify(scenario: Scenario) -> Structure:
    roles, timing = scenario.roles, scenario.timing
    if not roles.infected:
        return Structure(scenario, "general")
    if roles.replenished:
        return Structure(scenario, "open")
    obstacles = list(find_obstacles(scenario.folded, roles))
    if not roles.susceptible:
        obstacles.append("no compartment is susceptible")
    if timing.gradual:
        names = _gradual_names(scenario) or ["a rate"]
        obstacles.append(f"{listing(names)} {'changes' if len(names) == 1 else 'change'} gradually with the time t")
    if timing.reactive:
        obstacles.append("an event depends on the state" if timing.by_state else "an event repeats")
    elif any(x.name not in scenario.system.states for e in scenario.system.triggers for x, _ in e.assignments):
        obstacles.append("an event changes a parameter")
    if len(scenario.changes) > _MOST_CHANGES:
        obstacles.append(f"the rates change more than {_MOST_CHANGES:,} times")
    if not obstacles and is_vast(scenario.system):
        obstacles.append(f"they are solved for at most {MOST_DENSE:,} states")
    if not obstacles and not _has_rank_one(scenario):
        obstacles.append("the class that a new case enters depends on who infected it, as with strains")
    if obstacles:
        return Structure(scenario, "general", tuple(obstacles))
    return Structure(scenario, "sir-ph" if len(scenario.system.labels(roles.susceptible)) == 1 else "multigroup")


def _gradual_names(scenario: Scenario) -> list[str]:
    return [name for name, value in scenario.system.constants.items() if changes_gradually([value], frozenset())]


def _has_rank_one(scenario: Scenario) -> bool:
    """Varying inputs get arbitrary values, so that a chance equality among them proves nothing."""
    general = replace(scenario, inputs={k: v for k, v in scenario.inputs.items() if k not in scenario.varying}).filled()
    with np.errstate(all="ignore"):
        return all(arino_matrices(general, time).rank_one for time in (0.0, *general.changes))
