"""Closed-form sweeps against hand-written NumPy, against integrating to the end, and on two threads."""

import numpy as np
from measure import Row, best_of, not_measured, table
from scipy.special import lambertw
from solvers import heyoka_batch
from systems import ages, sidarthe, sir

import sirph
from sirph.engine.threads import core_count

SETS = 2**20
INTEGRATED = 2**12
ACCURACY = 1e-9


def sir_by_hand(p, start):
    R = p["beta"] / p["gamma"]
    return -lambertw(-R * start[0] * np.exp(-R * (start[0] + start[1]))).real / R


def sidarthe_by_hand(p, start):
    α, β, γ, δ, ε, θ, ζ, η, μ, ν, _, λ, ρ, κ, ξ, _ = p.values()
    w_R = δ / (ν + ξ)
    w_A, w_D = (γ + θ * w_R) / (θ + μ + κ), (β + η * w_R) / (η + ρ)
    R = (α + ε * w_D + ζ * w_A) / (ε + ζ + λ)
    S, I, D, A, recognised = start[:5]
    return -lambertw(-R * S * np.exp(-(R * (S + I) + D * w_D + A * w_A + recognised * w_R))).real / R


def columns(system, sets):
    return dict(zip(system.parameters, np.ascontiguousarray(sets.T), strict=True))


def against_numpy(system, by_hand, parameters, ours):
    found = sirph.sweep(system.model, parameters=parameters)
    error = abs(by_hand(parameters, system.start) / found["final_S"].to_numpy() - 1).max()
    assert error < ACCURACY
    theirs = best_of(lambda: by_hand(parameters, system.start), repeats=3) / SETS
    note = f"per set; {len(found.data_vars)} results against the final S alone; they differ by {error:.0e}"
    return Row(f"{system.name}, closed-form sweep", "NumPy with lambertw", ours, theirs, aim=8, note=note)


def against_heyoka(system, ours, aim):
    """heyoka gets the shortest time, the loosest tolerance and the best width that give the final state."""
    task, sets = f"{system.name}, closed-form sweep", system.draw(min(INTEGRATED, system.runs))
    found = sirph.sweep(system.model, parameters=columns(system, sets))
    exact = np.column_stack([found[name] for name in found.data_vars if name.startswith("final_")])

    def error(until, tolerance):
        ends = heyoka_batch(system, np.array([until]), tolerance)(sets).reshape(exact.shape)
        return abs(ends - exact).max() / system.start.sum()

    try:
        until = next(until for until in 100 * 1.25 ** np.arange(30) if error(until, 1e-12) < ACCURACY / 2)
    except ImportError:
        return not_measured(task, "heyoka to the end", "it is not installed")
    tolerance = next(tolerance for tolerance in 10.0 ** np.arange(-6, -13, -1) if error(until, tolerance) < ACCURACY)
    solvers = [heyoka_batch(system, np.array([until]), tolerance, registers) for registers in (1, 2, 4)]
    theirs = min(best_of(lambda solve=solve: solve(sets), repeats=3) for solve in solvers) / len(sets)
    note = f"per set; to t = {until:.0f} at tolerance {tolerance:.0e}, for {ACCURACY:.0e} of the population"
    return Row(task, "heyoka to the end", ours, theirs, aim=aim, note=note)


def two_threads(system, parameters):
    task = f"{system.name}, closed-form sweep on two threads"
    if core_count() < 2:
        return not_measured(task, "one thread", "there is one core")
    parameters = {name: np.tile(column, 4) for name, column in parameters.items()}
    one, two = (lambda n=n: sirph.sweep(system.model, parameters=parameters, threads=n) for n in (1, 2))
    assert one().identical(two())
    ours, theirs = (best_of(work, seconds=1) / (4 * SETS) for work in (two, one))
    return Row(task, "one thread", ours, theirs, aim=1.7, note="per set; identical results")


def per_set(system, parameters):
    count = len(next(iter(parameters.values())))
    return best_of(lambda: sirph.sweep(system.model, parameters=parameters, threads=1)) / count


def run():
    rows = []
    for system, by_hand in ((sir(), sir_by_hand), (sidarthe(), sidarthe_by_hand)):
        parameters = columns(system, system.draw(SETS))
        ours = per_set(system, parameters)
        rows += [against_numpy(system, by_hand, parameters, ours), against_heyoka(system, ours, 50)]
        rows.append(two_threads(system, parameters))
    system = ages()
    return [*rows, against_heyoka(system, per_set(system, columns(system, system.draw(2**12))), None)]


if __name__ == "__main__":
    print(table(run()))
