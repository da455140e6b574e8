"""Stochastic epidemics against rebop, on one core: SEIR among 100,000 people."""

import importlib.util
import subprocess
import sys

import numpy as np
from measure import Row, best_of, not_measured, table

import sirph

PEOPLE, SEEDS, DAYS = 100_000, 10, 400
MODEL = f"""
S -> E : 0.5*S*I/N
E -> I : E/3
I -> R : I/4
S(0) = {PEOPLE - SEEDS}
I(0) = {SEEDS}
"""
SUMMARY = """
import resource, sys, sirph
model = sirph.parse("S -> E : 0.5*S*I/N\\nE -> I : E/3\\nI -> R : I/4\\nS(0) = 99\\nI(0) = 1")
sirph.sample(model, range(101), runs=10**6, seed=1, summary=True, threads=1)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def event_count(susceptible, exposed, removed) -> float:
    """From the last state: each infection, each onset and each removal."""
    infected = PEOPLE - SEEDS - np.asarray(susceptible)
    return float(np.sum(2 * infected - np.asarray(exposed) + np.asarray(removed)))


def rebop_runs(count: int, rows: int) -> list:
    import rebop

    chain = rebop.Gillespie()
    chain.add_reaction(0.5 / PEOPLE, ["S", "I"], ["E", "I"])
    chain.add_reaction(1 / 3, ["E"], ["I"])
    chain.add_reaction(1 / 4, ["I"], ["R"])
    return [chain.run({"S": PEOPLE - SEEDS, "I": SEEDS}, tmax=DAYS, nb_steps=rows, rng=k) for k in range(count)]


def against_rebop(model: sirph.Model) -> list[Row]:
    def exact(runs: int):
        return sirph.sample(model, range(DAYS + 1), runs=runs, seed=1, threads=1)

    def per_event(runs: int) -> float:
        return best_of(lambda: exact(runs)) / event_count(*(exact(runs)[name][:, -1] for name in "SER"))

    theirs = rebop_runs(20, DAYS)
    ends = [np.array([int(one[name][-1]) for one in theirs]) for name in "SER"]
    their_event = best_of(lambda: rebop_runs(20, DAYS)) / event_count(*ends)
    sizes = sirph.outbreaks(model, runs=10**5, seed=1, threads=1)["infections"]
    means = f"mean size {float(sizes.mean()):,.0f} against {PEOPLE - SEEDS - ends[0].mean():,.0f}"
    ours = best_of(lambda: sirph.outbreaks(model, runs=10**5, seed=1, threads=1)) / 10**5
    return [
        Row("Exact SEIR, 256 runs, per event", "rebop", per_event(256), their_event, aim=4),
        Row("Exact SEIR, one run, per event", "rebop", per_event(1), their_event, aim=4, note="with the call"),
        Row("Outbreak size, per run", "rebop", ours, best_of(lambda: rebop_runs(20, 1)) / 20, aim=1000, note=means),
    ]


def leaps(model: sirph.Model) -> Row:
    def cost(method: str) -> float:
        options = {"runs": 8, "seed": 1, "threads": 1, "population": 10**7, "method": method}
        return best_of(lambda: sirph.sample(model, range(DAYS + 1), **options), repeats=2) / 8

    return Row("Leaps, SEIR among 10^7, per run", "sirph's exact method", cost("leap"), cost("exact"))


def summary_memory() -> Row:
    task = "Summary of 10^6 runs, peak memory"
    if importlib.util.find_spec("resource") is None:
        return not_measured(task, "1 GB", "this system does not tell it")
    peak = subprocess.run([sys.executable, "-c", SUMMARY], capture_output=True, text=True, check=True).stdout
    return Row(task, "1 GB", float(peak), 1e9, aim=1, unit="B")


def run() -> list[Row]:
    model = sirph.parse(MODEL)
    if importlib.util.find_spec("rebop") is None:
        return [not_measured("Exact SEIR", "rebop", "it is not installed"), leaps(model), summary_memory()]
    return [*against_rebop(model), leaps(model), summary_memory()]


if __name__ == "__main__":
    print(table(run()))
