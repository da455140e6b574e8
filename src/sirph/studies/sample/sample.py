"""Stochastic simulation, by Gillespie's method or by tau-leaping."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sirph.algebra.expr import Expr, substitute_all
from sirph.arrays import Array
from sirph.engine.integrate import integrate
from sirph.engine.stochastic.sampler import Sampler
from sirph.errors import SirphError, quietly, warn
from sirph.lazy import xarray
from sirph.model.model import Model
from sirph.solving.datasets import dataset, time_coordinates
from sirph.solving.options import as_times, check_count, check_result_size, checked_model
from sirph.solving.stochastic.counters import tied_transfers
from sirph.solving.stochastic.drawing import MAX_RUNS, Means, blocks, check_method, given_or_new_seed
from sirph.solving.stochastic.effort import check_effort, events_until
from sirph.solving.stochastic.initial_counts import initial_counts
from sirph.solving.stochastic.markov import MarkovModel
from sirph.solving.stochastic.summary import MAX_CELLS, STATISTICS, Summary
from sirph.structure.observables import Observed, column_names, is_internal, observe
from sirph.structure.system import End, Transfer

_SUMMARISED_RUNS = 1000


def sample(
    model: Model,
    times: ArrayLike,
    *,
    runs: int | None = None,
    seed: int | None = None,
    method: str | None = None,
    outputs: Sequence[str] = (),
    summary: bool = False,
    population: float | None = None,
    threads: int | None = None,
    client: Any = None,
) -> "xarray.Dataset":
    """Each compartment, and each of `outputs`, over (run, t), with every flow read as the rate of single events.

    Args:
        model: A model from `load` or `parse`.
        times: Rising times from 0 on, or dates if the model has a `start:`.
        runs: How many runs. By default 1, or 1000 for a summary.
        seed: Gives the same runs whatever `runs`, `threads` or `client`. The one used is the attribute `seed`.
        method: "exact", event by event, or "leap", for large populations. Unless given it is exact, and a run of
            billions of events is refused.
        outputs: Expressions to report as well.
        summary: Whether to give `X_mean`, `X_sd` and `X_q05` to `X_q95` over t instead, in bounded memory.
        population: Turns a model in fractions into one of that many people.
        threads: How many threads to use. By default, one for each core.
        client: A dask.distributed.Client to run on.
    """
    means = Means(threads, client)
    ensemble = Ensemble(model, times, run_count(runs, summary), seed, method, outputs, population)
    if summary:
        return ensemble.dataset(["t"], ensemble.summarise(ensemble.blocks(means)), {})
    return ensemble.dataset(["run", "t"], ensemble.collect(means), {"run": ("run", np.arange(ensemble.runs))})


def run_count(runs: int | None, summary: bool) -> int:
    check_count("runs", runs, MAX_RUNS)
    return int(runs or (_SUMMARISED_RUNS if summary else 1))


class _Plan:
    """All that does not depend on the seed. It can take as long as a run, so it is kept, and so are its `warnings`."""

    def __init__(self, model: Model, times: bytes, method: Any, asked: tuple[str, ...], population: Any) -> None:
        with quietly() as self.warnings:
            self._prepare(model, np.frombuffer(times), method, asked, population)

    def _prepare(self, model: Model, times: Array, method: Any, asked: tuple[str, ...], population: Any) -> None:
        initial, until = initial_counts(model, population, times), float(times[-1])
        self.reading = reading = MarkovModel(initial, tied_transfers(initial.scenario, until), until)
        system = initial.scenario.system
        declared = [name for name in (model.outputs.names if model.outputs else ()) if name not in asked]
        texts = tuple(dict.fromkeys([*system.compartments, *declared, *asked]))
        observed = _observed(reading, texts)
        initial.scenario.require_values(observed.values)
        self.names = [name for group in column_names(system, texts, observed.values) for name in group]
        if "run" in self.names:
            raise SirphError("run is also the name of an axis of the result", mend="Rename it in the model.")
        self.counted = len(system.labels(system.compartments))
        self.events = 0.0 if method == "leap" else events_until(initial, until)
        check_effort(initial, self.events, insisted=method is not None)
        tallies = {tally.name: tally for tally, _ in observed.problem.tallies}

        def tallied(transfer: Transfer, end: End) -> Expr | None:
            return None if is_internal(transfer) else tallies.get(f"new({system.states[end.state].compartment})")

        self.chain = reading.chain(observed.values, tallied, tallies=tuple(tallies.values()))
        self.equations: Callable[[Array], dict[str, Array]] = partial(
            _solved, observed, _in_units(reading, observed), reading.inputs, self.names
        )


_recent_plan = lru_cache(maxsize=4, typed=True)(_Plan)


class Ensemble:
    """Runs that are checked and ready to be drawn. `names` are their columns."""

    def __init__(
        self, model: Model, times: ArrayLike, runs: int, seed: Any, method: Any, outputs: Sequence[str], population: Any
    ) -> None:
        check_method(method)
        self._calendar = checked_model(model).calendar
        self.times, self.runs, self.seed = as_times(times, self._calendar), runs, given_or_new_seed(seed)
        asked = (outputs,) if isinstance(outputs, str) else tuple(outputs)
        is_plain = all(isinstance(name, str) for name in asked) and isinstance(population, int | float | None)
        plan = (_recent_plan if is_plain else _Plan)(model, self.times.tobytes(), method, asked, population)
        for message in plan.warnings:
            warn(message)
        self._reading, self._counted = plan.reading, plan.counted
        self.names, self.equations = plan.names, plan.equations
        self._sampler = Sampler(
            plan.chain,
            method or "exact",
            plan.reading.inputs,
            self.times,
            self.seed,
            usual_steps=plan.events,
            lanes=2 if runs <= 2 else None,
        )

    def blocks(self, means: Means) -> Iterator[tuple[range, Array]]:
        """Some runs at a time, over (column, run, time)."""
        check_result_size(len(self.names) * len(self.times), "Ask for fewer times.")
        for runs, block in blocks(self._reading, self._sampler, self.runs, means):
            for name, column in zip(self.names[self._counted :], block[self._counted :], strict=True):
                if not (finite := np.isfinite(column).all(axis=0)).all():
                    cause = f"{name} has no finite value in some run at t = {self.times[np.argmin(finite)]:g}"
                    raise SirphError(cause, mend="Guard a division or a log, as in: a/b if b > 0 else 0")
            yield runs, block

    def collect(self, means: Means) -> dict[str, Any]:
        check_result_size(self.runs * len(self.names) * len(self.times), "Ask for fewer runs or times, or a summary.")
        shape = (self.runs, len(self.times))
        columns = [np.empty(shape, np.int64 if k < self._counted else float) for k in range(len(self.names))]
        for runs, block in self.blocks(means):
            for column, values in zip(columns, block, strict=True):
                column[runs.start : runs.stop] = values
        return dict(zip(self.names, columns, strict=True))

    def summarise(self, drawn: Iterator[tuple[range, Array]]) -> dict[str, Array]:
        if (cells := len(self.names) * len(self.times)) > MAX_CELLS:
            cause = f"a summary of {cells:,} times and columns is asked for, and the limit is {MAX_CELLS:,}"
            raise SirphError(cause, mend="Ask for fewer times.")
        summary = Summary(cells, self.runs)
        for _, block in drawn:
            summary.add(block)
        found = {name: values.reshape(len(self.names), -1) for name, values in summary.result().items()}
        return {f"{name}_{kind}": found[kind][k] for k, name in enumerate(self.names) for kind in STATISTICS}

    def dataset(self, dimensions: list[str], columns: dict[str, Any], coordinates: dict[str, Any]) -> "xarray.Dataset":
        about = {"seed": self.seed, "method": self._sampler.method, "runs": self.runs, **self._calendar.statements}
        name = self._reading.system.name
        clock = time_coordinates(self.times, self._calendar)
        result = dataset("sample", name, dimensions, columns, coordinates | clock, **about)
        # Only a plot needs the equations' curves, so they are solved when it asks. No file holds an encoding.
        result.encoding["equations"] = self.equations
        return result


def _observed(reading: MarkovModel, texts: tuple[str, ...]) -> Observed:
    """In states that count people. Compartments, their starts and N are people; other names keep their values."""
    system = reading.initial.scenario.system
    if reading.initial.scale == 1:
        return observe(system, texts)
    others = {name: value for name, value in system.meanings.items() if name not in system.compartments}
    kept = dict(zip(others, reading.in_counts(list(others.values())), strict=True))
    scaled = {name: reading.scale * value for name, value in kept.items() if name == "N" or name.endswith("(0)")}
    observed = observe(replace(system, aliases=system.aliases | kept | scaled), texts)
    return replace(observed, problem=replace(observed.problem, starts=system.problem.starts))


def _in_units(reading: MarkovModel, observed: Observed) -> tuple[Expr, ...]:
    """The same outputs from states in the model's own units."""
    amounts = [*observed.problem.states, *(tally for tally, _ in observed.problem.tallies)]
    return tuple(substitute_all(observed.values, {x.name: reading.scale * x for x in amounts}))


def _solved(
    observed: Observed, outputs: tuple[Expr, ...], inputs: Any, names: list[str], times: Array
) -> dict[str, Array]:
    solved = integrate(observed.problem, inputs, times, outputs)
    return dict(zip(names, (row for v in solved.values for row in np.atleast_2d(v[0].T)), strict=True))
