"""Trajectories: one run, or a batch of parameter sets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sirph.algebra.axes import Axis
from sirph.algebra.vanishing import vanishes
from sirph.arrays import Array
from sirph.engine.integrate import integrate
from sirph.engine.problem import Status, Trajectories
from sirph.errors import Place, SirphError, listing, warn
from sirph.lazy import xarray
from sirph.model.model import Model
from sirph.solving.chunks import Progress
from sirph.solving.datasets import dataset, failure_texts, time_coordinates
from sirph.solving.effective import asks_for_Rt, effective_numbers
from sirph.solving.failures import run_failure
from sirph.solving.options import as_batch, as_times, check_count, check_result_size, check_tolerance
from sirph.structure.fractions import approximate
from sirph.structure.observables import RT, axes_of_output, column_names, observe
from sirph.structure.roles import find_roles
from sirph.structure.scenario import Scenario, prepare
from sirph.structure.system import System
from sirph.structure.validity import check_values, invalid_runs

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Simulation:
    """`columns` are over (run, t). `failures` has each run's reason, empty for a good one.

    A column with `axes` holds all its groups, along a last dimension.
    """

    times: Array
    columns: dict[str, Array]
    batch: dict[str, Array]
    failures: Any
    axes: dict[str, tuple[Axis, ...]] = field(default_factory=dict)


def simulate(
    model: Model,
    times: ArrayLike,
    *,
    parameters: Any = None,
    outputs: Sequence[str] = (),
    axes: bool = False,
    approximation: str | None = None,
    tolerance: float | None = None,
    threads: int | None = None,
) -> "xarray.Dataset":
    """Each compartment, and each of `outputs`, at the given times. The start is at time 0.

    A run that is invalid or fails is NaN, with its reason in the coordinate `failure`.

    Args:
        model: A model from `load` or `parse`.
        times: Rising times from 0 on, such as `range(101)`. They may be dates if the model has a `start:`,
            and the result then has the coordinate `date`.
        parameters: Names with equally long arrays, or a DataFrame. The result is then over (run, t).
        outputs: Expressions to report as well, such as "new(I)", "I/N" or "Rt".
        axes: Give each compartment as one variable, with the axes of the groups as dimensions, in place of a
            variable for each group. It is also quicker with thousands of groups.
        approximation: For a population that varies: "scaled", which is exact and in fractions, "first" or
            "intermediate".
        tolerance: The error allowed in a step, relative to each compartment.
        threads: How many threads to use. By default, one for each core.
    """
    if approximation is not None:
        model = approximate(model, approximation)
    runs = trajectories(
        model, times, parameters, [outputs] if isinstance(outputs, str) else outputs, tolerance, threads, axes
    )
    about = {"compartments": " ".join(model.compartments), **model.calendar.statements}
    clock = time_coordinates(runs.times, model.calendar)
    if runs.axes:
        return _with_axes(runs, clock, {"study": "trajectories", "model": model.name, **about})
    if parameters is None:
        columns = {name: column[0] for name, column in runs.columns.items()}
        return dataset("trajectories", model.name, ["t"], columns, clock, **about)
    by_run = {name: ("run", values) for name, values in runs.batch.items() if name not in runs.columns}
    coordinates = {**clock, **by_run, "failure": ("run", runs.failures)}
    return dataset("trajectories", model.name, ["run", "t"], runs.columns, coordinates, **about)


def _with_axes(runs: Simulation, coordinates: dict[str, Any], about: dict[str, str]) -> "xarray.Dataset":
    first = ["run", "t"] if runs.batch else ["t"]
    if runs.batch:
        by_run = {name: ("run", values) for name, values in runs.batch.items() if name not in runs.columns}
        coordinates = {**coordinates, **by_run, "failure": ("run", runs.failures)}
    labels = {axis.name: list(axis.labels) for own in runs.axes.values() for axis in own}
    if clash := labels.keys() & {*first, *coordinates, *runs.columns}:
        raise SirphError(f"{min(clash)} is also the name of an axis of the result", mend="Rename it in the model.")
    variables = {}
    for name, column in runs.columns.items():
        own = runs.axes.get(name, ())
        values = column.reshape(*column.shape[:2], *(len(axis.labels) for axis in own))
        variables[name] = [*first, *(axis.name for axis in own)], values if runs.batch else values[0]
    return xarray.Dataset(variables, coordinates | labels, about)


def trajectories(
    model: Model,
    times: ArrayLike,
    parameters: Any = None,
    outputs: Sequence[str] = (),
    tolerance: float | None = None,
    threads: int | None = None,
    by_axes: bool = False,
    progress: Progress | None = None,
) -> Simulation:
    check_tolerance(tolerance)
    check_count("threads", threads)
    batch = {} if parameters is None else as_batch(parameters)
    scenario = prepare(model, batch)
    grid = as_times(times, model.calendar)
    declared = [name for name in (model.outputs.names if model.outputs else ()) if name not in outputs]
    expressions = [text for text in outputs if not asks_for_Rt(scenario, text)]
    texts = tuple(dict.fromkeys([*scenario.system.compartments, *declared, *expressions]))
    observed = observe(scenario.system, texts)
    scenario.require_values(observed.values)
    check_values(scenario, grid)
    shaped = (text for text, value in zip(texts, observed.values, strict=True) if value.shape and by_axes)
    axes = {text: axes_of_output(scenario.system, text) for text in shaped}
    names = [[text] for text in texts] if axes else column_names(scenario.system, texts, observed.values)
    count = len(next(iter(batch.values()))) if batch else 1
    check_result_size(
        count * len(grid) * sum(math.prod(value.shape) for value in observed.values),
        "Ask for fewer times or runs at once.",
    )
    faults, reasons = invalid_runs(scenario, batch) if batch else (np.zeros(1, np.int32), [""])
    # NaN ends an invalid run at once, where its own values might keep the solver busy for long.
    usable = {name: np.where(faults, np.nan, column) for name, column in batch.items()} if faults.any() else batch
    solved = integrate(
        observed.problem,
        scenario.inputs,
        grid,
        observed.values,
        batch=usable or None,
        tolerance=tolerance,
        threads=threads,
        progress=progress,
    )
    columns = {
        name: values[..., k] if values.ndim == 3 and not axes else values
        for group, values in zip(names, solved.values, strict=True)
        for k, name in enumerate(group)
    }
    if declared and not batch and not solved.status[0]:
        _drop_undefined(columns, declared, grid)
    if not batch:
        _refuse_failure(solved, columns, grid, scenario, sum(map(len, names[: len(model.compartments)])))
    failures = _mark_failures(solved, faults, reasons)
    if len(expressions) < len(outputs):
        columns[RT] = effective_numbers(scenario, grid, usable, tolerance=tolerance)
    if not any(name.endswith("(0)") for name in [*model.defined, *batch]):
        _warn_of_no_cases(scenario)
    _warn_of_negatives(scenario, solved, grid, thorough=not batch or _can_turn_negative(scenario.folded))
    return Simulation(grid, columns, batch, failures, axes)


def _drop_undefined(columns: dict[str, Array], declared: Sequence[str], times: Array) -> None:
    """An output that the file lists, such as a ratio that starts at 0/0, must not stop the run."""
    for name in [name for name in columns if name.partition("[")[0] in declared]:
        if not (finite := np.isfinite(columns[name][0]).reshape(len(times), -1).all(axis=1)).all():
            warn(f"the output {name} is left out: it has no finite value at t = {times[np.argmin(finite)]:g}")
            del columns[name]


def _refuse_failure(
    solved: Trajectories, columns: dict[str, Array], times: Array, scenario: Scenario, own: int
) -> None:
    """The first `own` columns are the compartments."""
    if solved.status[0]:
        raise run_failure(scenario, solved.status[0], solved.end_time[0])
    for name, column in list(columns.items())[own:]:
        if not (finite := np.isfinite(column[0]).reshape(len(times), -1).all(axis=1)).all():
            mend = "Guard a division or a log, as in: a/b if b > 0 else 0"
            raise SirphError(f"{name} has no finite value at t = {times[np.argmin(finite)]:g}", mend=mend)


def _mark_failures(solved: Trajectories, faults: Any, reasons: list[str]) -> Any:
    if not solved.status.any() and not faults.any():
        return failure_texts(solved.status, reasons)
    codes = np.where((faults == 0) & (solved.status != 0), len(reasons) + solved.status.astype(np.int32), faults)
    failures = failure_texts(codes, [*reasons, *(status.reason for status in Status)])
    for values in solved.values:
        values[faults != 0] = np.nan
    first = int(np.argmax(codes != 0))
    warn(f"{np.count_nonzero(codes):,} of {len(codes):,} runs failed; run {first} because {failures[first]}")
    return failures


def _warn_of_no_cases(scenario: Scenario) -> None:
    """Equations from a paper seldom come with initial conditions, and their flat curves would pass for a result."""
    if (roles := find_roles(scenario.system)).infected:
        starts = listing([f"{name}(0)" for name in (*roles.susceptible[:1], roles.infected[0])])
        warn(
            f"no initial conditions are given, so nobody is infected at t = 0; set {starts}", Place(scenario.model.name)
        )


@lru_cache(maxsize=64)
def _can_turn_negative(system: System) -> bool:
    drained = (t for t in system.transfers if t.leaves and not vanishes(t.rate, {t.leaves}))
    return bool(system.triggers) or any(drained)


def _warn_of_negatives(scenario: Scenario, solved: Trajectories, times: Array, thorough: bool) -> None:
    """A batch of a model that only a negative coefficient can drive below 0 is judged by its last time."""
    for name, values in zip(scenario.system.compartments, solved.values, strict=False):
        shown = values if thorough else values[:, -1:]
        if (lowest := np.fmin.reduce(shown, axis=None)) < 0 and lowest < -_NEGLIGIBLE * np.nanmax(np.abs(values)):
            when = times[np.argmax((values < _NEGLIGIBLE * lowest).any(axis=(0, *range(2, values.ndim))))]
            warn(f"{name} is negative by t = {when:g}; the model is taken as written", Place(scenario.model.name))
