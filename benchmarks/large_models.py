"""Models with hundreds or thousands of states: speed, growth with the number of groups, and time to compile."""

import subprocess
import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import systems
from measure import Row, best_of, table
from scipy.integrate import solve_ivp

import sirph

FLOWS = "E -> I after erlang(mean=4, k=3)\nI -> R after erlang(mean=5, k=2)\nq = 0.03"
TIMES = np.arange(366.0)
CONTACTS = Path(__file__).parents[2] / "shared" / "data" / "contacts"


def uk_ages():
    """Mistry et al. 2021, Nature Communications 12:323, where those tables are at hand."""
    if not CONTACTS.exists():
        return "85 made-up ages", *systems.made_up_ages(85)
    people = np.loadtxt(CONTACTS / "United_Kingdom_age_distribution.csv", delimiter=",", skiprows=1, usecols=1)
    return "UK, 85 ages", people, np.loadtxt(CONTACTS / "United_Kingdom_mistry_2021_all.csv", delimiter=",")


def by_numpy(people, contacts, method, tolerance):
    """S, E, I and R over (state, time)."""
    weights, rates = 0.03 * contacts / people, np.array([0.75, 0.75, 0.75, 0.4, 0.4])[:, None]

    def slopes(_, flat):
        y, flows = flat.reshape(7, -1), np.zeros((8, len(people)))
        flows[1], flows[2:7] = y[0] * (weights @ (y[4] + y[5])), rates * y[1:6]
        return (flows[:-1] - flows[1:]).ravel()

    start = np.concatenate([people - 1, np.ones(len(people)), np.zeros(5 * len(people))])
    y = solve_ivp(slopes, TIMES[[0, -1]], start, method, TIMES, rtol=tolerance, atol=tolerance).y
    return np.add.reduceat(y.reshape(7, len(people), -1), [0, 1, 4, 6]).reshape(-1, len(TIMES))


def against_numpy():
    name, people, contacts = uk_ages()
    ours = partial(sirph.simulate, systems.with_ages(FLOWS, people, contacts), TIMES, threads=1)
    exact = by_numpy(people, contacts, "DOP853", 3e-14)

    def error(found):
        return np.abs(found - exact).max() / people.sum()

    our_error, results = error(ours().to_dataarray().values), []
    for method in ("RK45", "DOP853", "LSODA"):
        for tolerance in 10.0 ** -np.arange(6, 13.1, 0.5):
            theirs = partial(by_numpy, people, contacts, method, tolerance)
            if (their_error := error(theirs())) <= 3 * our_error:
                results.append((best_of(theirs), their_error, method))
                break
    time, their_error, method = min(results)
    note = f"errors {our_error:.0e} and {their_error:.0e}"
    return Row(f"{name}, one run", f"NumPy under solve_ivp ({method})", best_of(ours), time, 3, note=note)


def _costs(groups):
    run = partial(sirph.simulate, systems.with_ages(FLOWS, *systems.made_up_ages(groups)), TIMES, threads=1)
    time = best_of(run)
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return time, peak


def growth():
    for what, unit, small, large in zip(("time", "memory"), "sB", _costs(85), _costs(850), strict=True):
        yield Row(f"850 ages, {what}", "100 times that of 85 ages", large, 100 * small, 1, unit)


_FIRST_CALL = """
import sys, time, numpy, sirph, systems
from sirph.engine.integrate import integrate
from sirph.structure.scenario import prepare
import large_models
scenario = prepare(large_models.COLD[sys.argv[1]]())
problem, start = scenario.system.problem, time.perf_counter()
integrate(problem, scenario.inputs, numpy.zeros(2), problem.states)
print(time.perf_counter() - start)
"""


def _chain(length):
    return sirph.parse("\n".join(["X0(0) = 1", "k = 1", *(f"X{k} -> X{k + 1} : k*X{k}" for k in range(length - 1))]))


COLD = {
    "SIDARTHE": lambda: systems.sidarthe().model,
    "85 ages": lambda: systems.with_ages(FLOWS, *systems.made_up_ages(85)),
    "850 ages": lambda: systems.with_ages(FLOWS, *systems.made_up_ages(850)),
    "1,000 scalar states": lambda: _chain(1000),
}


def compiling():
    def first_call(name):
        command = [sys.executable, "-c", _FIRST_CALL, name]
        return min(float(subprocess.check_output(command, cwd=Path(__file__).parent)) for _ in range(2))

    small = first_call("SIDARTHE")
    for name in list(COLD)[1:]:
        yield Row(f"{name}, compiling", "SIDARTHE", first_call(name), small, note="in a fresh process")


def run() -> list[Row]:
    return [against_numpy(), *growth(), *compiling()]


if __name__ == "__main__":
    print(table(run()))
