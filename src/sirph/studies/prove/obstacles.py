"""Why a theorem stays open: what was tried, in words."""

from sirph.algebra.expr import Expr, symbol
from sirph.studies.prove.steps import Words, listed

_SENTENCES = {
    "work": "The formulas outgrew the allowance of work.",
    "rejected": "A proof was drafted, but it has a gap: {}.",
    "inflow": "The slope of {} where it is empty was not shown to be at least 0.",
    "jump": "An event may make {} negative.",
    "ceiling": "No total that holds {} was found to fall when it is large. Populations, single classes and "
    "sums weighted by their yields were tried.",
    "no infection": "The model has no infection.",
    "changing": "The rates change with time, or events act, and this theorem is for equations that stay the same.",
    "irrational": "A rate holds {}, and this theorem needs ratios of polynomials.",
    "groups": "With groups this theorem is sought for up to 12 equations in all.",
    "imports": "Cases arise where there are none, so there is no disease-free state.",
    "disease-free": "No formula was found for a disease-free state at which the rates are defined.",
    "level": "The disease-free level of {} was not shown to be positive.",
    "F": "The new infections of {} were not shown to be at least 0.",
    "V": "The moves between {} were not shown to be at least 0.",
    "exits": "The infected were not shown to leave their classes in the end.",
    "uninfected": "The disease-free levels of {} were not shown to be stable without infection.",
    "floor": "The rates divide by {}, which was not shown to stay away from 0.",
    "fall": "The linear Lyapunov function was not shown to fall, even within the bounds that were proved for "
    "the uninfected.",
    "functions": "A rate is not a ratio of polynomials, which this method needs.",
    "strains": "The infection has several strains, and this method is for one.",
    "rank": "R0 has no formula with a simple threshold, which this method needs.",
    "elimination": "The equations of an equilibrium could not be brought down to one unknown.",
    "no endemic": "The equations leave no equilibrium with every class positive.",
    "pivots": "The equations come down to one polynomial, but a divisor on the way may change its sign.",
    "positive state": "A root of the endemic polynomial was not shown to give a positive state.",
    "signs": "The signs of the endemic polynomial, of degree {}, do not settle the number of its positive roots.",
    "critical": "No parameter could be solved for R0 = 1.",
    "a": "The coefficient of Castillo-Chavez and Song was not shown to be negative.",
    "weights": "Volterra's function, and its sum with squares, has no weights that make its slope plainly negative.",
    "closed": "The susceptible are not replenished, so no endemic states branch off.",
    "rests": "It rests on the theorem {}, which is not proved.",
}


def obstacle(step: str, *subjects: object) -> Words:
    before, slot, after = _SENTENCES[step].partition("{}")
    names = step in ("inflow", "jump", "ceiling", "level", "F", "V", "uninfected")
    parts = [part if isinstance(part, Expr) else symbol(str(part)) if names else str(part) for part in subjects]
    return (before, *listed(parts), after) if slot else (before,)
