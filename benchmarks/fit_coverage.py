"""How often the 95% intervals of a fit cover the truth: `python benchmarks/fit_coverage.py [DATASETS [TITLE…]]`.

The aim is 93% to 97%. Delays are drawn case by case, so those tables owe nothing to the fit's own arithmetic.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from fitting import SEIR, SEIR_SERIES, SIX, simulated
from scipy.integrate import solve_ivp

import sirph

SCHOOL = sirph.load("boarding_school")
TOWN = sirph.parse("S -> I : beta*S*I/N\nI -> R : gamma*I\nbeta = 0.4\ngamma = 0.2\nS(0) = 20_000 - I\nI(0) = 20")
COUNTRY = TOWN.set({"S(0)": "1e8 - I"})
RATES, CASES = {"beta": 0.4, "gamma": 0.2}, {"cases": "new(I)"}
WEEK = np.array([1.3, 1.2, 1.1, 1.1, 1.0, 0.8, 0.5])
DELAY = "gamma(mean=4, sd=2)"


@dataclass(frozen=True)
class Study:
    """`table` takes the true model and a generator. `drawn` gives the true values that differ between data sets."""

    title: str
    model: sirph.Model
    truth: dict[str, float]
    table: Callable
    options: dict
    drawn: Callable = field(default=lambda random: {})


def counts(observe, days, likelihood, model, random):
    return simulated(model, observe, np.arange(1, days + 1), likelihood, random)


def surveys(size, count, model, random):
    times = 4 * np.arange(1, count + 1)
    shares, tested = sirph.simulate(model, times, outputs=["R/N"])["R/N"].to_numpy(), random.integers(50, 400, count)
    shares = random.beta(size * shares, size * (1 - shares)) if size else shares
    return pd.DataFrame({"t": times, "positive": random.binomial(tested, shares), "tested": tested})


def scaled(factors, model, random):
    means = sirph.simulate(model, range(71), outputs=["new(I)"])["new(I)"].to_numpy()[1:]
    factor = factors(random)
    cases = random.poisson(factor * means * random.gamma(10, 0.1, 70))
    return pd.DataFrame({"t": np.arange(1, 71), "cases": cases, "effort": factor})


def late(days, by_report, model, random):
    times = np.linspace(0, days, 20 * days + 1)
    means = sirph.simulate(model, times, outputs=["new(I)"])["new(I)"].to_numpy()[1:]
    onsets = np.repeat(times[:-1], random.poisson(means))
    onsets += random.uniform(0, times[1], len(onsets))
    reports = onsets + random.gamma(4, 1, len(onsets))
    dates = (reports if by_report else onsets)[reports <= days]
    return pd.DataFrame({"t": np.arange(1, days + 1), "cases": np.histogram(dates, np.arange(days + 1))[0]})


def studies() -> Iterator[Study]:
    for kind in ("normal", "poisson", "negbin"):
        for title, model, truth, observe, days in (
            ("School", SCHOOL, {"beta": 1.7, "gamma": 0.45}, {"in_bed": "I"}, 14),
            ("SEIR", SEIR, dict(zip(SIX, [0.6, 0.3, 0.2, 0.4, 0.3, 20], strict=True)), SEIR_SERIES, 120),
        ):
            table = partial(counts, observe, days, kind)
            yield Study(f"{title}, {kind}", model, truth, table, {"observe": observe, "likelihood": kind})
    for kind, size, count in (("binomial", None, 20), ("betabinomial", 40, 20), ("betabinomial", 40, 40)):
        options = {"observe": {"positive": "R/N"}, "likelihood": f"{kind}:tested"}
        yield Study(f"Serology, {kind}, {count} surveys", TOWN, RATES, partial(surveys, size, count), options)
    efforts = partial(scaled, lambda random: random.uniform(0.2, 1, 70))
    yield Study("Another column", TOWN, RATES, efforts, {"observe": {"cases": "effort*new(I)"}})
    yield Study(
        "Weekdays", TOWN, RATES, partial(scaled, lambda _: np.tile(WEEK, 10)), {"observe": CASES, "weekday": True}
    )
    poisson = {"observe": CASES, "likelihood": "poisson"}
    yield Study("Delay", TOWN, RATES, partial(late, 70, True), poisson | {"delay": DELAY})
    yield Study("Incomplete", TOWN, RATES, partial(late, 35, False), poisson | {"incomplete": DELAY})
    prior, table = {"prior": {"gamma": "normal(mean=0.2, sd=0.02)"}}, partial(counts, CASES, 20, "poisson")
    yield Study("Prior", COUNTRY, RATES, table, poisson | prior, lambda random: {"gamma": random.normal(0.2, 0.02)})


def covered(study: Study, random) -> dict[str, float]:
    """The fit begins from values that are wrong by up to a factor of 2."""
    truth = study.truth | study.drawn(random)
    model = study.model.set(truth)
    guess = model.set({name: value * 2 ** random.uniform(-1, 1) for name, value in truth.items()})
    fit = sirph.fit(guess, study.table(model, random), estimate=list(truth), **study.options)
    laws = sirph.sweep(model, parameters={"gamma": [truth["gamma"]]})
    truth |= {name: laws[name].item() for name in ("R0", "infections")}
    found = fit.estimates | {"R0": fit.R0, "infections": fit.infections}
    return {name: (each.lower or 0) <= truth[name] <= (each.upper or np.inf) for name, each in found.items()}


def smoothly_covered(random) -> dict[str, float]:
    """The log of beta takes a random walk for 70 days, solved by SciPy. The last 14 are kept back."""
    days = np.arange(71)
    logs = np.log(0.26) + np.append(0, random.normal(0, 0.04, 70).cumsum())

    def slopes(t, y):
        infection = np.exp(np.interp(t, days, logs)) * y[0] * y[1] / 1e8
        return [-infection, infection - 0.2 * y[1]]

    S = solve_ivp(slopes, (0, 70), [1e8 - 300, 300], t_eval=days, rtol=1e-9, atol=1e-6, max_step=1).y[0]
    cases, Rt = random.poisson(-np.diff(S) * random.gamma(30, 1 / 30, 70)), np.exp(logs) / 0.2 * S / 1e8
    table = pd.DataFrame({"t": days[1:57], "cases": cases[:56]})
    fit = sirph.fit(COUNTRY, table, observe=CASES, estimate="I(0)", smooth="beta", forecast=14)
    holds = [each.lower <= Rt[round(each.t)] <= each.upper for each in fit.Rt if not each.forecast]
    low, high = (fit.quantiles.query(f"output_type_id == {level}").value.to_numpy() for level in (0.025, 0.975))
    sd, ahead = fit.smoothing.sd, (low <= cases[56:]) & (cases[56:] <= high)
    return {"Rt": np.mean(holds), "last Rt": holds[-1], "sd": sd.lower <= 0.04 <= sd.upper, "forecast": ahead.mean()}


def coverage(datasets: int, titles: list[str]) -> Iterator[str]:
    """Lines of Markdown."""
    error = np.sqrt(0.95 * 0.05 / datasets)
    yield from [f"{datasets:,} data sets a row, so each share has a standard error of {error:.1%}.", ""]
    yield from ["| Data | Refused | Covered |", "| --- | --- | --- |"]
    trials = {study.title: partial(covered, study) for study in studies()} | {"Smooth": smoothly_covered}
    for title in (title for title in trials if title.startswith(tuple(titles) or "")):
        random, found, refused = np.random.default_rng(2), defaultdict(list), 0
        for _ in range(datasets):
            try:
                for name, share in trials[title](random).items():
                    found[name].append(share)
            except sirph.SirphError:
                refused += 1
        yield f"| {title} | {refused} | {', '.join(f'{name} {np.mean(own):.1%}' for name, own in found.items())} |"


if __name__ == "__main__":
    for line in coverage(int(sys.argv[1]) if sys.argv[1:] else 400, sys.argv[2:]):
        print(line, flush=True)
