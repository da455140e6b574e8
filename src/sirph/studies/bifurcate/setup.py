"""From a model and the range of a parameter to a family that can be followed, or to a refusal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from sirph.algebra.expr import number, substitute_all
from sirph.arrays import Array
from sirph.errors import Place, SirphError
from sirph.model.model import Model
from sirph.model.settings import exposed
from sirph.solving.case import Case
from sirph.structure.fractions import in_fractions, varies_in_proportion, written_names
from sirph.structure.network import Positions
from sirph.structure.recognition import recognise
from sirph.structure.scenario import Scenario, prepare
from sirph.structure.validity import check_values, invalid_runs
from sirph.theory.continuation.family import ParameterFamily
from sirph.theory.periodic.forcing import WHEN, forcing_period, held
from sirph.theory.reproduction.numbers import just_after

MOST_POSITIONS = 400
_MOST_PERIODS = 1000
_NEAR_HALF = math.e / 5.44


def checked_range(vary: Any) -> tuple[str, float, float]:
    mend = 'Give one name with its two ends, as in vary={"beta": (0, 2)}.'
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise SirphError("bifurcate varies one parameter", mend=mend)
    [(name, ends)] = vary.items()
    ends = ends.tolist() if isinstance(ends, np.ndarray) else ends
    if not (isinstance(ends, list | tuple) and len(ends) == 2 and all(isinstance(end, Real) for end in ends)):
        raise SirphError(f"the range of {name} is {repr(ends)[:60]}", mend=mend)
    low, high = map(float, ends)
    if not all(end == 0 or 1e-100 < abs(end) < 1e100 for end in (low, high)):
        raise SirphError(f"the range of {name} is {low:g} to {high:g}", mend="Give ends of 0, or from 1e-100 to 1e100.")
    if not high - low > 1e-9 * abs(high):
        raise SirphError(f"the range of {name}, {low:g} to {high:g}, is empty", mend="Give the lower end first.")
    return name, low, high


@dataclass(frozen=True)
class Setup:
    """`labels` has, for each position, the name under which results show it."""

    family: ParameterFamily
    approximation: str | None
    labels: list[str]
    notes: list[str]
    case: Case

    @property
    def is_periodic(self) -> bool:
        return bool(np.isfinite(forcing_period(self.family.scenario, self.family.time)))

    @property
    def drifts(self) -> bool:
        return bool(np.isnan(forcing_period(self.family.scenario, self.family.time)))

    def columns(self, states: Array) -> tuple[dict[str, Array], Array]:
        """For states over (position, case): each compartment but the sinks, and the people infected."""
        family, labels, states = self.family, np.array(self.labels), states[: len(self.labels)]
        ill = np.intersect1d(family.infected, family.layout.of(family.scenario.system.people))
        return {name: states[labels == name].sum(axis=0) for name in self.names(family.free)}, states[ill].sum(axis=0)

    def names(self, positions: Positions) -> list[str]:
        return list(dict.fromkeys(self.labels[k] for k in sorted(positions)))


def set_up(model: Model, name: str, low: float, high: float, approximation: str | None) -> Setup:
    """The model's form is judged at an unremarkable value inside the range, whatever the parameter now is."""
    inner = low * (high / low) ** _NEAR_HALF if low > 0 else low + (high - low) / math.e
    counts = prepare(exposed(model, {name: inner}) if isinstance(model, Model) else model, [name])
    counts.require_values()
    check_values(counts)
    _check_range(ParameterFamily(counts, name, low, high))
    if not counts.roles.infected:
        mend = "It needs a flow such as S -> I : beta*S*I/N, or a line such as infected: E, I."
        raise SirphError("this model has no infection", Place(model.name), mend)
    if not counts.roles.susceptible:
        mend = "Write the susceptible as a compartment, as in S -> I : beta*S*I and I -> S : gamma*I."
        raise SirphError("no compartment is susceptible", Place(model.name), mend)
    if approximation is None and varies_in_proportion(counts):
        approximation = "scaled"
    if approximation and name.endswith("(0)"):
        raise SirphError(f"in fractions the equilibria do not depend on {name}", Place(model.name), "Vary a rate.")
    structure = recognise(counts if approximation is None else prepare(in_fractions(counts, approximation), [name]))
    scenario = structure.scenario
    time = _first_time_felt(scenario, name, low, high)
    family = ParameterFamily(scenario, name, low, high, just_after(time or 0.0))
    if scenario.roles.replenished and len(family.free) > MOST_POSITIONS:
        cause = f"the model has {len(family.free):,} states, and the limit of bifurcate is {MOST_POSITIONS}"
        raise SirphError(cause, Place(model.name), "Merge groups or phases, or use sweep for R0.")
    written = written_names(counts, scenario)
    labels = scenario.system.labels(written[state.compartment] for state in scenario.system.states.values())
    return Setup(
        family,
        approximation,
        labels,
        [*structure.notes, *_notes(family, time, approximation)],
        Case(structure, scenario, counts, approximation, []),
    )


