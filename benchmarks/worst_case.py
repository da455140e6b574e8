"""Every model of the catalog and of the given folders beside libRoadRunner: python benchmarks/worst_case.py [FOLDER …]

A batch varies one rate by up to 10% and asks for 101 times, on one core. Both get a relative tolerance of 1e-9, and
libRoadRunner the better of its two methods. An error is against sirph at 1e-13, as a share of each compartment's
largest value. Where libRoadRunner's is the larger, as is usual, equal accuracy would raise the ratio. The two stiff
models in `models`, and the worst of the others, are compared at equal accuracy.
"""

import contextlib
import os
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from measure import Row, best_on_one_core, not_measured, table

import sirph
from sirph.structure.scenario import prepare
from sirph.studies.load import catalog

MODELS = Path(__file__).with_name("models")
HORIZONS = 200, 36500
AIM = 2
RUNS, PEER_RUNS = 256, 1
TOLERANCES = 10.0 ** -np.arange(9, 13.1, 0.5)
PEER = "libRoadRunner"


class Pair:
    """One model in both programs."""

    def __init__(self, model: sirph.Model) -> None:
        import libsbml
        import roadrunner

        roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
        os.environ["SUNLOGGER_WARNING_FILENAME"] = os.environ["SUNLOGGER_ERROR_FILENAME"] = os.devnull
        with tempfile.TemporaryDirectory() as folder:
            sirph.convert(model, path := Path(folder, "model.xml"))
            text = path.read_text(encoding="utf-8")
        document = libsbml.readSBMLFromString(text)
        parts = [*document.getModel().getListOfSpecies(), *document.getModel().getListOfParameters()]
        ids = {part.getName(): part.getId() for part in parts} | {part.getId(): part.getId() for part in parts}
        self.model, start, self.runner = model, sirph.simulate(model, [0]), roadrunner.RoadRunner(text)
        scenario = prepare(model)
        self.columns = [name for name in scenario.system.labels(scenario.system.compartments) if name in ids]
        self.runner.timeCourseSelections = [ids[name] for name in self.columns]
        problem = scenario.system.problem
        rates = set().union(*(x.names for x in problem.slopes)) - set().union(*(x.names for x in problem.starts))
        usable = [
            name for name in sorted(rates & set(ids) & set(scenario.inputs)) if np.ndim(scenario.inputs[name]) == 0
        ]
        if not usable:
            raise sirph.SirphError("it has no rate to vary")
        self.name = next((name for name in usable if scenario.inputs[name]), usable[0])
        self.id = ids[self.name]
        self.values = scenario.inputs[self.name] * np.random.default_rng(0).uniform(0.9, 1, RUNS)
        seeds = np.abs([start[name][0] for name in self.columns])
        self.seed = seeds[seeds > 0].min(initial=1)

    def ours(self, times, runs=RUNS, tolerance=None):
        varied = {self.name: self.values[:runs]}
        return sirph.simulate(self.model, times, parameters=varied, tolerance=tolerance, threads=1)

    def theirs(self, times, tolerance):
        integrator = self.runner.integrator
        integrator.relative_tolerance, integrator.absolute_tolerance = tolerance, tolerance * self.seed
        found = []
        for value in self.values[:PEER_RUNS]:
            self.runner.resetAll()
            self.runner[self.id] = value
            found.append(np.array(self.runner.simulate(0, times[-1], len(times))))
        return np.array(found)

    def row(self, task: str, until: float, aim: float | None, runs: int = RUNS, *, is_matched: bool = False) -> Row:
        """With `is_matched`, the peer's tolerance is tightened until its error is at most three times sirph's."""
        times, timed = np.linspace(0, until, 101), partial(best_on_one_core, repeats=2, seconds=0.3 * is_matched)
        exact, usual = (self.ours(times, PEER_RUNS, tolerance) for tolerance in (1e-13, None))
        if exact.failure.values.any():
            return not_measured(task, PEER, next(filter(None, exact.failure.values)))
        exact, usual = (np.stack([run[name].values for name in self.columns], -1) for run in (exact, usual))
        sizes = np.abs(exact).max(axis=1, keepdims=True) + 1e-300
        our_error, results = np.max(np.abs(usual - exact) / sizes), []
        for is_stiff in (True, False):
            # Once one method has got through, the other may give up where it is hopeless.
            self.runner.integrator.stiff = is_stiff
            self.runner.integrator.maximum_num_steps = 2000 if results else 10**5
            with contextlib.suppress(RuntimeError):
                for tolerance in TOLERANCES if is_matched else TOLERANCES[:1]:
                    if (error := np.max(np.abs(self.theirs(times, tolerance) - exact) / sizes)) <= 3 * our_error:
                        break
                results.append((timed(partial(self.theirs, times, tolerance)) / PEER_RUNS, error))
        if not results:
            return not_measured(task, PEER, f"{PEER} fails")
        time, error = min(results)
        note = f"per run; errors {our_error:.0e} and {error:.0e}"
        return Row(task, PEER, timed(partial(self.ours, times, runs), repeats=3) / runs, time, aim, note=note)


def stiff_models() -> list[Row]:
    rows = []
    for name, years in (("cholera", 10), ("malaria", 100)):
        pair, task = Pair(sirph.load(MODELS / f"{name}.sir")), f"{name.title()} over {years} years"
        rows.append(pair.row(f"{task}, {RUNS} runs", 365 * years, 5, is_matched=True))
        rows.append(pair.row(f"{task}, one run with the call", 365 * years, None, runs=1, is_matched=True))
    return rows


def every_model(folders: list[str]) -> tuple[list[Row], list[Row]]:
    """At equal tolerance; and those that come near the aim once more, at equal accuracy."""
    files = [path for folder in folders for path in sorted(Path(folder).iterdir()) if path.suffix in (".sir", ".xml")]
    rows, matched = [], []
    for source in [*catalog(), *files]:
        try:
            pair = Pair(sirph.load(source))
        except sirph.SirphError:  # such as a model without values
            continue
        for until in HORIZONS:
            rows.append(row := pair.row(f"{Path(source).stem} to t = {until}", until, AIM))
            if row.ratio < 2 * AIM:
                matched.append(pair.row(f"{row.task}, at equal accuracy", until, AIM, is_matched=True))
    return rows, matched


def run(folders=()) -> list[Row]:
    """The stiff models; then those that were not measured, the worst ten, and the median of all."""
    warnings.simplefilter("ignore")
    try:
        rows, matched = every_model(folders)
    except ImportError as error:
        return [not_measured("Every model", PEER, f"{error.name} is not installed")]
    ranked = sorted((row for row in rows if not np.isnan(row.ratio)), key=lambda row: row.ratio)
    median = ranked[len(ranked) // 2]
    middle = Row(f"The median of {len(ranked)}: {median.task}", PEER, median.ours, median.theirs, note=median.note)
    return [*stiff_models(), *(row for row in rows if np.isnan(row.ratio)), *ranked[:10], *matched, middle]


if __name__ == "__main__":
    print(table(run(sys.argv[1:])))
