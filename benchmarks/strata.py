"""Whole countries: ages by places with sparse travel, many ages, and closed-form sweeps over groups."""

import time
import tracemalloc
import warnings
from functools import partial

import numpy as np
import systems
from large_models import FLOWS
from measure import Row, best_of, table
from scipy import sparse
from scipy.integrate import solve_ivp

import sirph
from sirph.studies.analyze.analyze import brief_laws

AGES, TIMES = 16, np.arange(301.0)
least = partial(best_of, repeats=2, clock=time.process_time)


def country(places):
    """Contacts, travel to two neighbours and two places at random, and people."""
    random, travel = np.random.default_rng(0), np.zeros((places, places))
    for k in range(places):
        travel[k, [(k + 1) % places, k - 1, *random.integers(places, size=2)]] = random.uniform(0.002, 0.01, 4)
    np.fill_diagonal(travel, 0)
    return random.uniform(0.2, 1, (AGES, AGES)) + 3 * np.eye(AGES), travel, random.uniform(2e3, 2e4, (AGES, places))


def as_model(contacts, travel, people):
    model = sirph.parse(f"""
        groups age: {", ".join(f"a{k}" for k in range(AGES))}
        groups place: {", ".join(f"p{k}" for k in range(len(travel)))}
        S -> E : 0.04 * S * (C @ ((I + 0.5*A) / N))
        E -> 0.6*I + 0.4*A : E / 3
        I -> R : 0.2 * I
        A -> R : 0.25 * A
        move: M
        C[age, age] = 1
        M[place, place] = 0
        S(0) = 1
        I[a3, p0](0) = 10
    """)
    return model.set({"C": contacts, "M": travel, "S(0)": people})


def by_numpy(contacts, travel, people, method, tolerance):
    """Over (compartment, age, place, time)."""
    moving, start = sparse.csr_array(travel - np.diag(travel.sum(axis=1))), np.zeros((5, *people.shape))
    start[0], start[2, 3, 0] = people, 10

    def slopes(_, flat):
        S, E, ill, A, _ = y = flat.reshape(start.shape)
        change = (flat.reshape(-1, len(travel)) @ moving).reshape(y.shape)
        new, onset = 0.04 * S * (contacts @ ((ill + 0.5 * A) / y.sum(axis=0))), E / 3
        change[0] -= new
        change[1] += new - onset
        change[2] += 0.6 * onset - 0.2 * ill
        change[3] += 0.4 * onset - 0.25 * A
        change[4] += 0.2 * ill + 0.25 * A
        return change.ravel()

    found = solve_ivp(slopes, TIMES[[0, -1]], start.ravel(), method, TIMES, rtol=tolerance, atol=tolerance)
    return found.y.reshape(*start.shape, -1)


def _peak_memory(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _simulation(parts):
    return partial(sirph.simulate, as_model(*parts), TIMES, axes=True, threads=1)


def against_numpy():
    parts, task = country(300), "16 ages by 300 places"
    ours, exact = _simulation(parts), by_numpy(*parts, "DOP853", 1e-13)

    def error(found):
        return np.abs(found - exact).max() / parts[2].max()

    our_error, results = error(np.moveaxis(ours().to_dataarray().values, 1, -1)), []
    for method in ("RK45", "DOP853"):
        for tolerance in 10.0 ** -np.arange(8, 13.1):
            start, found = time.process_time(), by_numpy(*parts, method, tolerance)
            if (spent := time.process_time() - start) and error(found) <= 3 * our_error:
                results.append((spent, error(found), method))
                break
    theirs, their_error, method = min(results)
    note, own = f"errors {our_error:.0e} and {their_error:.0e}", least(ours)
    yield Row(f"{task}, one run", f"NumPy under solve_ivp ({method})", own, theirs, 3, note=note)
    analysis = partial(sirph.analyze, as_model(*parts))
    yield Row(f"{task}, analyze", "five of its runs", least(analysis), 5 * own, 1)
    yield Row(f"{task}, analyze, memory", "1 GB", _peak_memory(analysis), 1e9, 1, "B")


def growth():
    small, large = (_simulation(country(places)) for places in (100, 1000))
    yield Row("1,000 places, time", "12 times that of 100", least(large), 12 * least(small), 1)
    yield Row("1,000 places, memory", "12 times that of 100", _peak_memory(large), 12 * _peak_memory(small), 1, "B")


def many_ages():
    analysis = partial(sirph.analyze, systems.with_ages(FLOWS, *systems.made_up_ages(850)))
    yield Row("850 ages, analyze", "a quarter of release 0.1's 17 s", least(analysis, repeats=1), 17 / 4, 1)
    ages, plain = systems.with_ages(FLOWS, *systems.made_up_ages(85)), sirph.load("seir")
    yield Row(
        "85 ages, a slider's laws",
        "three times seir's",
        least(partial(brief_laws, ages)),
        3 * least(partial(brief_laws, plain)),
        1,
    )


def sweep(count=20_000):
    people, contacts = systems.made_up_ages(AGES)
    model = systems.with_ages("E -> I : E / 4\nI -> R : gamma * I\nq = 0.03\ngamma = 0.2", people, contacts)
    random = np.random.default_rng(0)
    sets = {"q": random.uniform(0.02, 0.08, count), "gamma": random.uniform(0.1, 0.3, count)}

    def newton():
        """Five steps for the final size alone, with no R0."""
        reach = (sets["q"] / sets["gamma"])[:, None, None] * (contacts / people)
        K, seeded = reach * (people - 1), reach.sum(axis=2)
        x = seeded + K.sum(axis=2)
        for _ in range(5):
            left = np.exp(-x)
            gap = x - seeded - (K @ (1 - left)[..., None])[..., 0]
            x = x - np.linalg.solve(np.eye(AGES) - K * left[:, None], gap[..., None])[..., 0]
        return x

    ours = partial(sirph.sweep, model, parameters=sets, threads=1)
    return Row("16 groups, closed-form sweep", "five Newton steps in NumPy", least(ours), least(newton), 8)


def run() -> list[Row]:
    with warnings.catch_warnings(action="ignore", category=sirph.SirphWarning):
        return [sweep(), *against_numpy(), *growth(), *many_ages()]


if __name__ == "__main__":
    print(table(run()))