def _check_range(family: ParameterFamily) -> None:
    """A rate may be infinite at the very end of the range, as 1/p is at 0."""
    name, scenario = family.name, family.scenario
    values = np.linspace(*family.inner, 65) + np.array([1, *[0] * 63, -1]) * 1e-11 * (family.high - family.low)
    faults, reasons = invalid_runs(scenario, {name: values})
    if family.low >= 0 and not name.endswith("(0)"):
        # S(0) = N - 1 is negative near N = 0, but equilibria depend on the starts through their sums alone.
        faults[[reasons[fault].startswith("the start") for fault in faults]] = 0
    if faults.any():
        k = 0 if faults[0] else len(values) - 1 if faults[-1] else int(np.argmax(faults != 0))
        shown = np.linspace(family.low, family.high, len(values))[k]
        cause = f"at {name} = {shown:g}, {reasons[faults[k]]}"
        raise SirphError(cause, Place(scenario.model.name), f"Narrow the range of {name}.")
    for value in values[[0, -1]] if scenario.folded.stays else ():
        network = family.network(value)
        if not np.isfinite(network.rates(network.samples(np.arange(family.layout.size), 1))).all():
            cause = f"a dwell time cannot follow {name} as far as {round(value, 9):.6g}"
            mend = "Its sd over its mean may change fourfold at most. Narrow the range, or write it with cv= or shape=."
            raise SirphError(cause, Place(scenario.model.name), mend)


def _first_time_felt(scenario: Scenario, name: str, low: float, high: float) -> float | None:
    """A level of a schedule acts only in its own period."""
    for time in [0.0, *scenario.changes[:_MOST_PERIODS].tolist()]:
        family = ParameterFamily(scenario, name, low, high, just_after(time))
        if np.isfinite(forcing_period(scenario, family.time)):
            problem = held(scenario.system)
            roots = [*problem.slopes, *(value for trigger in problem.triggers for _, value in trigger.assignments)]
            roots += [*problem.starts, *(trigger.condition for trigger in problem.triggers)]
            fixed = {other: number(x) for other, x in scenario.inputs.items() if other != name and not np.ndim(x)}
            if any(name in root.names for root in substitute_all(roots, fixed | {WHEN.name: number(family.time)})):
                return time
            continue
        networks = [family.network(value) for value in family.spaced(5)]
        points = networks[0].samples(np.arange(family.layout.size), 2)
        points[:, 1] *= 1e-6
        rates = [np.append(network.balance(points)[0][family.free], network.start) for network in networks]
        if not all(np.array_equal(rates[0], other, equal_nan=True) for other in rates):
            return time
    return None


def _notes(family: ParameterFamily, time: float | None, approximation: str | None) -> list[str]:
    scenario = family.scenario
    notes = [law.note for law in scenario.folded.stays.values() if law.note]
    entries = scenario.system.inline([state.entry for state in scenario.system.states.values()])
    if any(family.name in entry.names for entry in entries):
        notes.append(
            f"The shape of a dwell time changes with {family.name}. Its phases are a blend with the exact mean and "
            "sd, so points that depend on the finer shape, as Hopf points do, are approximate."
        )
    if time is None:
        notes.append(f"The equilibria do not depend on {family.name}.")
    if np.isfinite(forcing_period(scenario, family.time)):
        if len(scenario.changes) > len(scenario.timing.repeats):
            notes.append(f"The schedules are held as they are at t = {time or 0:g}, and only repeating events act.")
    elif not scenario.timing.constant or scenario.system.triggers:
        notes.append(f"The rates are held as they are at t = {time or 0:g}, with no later change or event.")
    if approximation:
        exactness = "exact" if approximation == "scaled" else "an approximation"
        notes.append(f"Amounts are fractions of the living population. This is the {approximation} model: {exactness}.")
    return notes
