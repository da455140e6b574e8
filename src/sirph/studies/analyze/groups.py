"""The laws by group: who is infected and who infects, the type-reproduction number, and the least doses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sirph.algebra.axes import Cells, split_labels
from sirph.errors import SirphError
from sirph.model.settings import group_position
from sirph.solving.case import Case
from sirph.solving.periodic import is_periodic
from sirph.structure.layout import require_dense
from sirph.theory.reproduction.next_generation import NextGeneration, next_generation
from sirph.theory.reproduction.targeting import least_coverage, type_number

_MOST_CLASSES_VACCINATED = 200


@dataclass(frozen=True)
class Group:
    """In the early epidemic: the group's share of the new cases, and the share that its own cases cause."""

    share_of_cases: float
    share_of_transmission: float


@dataclass(frozen=True)
class Doses:
    """One dose each for the share `coverage` of each group's susceptible. `evenly` is the total with equal shares."""

    total: float
    evenly: float
    by_group: dict[str, float]
    coverage: dict[str, float]


def shares(case: Case, generation: NextGeneration) -> dict[str, Group] | None:
    groups = case.scenario.system.groups
    if not groups:
        return None
    entry = generation.typical[0]
    caused = entry * generation.solve(generation.F @ np.ones(len(entry)))
    cases, causes = (np.bincount(generation.positions % len(groups), part / part.sum()) for part in (entry, caused))
    return dict(zip(groups, map(Group, cases.tolist(), causes.tolist()), strict=True))


def type_reproduction(case: Case, chosen: str | Sequence[str]) -> float | None:
    groups, generation = case.scenario.system.groups, _generation(case, "a type-reproduction number")
    own = np.zeros(len(groups), bool)
    for label in [chosen] if isinstance(chosen, str) else chosen:
        if isinstance(groups, Cells):
            own |= groups.mask(groups.picks(label, groups.every, None))
        else:
            own[[group_position(groups, part) for part in ([label] if label in groups else split_labels(label))]] = True
    return type_number(generation.K, own[generation.positions[generation.receiving] % len(groups)])


def least_doses(case: Case, efficacy: float) -> Doses | None:
    if not (isinstance(efficacy, int | float) and 0 < efficacy <= 1):
        raise SirphError(f"the efficacy is {efficacy!r}", mend="Give a share above 0, and at most 1.")
    generation, scenario, state = _generation(case, "a number of doses"), case.scenario, case.disease_free.state
    groups = scenario.system.groups
    if len(generation.receiving) > _MOST_CLASSES_VACCINATED:
        cause = f"doses are shared among at most {_MOST_CLASSES_VACCINATED} classes, not {len(generation.receiving):,}"
        raise SirphError(cause, mend="Merge groups, as adjust --bands does.")
    assert state is not None
    if not {*scenario.roles.susceptible} <= {*scenario.roles.hosts}:
        raise SirphError("doses are shared within one population, and this model has several")
    susceptible = case.layout.of(scenario.roles.susceptible)
    people = state[susceptible].reshape(-1, len(groups)).sum(axis=0)
    coverage = least_coverage(generation.K, generation.positions[generation.receiving] % len(groups), people, efficacy)
    if coverage is None:
        return None
    spared = state.copy()
    spared[susceptible] *= 1 - efficacy * coverage[susceptible % len(groups)]
    if abs(next_generation(scenario, spared, counted=state).radius - min(1.0, generation.radius)) > 1e-6:
        cause = "a group's new cases are not in proportion to its susceptible, so the doses cannot be worked out"
        raise SirphError(cause, mend="Add a vaccinated class, and sweep over its starts.")
    doses, evenly = people * coverage, people.sum() * max(0.0, 1 - 1 / (generation.radius or 1.0)) / efficacy
    by_group, covered = (dict(zip(groups, part.tolist(), strict=True)) for part in (doses, coverage))
    return Doses(float(doses.sum()), float(evenly), by_group, covered)


def _generation(case: Case, what: str) -> NextGeneration:
    if not case.scenario.system.groups:
        raise SirphError(f"{what} by group needs groups", mend="Declare them: groups: young, old")
    require_dense(case.scenario.system)
    case.structure.scenario.require_values()
    if not case.scenario.roles.infected or is_periodic(case) or case.generation is None:
        raise SirphError(f"{what} needs an R0 at constant rates", mend="The notes of analyze say why there is none.")
    return case.generation
