"""Fitting against SciPy's least_squares over solve_ivp, its time by rows, and the posterior against emcee's own."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from measure import Row, best_of, not_measured, table
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from scipy.special import xlogy

import sirph
from sirph.studies.fit.data.reports import read_data
from sirph.studies.fit.fit import Fitting
from sirph.studies.fit.optimum.search import polish, race, starting_points
from sirph.studies.fit.options import STARTS, FitOptions

IN_BED = np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4.0])
SEIR = sirph.parse("""
S -> E : contact * beta * S * I / N
E -> I : sigma * E
I -> R : gamma * I
contact = 1 until 40 then 0.4
beta = 0.6
sigma = 0.3
gamma = 0.2
rho = 0.3
N = 1_000_000
S(0) = N - I
I(0) = 20
""")
SIX = ["beta", "sigma", "gamma", "contact.2", "rho", "I(0)"]
SEIR_SERIES = {"cases": "rho*new(I)", "ill": "I"}
PEER = "SciPy least_squares over solve_ivp"
SOLVER = {"method": "LSODA", "rtol": 1e-8, "atol": 1e-8}
AGREEMENT = 1e-4


def simulated(model, observe, times, likelihood, random):
    runs = sirph.simulate(model, [0, *times], outputs=list(observe.values()))
    frame = {"t": times}
    for column, text in observe.items():
        means = runs[text].to_numpy()[1:]
        if likelihood == "normal":
            frame[column] = means + random.normal(size=len(means)) * 0.02 * means.max()
        else:
            frame[column] = random.poisson(means * (random.gamma(10, 0.1, len(means)) if likelihood == "negbin" else 1))
    return pd.DataFrame(frame)


def school_residuals(logs):
    beta, gamma = np.exp(logs)

    def slopes(t, y):
        infection = beta * y[0] * y[1] / 763
        return [-infection, infection - gamma * y[1]]

    return solve_ivp(slopes, (0, 14), [762, 1], t_eval=np.arange(1, 15), **SOLVER).y[1] - IN_BED


def seir_residuals(frame, scales, logs):
    """The scales are the sds that sirph found, so both have the same optimum, and SciPy is spared finding them."""
    beta, sigma, gamma, contact, rho, seeds = np.exp(logs)

    def slopes(t, y, rate):
        infection = rate * y[0] * y[2] / 1e6
        return [-infection, infection - sigma * y[1], sigma * y[1] - gamma * y[2], sigma * y[1]]

    early = solve_ivp(slopes, (0, 40), [1e6 - seeds, 0, seeds, 0], t_eval=np.arange(41), args=[beta], **SOLVER).y
    late = solve_ivp(slopes, (40, 120), early[:, -1], t_eval=np.arange(41, 121), args=[contact * beta], **SOLVER).y
    whole = np.hstack([early, late])
    return np.concatenate([(rho * np.diff(whole[3]) - frame[0]) / scales[0], (whole[2, 1:] - frame[1]) / scales[1]])


def against_scipy(task: str, model, frame, observe, names, residuals: Callable) -> list[Row]:
    options = {"observe": observe, "estimate": names, "likelihood": "normal"}
    ours = np.array([each.value for each in sirph.fit(model, frame, **options).estimates.values()])
    objective = Fitting(model, read_data(model, frame, asked := FitOptions(**options)), asked).estimation.objective
    starts, space = starting_points(objective, STARTS, 0), objective.space
    bounds = np.log(np.maximum(space.values(np.array([space.lower, space.upper])), 1e-12))

    def search(points):
        found = race(objective, points)
        return space.values(polish(objective, found.points[np.argmin(found.cost)])[0])

    def scipy(points):
        fits = [least_squares(residuals, np.log(start), bounds=bounds) for start in space.values(points)]
        return np.exp(min(fits, key=lambda each: each.cost).x)

    rows = []
    for label, points in (("1 start", starts[:1]), (f"{STARTS} starts", starts)):
        gap = max(abs(found / ours - 1).max() for found in (search(points), scipy(points)))
        if gap > AGREEMENT:
            raise AssertionError(f"{task}, {label}: the optima differ by {gap:.1e}")
        theirs, note = best_of(partial(scipy, points), repeats=1, seconds=1), f"optima within {gap:.0e}"
        rows.append(Row(f"{task}: the optimum, {label}", PEER, best_of(partial(search, points)), theirs, 20, note=note))
    whole = best_of(partial(sirph.fit, model, frame, **options))
    note = "sirph also reads the table and profiles every interval"
    return [*rows, Row(f"{task}: all of sirph.fit, {STARTS} starts", PEER, whole, theirs, 20, note=note)]


def by_rows() -> list[Row]:
    def cost(count: int) -> float:
        frame = simulated(SEIR, SEIR_SERIES, np.linspace(0, 120, count + 1)[1:], "normal", np.random.default_rng(1))
        return best_of(partial(sirph.fit, SEIR, frame, observe=SEIR_SERIES, estimate=SIX), repeats=2)

    costs = {count: cost(count) for count in (120, 1200, 12_000)}
    return [
        Row(f"SEIR fit, {10 * count:,} rows", f"ten times {count:,} rows", costs[10 * count], 10 * costs[count], 1)
        for count in (120, 1200)
    ]


def school_density(logs):
    """Poisson counts, and a prior that is flat in the logs, as sirph's is."""
    means = school_residuals(logs) + IN_BED
    return (IN_BED * np.log(means) - means).sum() if means.min() > 0 else -np.inf


