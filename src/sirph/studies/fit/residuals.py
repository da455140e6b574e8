"""How each series scatters about the fit, and the signs in that scatter that the intervals are too narrow."""

import math

import numpy as np
from scipy.special import chdtrc

from sirph.arrays import Array
from sirph.studies.fit.data.observations import Likelihood, Observation, TimeAxis
from sirph.studies.fit.data.weekdays import NAMES
from sirph.studies.fit.result import Scatter
from sirph.studies.fit.uncertainty.region import Region
from sirph.theory.estimation.likelihoods import LEAST_MEAN, Normal

_PLAIN = [("Poisson", "negbin"), ("binomial", "betabinomial:COLUMN")]


def scatters(region: Region, axis: TimeAxis) -> tuple[dict[str, Scatter], list[str]]:
    objective, found, notes = region.objective, {}, []
    means = objective.predictor.means(region.best[None])
    for k, (each, likelihood) in enumerate(zip(objective.observations, objective.likelihoods, strict=True)):
        own = region.best[objective.own[k]]
        variance, sd, size = likelihood.variance(means[k][0], own), None, None
        if isinstance(likelihood, Normal):
            sd = math.sqrt(variance[0] / objective.weights[k])
        elif hasattr(likelihood, "size") and region.space.side(region.best, objective.own[k].start) >= 0:
            size = float(likelihood.size(own)[0])
        elif hasattr(likelihood, "size"):
            plain, _ = _PLAIN[each.trials is not None]
            notes.append(f"{each.column} scatters no more than {plain} counts do, so it has no dispersion.")
        found[each.column] = Scatter(
            each.expression, each.likelihood, len(each.times), sd, size, _factors(each, region, axis)
        )
        notes += _doubts(each, likelihood, means[k][0], variance, objective.parameters / len(means))
    return found, notes


def _factors(each: Observation, region: Region, axis: TimeAxis) -> dict[str, float] | None:
    if not (week := each.weekdays):
        return None
    [factors] = week.factors(region.space.factors(region.best[None]))
    names = NAMES if axis.is_dated else [f"{axis.name} {day or 7}, {(day or 7) + 7}, …" for day in range(7)]
    return {
        names[day]: float(factors[day]) for day in sorted(week.present, key=lambda day: (day - (not axis.is_dated)) % 7)
    }


def _doubts(each: Observation, likelihood: Likelihood, means: Array, variance: Array, estimated: float) -> list[str]:
    if isinstance(likelihood, Normal) and variance[0] <= likelihood.least_variance:
        return [f"The model matches {each.column} to seven digits, so the intervals show no more than rounding."]
    if each.likelihood != "normal" and (unexpected := (means < 1e3 * LEAST_MEAN) & (each.values > 0)).any():
        k = int(np.argmax(unexpected))
        return [
            f"{each.column} is {each.values[k]:g} at t = {each.times[k]:g}, where the model has next to nobody. Such "
            "reports distort the fit: estimate a start, add a background to the expression, or leave them out."
        ]
    residuals, spare, notes = (each.values - means) / np.sqrt(variance), len(means) - estimated, []
    squares = float(residuals @ residuals)
    plain, wider = _PLAIN[each.trials is not None]
    if each.likelihood == plain.lower() and spare >= 1 and squares > 1.5 * spare and chdtrc(spare, squares) < 0.01:
        notes.append(
            f"{each.column} has {squares / spare:,.1f} times the variance of {plain} counts, so the intervals are too "
            f"narrow. Give --likelihood {wider}."
        )
    lagged = residuals[1:] @ residuals[:-1] / squares if squares > 0.1 * len(means) else 0.0
    if lagged > max(0.3, 2.5 / math.sqrt(len(means))):
        notes.append(
            f"The misses of {each.column} come in runs (correlation {lagged:.2f} from one report to the next). "
            "The intervals take them as independent, and so are too narrow; the model may lack something."
        )
    return notes
