"""Fitting against SciPy's least_squares over solve_ivp, and how its time grows with the rows.

`python benchmarks/fitting.py coverage [DATASETS]` counts instead how often the 95% intervals cover the truth.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from measure import Row, best_of, table
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import sirph
from sirph.studies.fit.fit import Fitting
from sirph.studies.fit.options import STARTS, FitOptions
from sirph.studies.fit.reports import read_data
from sirph.studies.fit.search import polish, race, starting_points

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


def run() -> list[Row]:
    school = pd.DataFrame({"t": np.arange(1, 15), "in_bed": IN_BED})
    guess = sirph.load("boarding_school").set(beta=1)
    rows = against_scipy("School fit", guess, school, {"in_bed": "I"}, ["beta", "gamma"], school_residuals)
    frame = simulated(SEIR, SEIR_SERIES, np.arange(1, 121), "normal", np.random.default_rng(1))
    guess = SEIR.set({"beta": 0.8, "sigma": 0.2, "gamma": 0.3, "contact.2": 0.6, "rho": 0.5, "I(0)": 10})
    scales = [each.sd for each in sirph.fit(guess, frame, observe=SEIR_SERIES, estimate=SIX).series.values()]
    residuals = partial(seir_residuals, frame[list(SEIR_SERIES)].to_numpy().T, scales)
    return rows + against_scipy("Six-parameter SEIR fit", guess, frame, SEIR_SERIES, SIX, residuals) + by_rows()


@dataclass(frozen=True)
class Study:
    title: str
    model: sirph.Model
    observe: dict[str, str]
    truth: dict[str, float]
    days: int


def coverage(datasets: int) -> Iterator[str]:
    """Lines of Markdown. Each fit begins from values that are wrong by up to a factor of 2."""
    studies = [
        Study("School", sirph.load("boarding_school"), {"in_bed": "I"}, {"beta": 1.7, "gamma": 0.45}, 14),
        Study("SEIR", SEIR, SEIR_SERIES, dict(zip(SIX, [0.6, 0.3, 0.2, 0.4, 0.3, 20], strict=True)), 120),
    ]
    error = np.sqrt(0.95 * 0.05 / datasets)
    yield from [f"{datasets:,} data sets a row, so each share has a standard error of {error:.1%}.", ""]
    yield from ["| Model | Likelihood | Refused | Covered |", "| --- | --- | --- | --- |"]
    for study in studies:
        for likelihood in ("normal", "poisson", "negbin"):
            counts = _covered(study, likelihood, datasets)
            refused = counts.pop("refused", 0)
            shares = ", ".join(f"{name} {count / datasets:.1%}" for name, count in counts.items())
            yield f"| {study.title} | {likelihood} | {refused} | {shares} |"


def _covered(study: Study, likelihood: str, datasets: int) -> Counter:
    random, counts, model = np.random.default_rng(2), Counter(), study.model.set(study.truth)
    laws = sirph.analyze(model)
    truth = study.truth | {"R0": laws.R0.value, "infections": laws.infections}
    for _ in range(datasets):
        frame = simulated(model, study.observe, np.arange(1, study.days + 1), likelihood, random)
        guess = model.set({name: value * 2 ** random.uniform(-1, 1) for name, value in study.truth.items()})
        try:
            fit = sirph.fit(guess, frame, observe=study.observe, estimate=list(study.truth), likelihood=likelihood)
        except sirph.SirphError:
            counts["refused"] += 1
            continue
        for name, each in (fit.estimates | {"R0": fit.R0, "infections": fit.infections}).items():
            counts[name] += (each.lower or 0) <= truth[name] <= (each.upper or np.inf)
    return counts


if __name__ == "__main__":
    if sys.argv[1:2] == ["coverage"]:
        for line in coverage(int(sys.argv[2]) if sys.argv[2:] else 1000):
            print(line, flush=True)
    else:
        print(table(run()))