def seir_density(frame, logs):
    means = seir_residuals(frame, (1, 1), logs) + frame.ravel()
    return (xlogy(frame.ravel(), means) - means).sum() if means.min() > 0 else -np.inf


def posterior(task: str, model, frame, observe, names, density: Callable) -> Row:
    """CPU seconds for each effective draw of the estimate that mixes worst.

    The peer is emcee with the better of its stock moves, differential evolution, begun at sirph's draws so that it
    needs no warming up. Its time is that of a few steps, and its autocorrelation that of a long run on sirph's density.
    """
    try:
        import emcee
    except ImportError:
        return not_measured(task, "emcee over solve_ivp", "emcee is not installed")
    options = {"observe": observe, "estimate": names, "likelihood": "poisson"}
    sirph.fit(model, frame, **options)
    began = time.process_time()
    fit = sirph.fit(model, frame, **options, posterior=True)
    ours = (time.process_time() - began) / min(each.effective_draws for each in fit.posterior.diagnostics.values())
    walkers, objective = np.log(fit.draws.to_numpy()[-32:]), fit._curves.region.objective
    gap = np.ptp([density(x) for x in walkers] + objective.costs(objective.space.coordinates(np.exp(walkers))))
    if gap > 0.05:
        raise AssertionError(f"{task}: the two log densities differ by {gap:.1e}")
    began = time.process_time()
    emcee.EnsembleSampler(32, len(names), density).run_mcmc(walkers, 9)
    step = (time.process_time() - began) / 10

    def alike(logs):
        return -objective.costs(objective.space.coordinates(np.exp(logs)))

    long = emcee.EnsembleSampler(32, len(names), alike, moves=emcee.moves.DEMove(), vectorize=True)
    long.run_mcmc(walkers, 2000)
    theirs = step * long.get_autocorr_time(tol=0).max() / 32
    return Row(task, "emcee over solve_ivp", ours, theirs, 50, note="for one effective draw; sirph's includes the fit")


def posteriors() -> list[Row]:
    school = pd.DataFrame({"t": np.arange(1, 15), "in_bed": IN_BED})
    frame = simulated(SEIR, SEIR_SERIES, np.arange(1, 121), "poisson", np.random.default_rng(1))
    density = partial(seir_density, frame[list(SEIR_SERIES)].to_numpy().T)
    model, names = sirph.load("boarding_school"), ["beta", "gamma"]
    return [
        posterior("School posterior", model, school, {"in_bed": "I"}, names, school_density),
        posterior("Six-parameter SEIR posterior", SEIR, frame, SEIR_SERIES, SIX, density),
    ]


def run() -> list[Row]:
    school = pd.DataFrame({"t": np.arange(1, 15), "in_bed": IN_BED})
    guess = sirph.load("boarding_school").set(beta=1)
    rows = against_scipy("School fit", guess, school, {"in_bed": "I"}, ["beta", "gamma"], school_residuals)
    frame = simulated(SEIR, SEIR_SERIES, np.arange(1, 121), "normal", np.random.default_rng(1))
    guess = SEIR.set({"beta": 0.8, "sigma": 0.2, "gamma": 0.3, "contact.2": 0.6, "rho": 0.5, "I(0)": 10})
    scales = [each.sd for each in sirph.fit(guess, frame, observe=SEIR_SERIES, estimate=SIX).series.values()]
    residuals = partial(seir_residuals, frame[list(SEIR_SERIES)].to_numpy().T, scales)
    return (
        rows
        + against_scipy("Six-parameter SEIR fit", guess, frame, SEIR_SERIES, SIX, residuals)
        + by_rows()
        + posteriors()
    )


if __name__ == "__main__":
    print(table(run()))
