"""Batches of trajectories through `sirph.simulate`, on one core, against each peer at equal accuracy.

An error is the largest over runs, times and states, as a share of the population. sirph keeps its default tolerance.
A peer gets the loosest tolerance at which its error is at most three times sirph's, and the best of its settings.
"""

import itertools
from functools import partial

import numpy as np
import solvers
import systems
from measure import Row, best_of, not_measured, table

import sirph
from sirph.engine.threads import core_count

GRIDS = {"end states": np.array([200.0]), "daily output": np.arange(201.0)}
TOLERANCES = 10.0 ** -np.arange(6, 13.1, 0.5)
CHECKED_RUNS = 32

# The peer, its settings to try, the aim, and the share of the batch that it is timed on.
PEERS = {
    "heyoka, batch mode": ([partial(solvers.heyoka_batch, registers=n) for n in (1, 2, 4)], 3, 1 / 4),
    "odeint in a loop": ([solvers.scipy_odeint], 1000, 0),
    "diffrax, jit(vmap)": ([partial(solvers.diffrax_vmap, method=name) for name in ("Tsit5", "Dopri8")], 50, 1 / 32),
    "libRoadRunner in a loop": ([solvers.roadrunner_loop], None, 0),
}


class Trial:
    def __init__(self, system, times):
        self.system, self.times, self.sets = system, times, system.draw(system.runs)
        self.columns = dict(zip(system.parameters, self.sets.T.copy(), strict=True))
        self.exact = np.array(solvers.scipy_odeint(system, times, 1e-13)(self.sets[:CHECKED_RUNS]))
        self.our_error = self.error(self.ours().isel(run=slice(CHECKED_RUNS)).to_dataarray().transpose(..., "variable"))
        if self.our_error > 1e-8:
            raise AssertionError(f"{system.name}: an error of {self.our_error:.0e}")

    def ours(self, threads=1):
        return sirph.simulate(self.system.model, self.times, parameters=self.columns, threads=threads)

    def error(self, found):
        checked = np.reshape(found, (-1, *self.exact.shape[1:]))[:CHECKED_RUNS]
        return np.abs(np.asarray(checked) - self.exact).max() / self.system.start.sum()

    def matched(self, peer, sets):
        """The loosest tolerance that is as accurate as sirph, by bisection."""
        low, high = 0, len(TOLERANCES) - 1
        while low < high:
            middle = (low + high) // 2
            error = self.error(np.asarray(peer(self.system, self.times, TOLERANCES[middle])(sets)))
            low, high = (low, middle) if error <= 3 * self.our_error else (middle + 1, high)
        return TOLERANCES[low]

    def against(self, task, name):
        settings, aim, share = PEERS[name]
        sets = self.sets[: max(CHECKED_RUNS, int(share * len(self.sets)))]
        if self.system.array_slopes and "heyoka" in name:
            settings = settings[:2]  # each takes long to compile
        results, tolerance = [], None
        for peer in settings:
            if tolerance is None or "heyoka" not in name:
                tolerance = self.matched(peer, sets)
            solve = peer(self.system, self.times, tolerance)
            results.append((best_of(partial(solve, sets), repeats=3) / len(sets), self.error(np.asarray(solve(sets)))))
        time, error = min(results)
        note = f"per run; errors {self.our_error:.0e} and {error:.0e}"
        return Row(task, name, best_of(self.ours) / len(self.sets), time, aim, note=note)


def batches(system, peers=tuple(PEERS)):
    for grid, times in GRIDS.items():
        trial, task = Trial(system, times), f"{system.name}, {grid}"
        for name in peers:
            try:
                yield trial.against(task, name)
            except ImportError as error:
                yield not_measured(task, name, f"{error.name} is not installed")


def two_threads(system):
    task = f"{system.name}, 2 threads"
    if core_count() < 2:
        return not_measured(task, "1 thread", "one core")
    columns = dict(zip(system.parameters, system.draw(16 * system.runs).T.copy(), strict=True))
    one, two = (partial(sirph.simulate, system.model, [200], parameters=columns, threads=n) for n in (1, 2))
    if not one().identical(two()):
        raise AssertionError("the result depends on the threads")
    return Row(task, "1 thread", best_of(two, seconds=1), best_of(one, seconds=1), 1.7, note="identical results")


def one_warm_run(system):
    trial = Trial(system, np.arange(365.0))
    tolerance = trial.matched(solvers.scipy_odeint, trial.sets[:CHECKED_RUNS])
    theirs = partial(solvers.scipy_odeint(system, trial.times, tolerance), trial.sets[:1])
    name, values = next(iter(system.parameters)), itertools.cycle(trial.sets[:, 0].tolist())
    ours = best_of(lambda: sirph.simulate(system.model.set({name: next(values)}), trial.times))
    return Row(f"{system.name}, one warm run, 365 outputs", "odeint", ours, best_of(theirs), 10, note="with `set`")


def run() -> list[Row]:
    sir, sidarthe, ages = systems.sir(), systems.sidarthe(), systems.ages()
    rows = [row for system in (sir, sidarthe, ages) for row in batches(system)]
    return [*rows, two_threads(sidarthe), two_threads(ages), one_warm_run(sidarthe)]


if __name__ == "__main__":
    print(table(run()))
