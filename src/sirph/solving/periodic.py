"""R0 and the growth rate of one model, which are the periodic ones where its forcing has a period."""

from functools import lru_cache

import numpy as np

from sirph.solving.case import Case
from sirph.solving.reasons import why_no_R0
from sirph.theory.periodic.forcing import forcing_period
from sirph.theory.periodic.threshold import MOST_POSITIONS, Thresholds, thresholds


def is_periodic(case: Case) -> bool:
    return bool(np.isfinite(forcing_period(case.scenario)))


@lru_cache(maxsize=4)
def periodic(case: Case) -> Thresholds | None:
    return thresholds(case.scenario)


def R0_of(case: Case) -> float | None:
    if not is_periodic(case):
        return case.generation.radius if case.generation else None
    return number(found.numbers[0]) if (found := periodic(case)) else None


def growth_rate_of(case: Case) -> float | None:
    if not is_periodic(case):
        return case.generation.growth_rate if case.generation else None
    return number(found.growth_rates[0]) if (found := periodic(case)) else None


def why_none(case: Case) -> str:
    """Why `R0_of` gives nothing."""
    if not is_periodic(case):
        return why_no_R0(case)
    if case.layout.size > MOST_POSITIONS:
        return f"The periodic R0 is left out past {MOST_POSITIONS} states."
    if not (found := periodic(case)):
        return "There is no disease-free cycle: cases arise where there are none."
    if np.isnan(found.disease_free[0]).any():
        return "No disease-free cycle attracts: without infection the population dies out, grows, or does not repeat."
    return "There is no R0: over a period, some infected class has no way out, or some rate is negative."


def number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
