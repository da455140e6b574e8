"""A scenario's values against the requirements: one refusal for a single run, a reason per run for a batch."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirph.algebra.axes import Cells
from sirph.algebra.evaluate import evaluate, evaluate_all
from sirph.algebra.expr import TIME, Expr, names_in, spread, total
from sirph.engine.problem import Batch
from sirph.errors import Place, SirphError, warn
from sirph.model.model import Form
from sirph.structure.contacts import warn_of_transposed_contacts
from sirph.structure.horizon import check_horizon
from sirph.structure.lowering.names import is_burst_size
from sirph.structure.lowering.people import islands
from sirph.structure.mass_balance import warn_of_leaks
from sirph.structure.requirements import Requirement, find_requirements
from sirph.structure.scenario import Scenario
from sirph.structure.system import System

_SHARE_SLACK = 1e-9
_ROUNDING = 1e-15
_MOST_TIMES = 512
_AT_ONCE = 50_000


@dataclass(frozen=True)
class _Checks:
    """Requirements with their values in the inputs alone."""

    needs: list[Requirement]
    values: tuple[Expr, ...]


@lru_cache(maxsize=64)
def _checks(form: Form, folded: System, known: frozenset[str], varying: frozenset[str]) -> tuple[_Checks, _Checks]:
    """Those that are the same in every run, and those that are not."""
    needs = find_requirements(form.model, folded)
    pairs = [p for p in zip(needs, folded.inline([n.value for n in needs]), strict=True) if p[1].names <= known]
    fixed, moving = ([p for p in pairs if p[1].names.isdisjoint(varying) == same] for same in (True, False))
    return _Checks([n for n, _ in fixed], tuple(v for _, v in fixed)), _Checks(
        [n for n, _ in moving], tuple(v for _, v in moving)
    )


def _checks_of(scenario: Scenario) -> tuple[_Checks, _Checks]:
    return _checks(scenario.model.form, scenario.folded, frozenset([*scenario.inputs, TIME.name]), scenario.varying)


def _holds(need: Requirement, value: Any) -> Any:
    if need.test == "one":
        return abs(value - 1) <= _SHARE_SLACK
    return (value >= -_ROUNDING) & (value < np.inf) if need.test == "not negative" else abs(value) < np.inf


def check_values(scenario: Scenario, times: Sequence[float] | NDArray[np.float64] = ()) -> None:
    """Refuse values that no run can use, and warn of doubtful ones. Gradual changes are tried at `times`."""
    checks = _checks_of(scenario)[0]
    last = times[-1] if len(times) else np.inf
    if scenario.timing.constant:
        moments = [0.0]
    else:
        gradual = times[:: len(times) // _MOST_TIMES + 1] if scenario.timing.gradual else []
        moments = [0.0, *scenario.changes[scenario.changes <= last], *gradual]
    _refuse_first_fault(checks, scenario, moments)
    check_horizon(scenario, last)
    _warn_of_total(scenario)
    warn_of_leaks(scenario)
    if scenario.system.groups:
        warn_of_transposed_contacts(scenario)


def _refuse_first_fault(checks: _Checks, scenario: Scenario, moments: list[float]) -> None:
    if len(moments) > 1:
        inputs = {name: np.asarray(value)[..., None] for name, value in scenario.inputs.items()}
        over_time = evaluate_all(checks.values, {**inputs, TIME.name: np.array(moments)}, batched=True)
        good = np.ones(len(moments), bool)
        for need, value in zip(checks.needs, over_time, strict=True):
            good &= _by_case(_holds(need, value))
        moments = [moments[int(np.argmin(good))]]
    values = evaluate_all(checks.values, {**scenario.inputs, TIME.name: moments[0]})
    for need, value in zip(checks.needs, values, strict=True):
        if (holds := _holds(need, value)) is not True and not np.all(holds):
            raise _refusal(need, value, moments[0], scenario)


def _by_case(holds: Any) -> Any:
    return np.all(holds, axis=tuple(range(np.ndim(holds) - 1))) if np.ndim(holds) > 1 else holds


def _refusal(need: Requirement, value: Any, moment: float, scenario: Scenario) -> SirphError:
    position = np.unravel_index(np.argmin(_holds(need, np.asarray(value))), np.shape(value))
    groups = scenario.system.groups
    where = (
        f" for {' with '.join(groups[k] for k in position)}"
        if position and set(np.shape(value)) == {len(groups)}
        else ""
    )
    cause = need.cause.format(f"{np.asarray(value)[position]:g}{where}") + (
        f" at {scenario.model.calendar.moment(moment)}" if moment else ""
    )
    culprit = _culprit(need, scenario, moment)
    mend = need.mend or "Look for a division by 0, or the root or log of a negative number."
    if culprit is None:
        return SirphError(cause, need.place or Place(scenario.model.name), mend)
    if culprit not in cause:
        cause += f", through {culprit}"
    place = scenario.model.defined[culprit].place.at(culprit)
    return SirphError(cause, place, mend)


def _culprit(need: Requirement, scenario: Scenario, moment: float) -> str | None:
    """The definition at fault: follow the names that themselves break the requirement, as far as they go."""
    values, defined = scenario.values(moment), scenario.model.defined
    culprit, names = None, need.value.names
    while need.test != "one":
        broken = sorted(
            name for name in names & defined.keys() & values.keys() if not np.all(_holds(need, values[name]))
        )
        if not broken:
            break
        culprit, names = broken[0], defined[broken[0]].value.names
    return culprit


def _warn_of_total(scenario: Scenario) -> None:
    system = scenario.folded
    if "N" not in scenario.model.defined or "N" in system.aliases or is_burst_size(scenario.model):
        return
    roots = _totals(system)
    if scenario.varying.isdisjoint(names := names_in(roots)) and names <= scenario.inputs.keys():
        stated, *sums = evaluate_all(roots, scenario.inputs)
        candidates = [*sums, *map(np.sum, sums)] if system.groups else sums
        if isinstance(cells := system.groups, Cells) and (span := system.spans.get("N")):
            others = tuple(k for k in cells.every if k not in span)
            parts = (np.broadcast_to(x, system.shape).reshape(cells.sizes).sum(axis=others) for x in sums)
            candidates, stated = [part.ravel() for part in parts], stated[cells.firsts(span)]
        if not any(np.all(abs(stated - people) <= 1e-9 * abs(stated)) for people in candidates):
            found = np.broadcast_to(sums[0], system.shape).sum()
            message = f"N is {np.sum(stated):.10g}, but the starts add up to {found:.10g}"
            warn(message, scenario.model.defined["N"].place)


@lru_cache(maxsize=64)
def _totals(system: System) -> list[Expr]:
    """N, the sum of all starts, and the sum in each population."""
    parts = [system.people, *system.populations, *islands(system.people, system.transfers)]
    sums = [spread(total(map(system.start_symbol, part)), system.shape) for part in parts]
    return system.inline([system.meanings["N"], *sums])


def invalid_runs(scenario: Scenario, batch: Batch) -> tuple[NDArray[np.int32], list[str]]:
    """For each run, 0 or the position of its fault in the list of reasons, whose first entry is empty."""
    checks = _checks_of(scenario)[1]
    inputs = {name: np.asarray(value)[..., None] for name, value in scenario.inputs.items()} | dict(batch)
    count = len(next(iter(batch.values())))
    faults = np.zeros(count, np.int32)
    timed = [k for k, value in enumerate(checks.values) if TIME.name in value.names]
    changes = [moment for moment in scenario.timing.changes if not moment.shape] if timed else []
    # Fixed times go side by side, as if each were another run, since a table may have thousands.
    knots = scenario.timing.knots if timed else np.empty(0)
    fixed = np.union1d([moment.data for moment in changes if moment.op == "number"], knots)
    at_once = _AT_ONCE // count + 1
    rounds = [np.repeat(fixed[k : k + at_once], count) for k in range(0, len(fixed), at_once)]
    rounds += [evaluate(moment, inputs, batched=True) for moment in changes if moment.op != "number"]
    for moments, positions in [*((moments, timed) for moments in rounds), (np.zeros(()), [*range(len(checks.values))])]:
        copies = np.size(moments) // count or 1
        given = inputs | {name: np.tile(column, copies) for name, column in batch.items() if copies > 1}
        roots = [checks.values[k] for k in positions]
        values = evaluate_all(roots, {**given, TIME.name: np.maximum(moments, 0.0)}, batched=True)
        for k, value in reversed(list(zip(positions, values, strict=True))):
            need = checks.needs[k]
            if not (_holds(need, np.min(value)) and _holds(need, np.max(value))):  # each test is an interval
                holds = np.broadcast_to(_by_case(_holds(need, value)), copies * count)
                faults[~holds.reshape(copies, count).all(axis=0)] = k + 1
    return faults, ["", *(_without_value(need.cause) for need in checks.needs)]


def _without_value(cause: str) -> str:
    for ending, plain in (
        (": it is {}", ""),
        (": {}", ""),
        (" is {}", ""),
        (" add up to {}, not 1", " do not add up to 1"),
    ):
        cause = cause.replace(ending, plain)
    return cause.format()
