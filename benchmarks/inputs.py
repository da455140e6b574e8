"""Inputs from tables and long schedules: how the cost grows with the rows, and a fit against one with a constant."""

import itertools
import warnings

import numpy as np
import pandas as pd
from measure import Row, best_of, table
from scipy.integrate import solve_ivp

import sirph

SIR = "S -> I : beta*m*S*I/N\nI -> R : 0.2*I\nbeta = 0.24\nS(0) = 1e6\nI(0) = 10\nm = "
DAYS = 730
SEEDS = itertools.count()


def levels(count):
    """Other values at each call, so that nothing compiled before can serve."""
    return np.random.default_rng(next(SEEDS)).uniform(0.7, 1.2, count + 1).round(4)


def as_series(values):
    return sirph.parse(f"{SIR}series({np.linspace(0, DAYS, len(values)).tolist()}, {values.tolist()})")


def as_schedule(values):
    return sirph.parse(SIR + "".join(f"{value} until {k + 1} then " for k, value in enumerate(values[:-1])) + "1")


def growth(task, work, small, aim):
    """`work(size)` gives what is timed. The ratio is 1 where ten times the size costs `aim` times as much."""
    few, many = (best_of(work(size), repeats=3, seconds=0) for size in (small, 10 * small))
    note = f"{many / few:.1f} times as long as for {small:,}"
    return Row(f"{task}, {10 * small:,}", f"{aim} times the cost of {small:,}", many, aim * few, 1, note=note)


def first_run(rows):
    models = [as_series(levels(rows)) for _ in range(4)]
    return lambda: sirph.simulate(models.pop(), [1e-3])


def batch(rows):
    model, betas = as_series(levels(rows)), np.linspace(0.2, 0.3, 256)
    return lambda: sirph.simulate(model, [DAYS], parameters={"beta": betas}, threads=1)


def analysis(count):
    models = [as_schedule(levels(count)) for _ in range(4)]
    return lambda: sirph.analyze(models.pop())


def fit_time(model):
    means = sirph.simulate(model, range(DAYS + 1), outputs=["new(I)"])["new(I)"].to_numpy()[1:]
    data = pd.DataFrame({"t": range(1, DAYS + 1), "cases": np.random.default_rng(1).poisson(means)})
    guess = model.set(beta=0.25)
    return best_of(lambda: sirph.fit(guess, data, observe={"cases": "new(I)"}, estimate=["beta"]), repeats=3)


def against_scipy():
    values, knots = levels(DAYS), np.arange(DAYS + 1.0)
    model = as_series(values)

    def slopes(t, y):
        infection = 0.24 * np.interp(t, knots, values) * y[0] * y[1] / 1_000_010
        return [-infection, infection - 0.2 * y[1]]

    def theirs():
        state = [1e6, 10]
        for span in itertools.pairwise(knots):  # row by row, since a kink within a step costs accuracy
            state = solve_ivp(slopes, span, state, "DOP853", first_step=1, rtol=1e-9, atol=0).y[:, -1]
        return state[0]

    def ours():
        return sirph.simulate(model, [DAYS])["S"].item()

    note = f"they differ by {abs(ours() / theirs() - 1):.0e}"
    return Row(f"One run over a series of {DAYS} days", "SciPy DOP853", best_of(ours), best_of(theirs), note=note)


def run() -> list[Row]:
    warnings.simplefilter("ignore", sirph.SirphWarning)
    constant = 5 * fit_time(sirph.parse(SIR + "1"))
    fits = {"schedule": as_schedule(levels(DAYS)), "series": as_series(levels(DAYS))}
    return [
        against_scipy(),
        growth("Compiling for a table's rows", first_run, 1000, 10),
        growth("256 runs over a table's rows", batch, 1000, 10),
        growth("analyze, for a schedule's levels", analysis, 100, 14),
        *(
            Row(
                f"Fitting over a {name} of {DAYS} days", "5 times the fit with a constant", fit_time(model), constant, 1
            )
            for name, model in fits.items()
        ),
    ]


if __name__ == "__main__":
    print(table(run()))
