"""The trajectory that goes with a model's laws, over a time that shows the whole story."""

import numpy as np

from sirph.arrays import Array
from sirph.engine.integrate import integrate
from sirph.solving.seeding import SEED, seeded
from sirph.structure.observables import column_names, observe, prevalence
from sirph.studies.analyze.laws import Laws

SHOWN_SEED = 1e-6
_POINTS = 401
_QUIET = 0.004
_WAVES = 6


def curves(laws: Laws) -> tuple[Array, dict[str, Array]] | None:
    """Times, and each compartment at them. None where a value is missing.

    With nobody infected at the start, the curves begin from a seed of a millionth of the population.
    """
    case = laws._case
    if case.missing:
        return None
    system = case.scenario.system
    observed = observe(system, system.compartments)
    problem = seeded(case)
    inputs = case.scenario.inputs | {SEED.name: 0.0 if case.is_seeded else SHOWN_SEED * case.population}
    horizon = _horizon(laws)
    if case.scenario.roles.infected:
        times = np.linspace(0, horizon, 4 * _POINTS)
        ill = integrate(problem, inputs, times, tuple(system.inline([prevalence(system, case.scenario.roles)]))).values[
            0
        ][0]
        ill = ill[np.isfinite(ill)]
        moving = np.flatnonzero(abs(ill - ill[-1]) > _QUIET * np.ptp(ill) if len(ill) else [])
        horizon = max(1.1 * times[moving[-1] + 1], 1.2 * _last_peak(laws)) if len(moving) else horizon
    times = np.linspace(0, float(f"{horizon:.2g}"), _POINTS)
    run = integrate(problem, inputs, times, observed.values)
    names = column_names(system, system.compartments, observed.values)
    columns = zip(names, (values[0].reshape(len(times), -1) for values in run.values), strict=True)
    return times, {name: values[:, k] for group, values in columns for k, name in enumerate(group)}


def _last_peak(laws: Laws) -> float:
    return max((peak.time or 0.0 for peak in (laws.peaks or {}).values()), default=0.0)


def _horizon(laws: Laws) -> float:
    """Long enough for certain; the quiet end is cut off afterwards."""
    case = laws._case
    if not case.scenario.roles.infected:
        return 100.0
    stays = 1 / np.maximum(case.initial.V.diagonal(), 1e-300)
    stay = float(stays.max()) if case.initial.is_finite else 10.0
    rising = 20 / laws.growth_rate if laws.growth_rate and laws.growth_rate > 0.01 / stay else 0.0
    waves = max((equilibrium.period or 0.0 for equilibrium in laws.cycles or laws.equilibria or []), default=0.0)
    last = max(case.scenario.changes, default=0.0)
    if waves:
        return last + max(_WAVES * waves, 2 * _last_peak(laws))
    return last + max(3 * _last_peak(laws), 2 * rising) + 30 * stay
