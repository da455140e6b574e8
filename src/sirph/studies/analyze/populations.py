"""The infections and peaks of each population, since hosts and vectors are never added together."""

from typing import Any

from sirph.solving.case import Case
from sirph.solving.epidemic import epidemic
from sirph.studies.analyze.epidemic import finite, peaks_of
from sirph.studies.analyze.parts import Population

_MOST_RUN = 6


def populations(case: Case, found: dict[str, Any]) -> list[Population]:
    """`found` has the totals of the hosts. Those of the others come from the same run, watched for them."""
    system, roles = case.scenario.system, case.scenario.roles
    listed: list[Population] = []
    parts = [part for part in system.populations if {*part} & {*roles.infected}]
    for part in parts:
        totals = [found.get(name) for name in ("infections", "prevalence_peak", "incidence_peak")]
        if part != roles.hosts:
            totals = _totals(case.with_hosts(part)) if len(listed) < _MOST_RUN and not case.is_brief else []
        listed.append(Population(system.labels(part), *totals))
    if len(parts) > _MOST_RUN:
        case.aside(f"Totals are given for the first {_MOST_RUN} populations; simulate gives the others.")
    return listed


def _totals(case: Case) -> list[Any]:
    whole = epidemic(case)
    return [finite(whole.infections), *(peaks_of(whole.run)[-3:-1] if whole.run else [])]
