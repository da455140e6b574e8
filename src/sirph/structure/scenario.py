"""A model made ready for a verb: its system, and the values of that system's inputs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from sirph.algebra.axes import Cells
from sirph.algebra.evaluate import evaluate, evaluate_all
from sirph.algebra.expr import TIME, Expr, names_in
from sirph.arrays import Array
from sirph.errors import Place, SirphError, did_you_mean, listing
from sirph.model.crossing import Crossing
from sirph.model.distributions.phases import phases
from sirph.model.dwell import Phases
from sirph.model.model import Form, Model
from sirph.model.parts import Definition
from sirph.model.settings import current, exposed
from sirph.structure.lowering.draft import draft
from sirph.structure.lowering.pairing import Ends
from sirph.structure.lowering.records import without_records
from sirph.structure.lowering.shapes import resolve, resolve_written
from sirph.structure.lowering.starts import with_starts
from sirph.structure.lowering.totals import with_constant_totals
from sirph.structure.lowering.unfolding import unfolded
from sirph.structure.roles import Roles, find_roles
from sirph.structure.system import System, Transfer
from sirph.structure.timing import Timing, find_timing

_SLACK = 1e-3
"""By this much a gain may pass its loss, as rounded values make it."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """`folded` has a state per compartment, `system` one per phase; without dwell times they are the same.

    `inputs` lacks the names that have no value. `varying` are the inputs that will differ between runs.
    """

    model: Model
    folded: System
    system: System
    inputs: dict[str, Any]
    varying: frozenset[str]
    known_roles: Roles | None = None

    @property
    def roles(self) -> Roles:
        return self.known_roles or find_roles(self.folded)

    @property
    def timing(self) -> Timing:
        return find_timing(self.system)

    @cached_property
    def missing(self) -> list[str]:
        """The names that a simulation needs and that have no value."""
        return self.missing_in(_problem_names(self.system))

    def missing_in(self, names: Iterable[str]) -> list[str]:
        return sorted(name for name in names if name in self.system.inputs and name not in self.inputs)

    @cached_property
    def changes(self) -> Array:
        """The times after 0 at which a schedule or a timed event acts, rising."""
        known = [moment for moment in self.timing.changes if moment.names <= self.inputs.keys()]
        times = np.unique(np.concatenate([self.timing.knots, *map(np.ravel, evaluate_all(known, self.inputs))]))
        return times[times > 0]

    def values(self, time: float = 0.0) -> dict[str, Any]:
        """The time, and every input and constant that has a value then."""
        return _values(self.system, self.inputs, time)

    def require_values(self, roots: Sequence[Expr] = ()) -> None:
        """Refuse if the system, or one of these inlined expressions, needs a name that has no value."""
        lacking = self.missing or self.missing_in(name for root in roots for name in root.names)
        if lacking:
            place = next((at.at(lacking[0]) for e, at in self.model.expressions() if lacking[0] in e.names), None)
            cause = f"{listing(lacking)} {'has' if len(lacking) == 1 else 'have'} no value"
            raise SirphError(cause, place, self.advice(lacking[0]))

    def advice(self, name: str) -> str:
        """How to give a name its value."""
        unused = [other for other in self.model.defined if other not in self.model.used]
        guess = did_you_mean(name, unused) or did_you_mean(name, [*self.model.defined, *self.model.compartments])
        return f"{'' if name.endswith('(0)') else guess} Add a line {name} = …, or use --set.".strip()

    def without(self, positions: frozenset[int]) -> "Scenario":
        """The same with some of the folded system's transfers left out."""
        return replace(_scenario(self.model, self.varying, positions), inputs=self.inputs)

    def filled(self, seed: int = 0) -> "Scenario":
        """With arbitrary values for the names that have none: for questions of form, never for answers."""
        lacking = self.missing_in(self.system.inputs)
        if not lacking:
            return self
        random = np.random.default_rng(seed)
        inputs = self.inputs | {name: random.uniform(0.2, 0.4, self.system.inputs[name].shape)[()] for name in lacking}
        # A name such as the P of S(0) = P - 10 is a population.
        for tried in [inputs, *(inputs | {name: 1e10 * inputs[name]} for name in lacking)]:
            if all(
                np.all(value >= 0) for name, value in _values(self.system, tried, 0.0).items() if name.endswith("(0)")
            ):
                return replace(self, inputs=tried)
        return replace(self, inputs=inputs)

    def with_transfers(self, transfers: Iterable[Transfer]) -> "Scenario":
        """The same with other transfers in the folded system. A dwell time keeps its law, by its place."""
        laws = {transfer.place: law for transfer, law in self.folded.stays.items()}
        kept = tuple(transfers)
        folded = replace(self.folded, transfers=kept, stays={t: laws[t.place] for t in kept if t.dwell})
        return replace(self, folded=folded, system=unfolded(folded), known_roles=self.roles)


def prepare(model: Model, varying: Iterable[str] = ()) -> Scenario:
    """Each name in `varying` becomes a scalar input, spelt as given, with its present value (NaN if it has none)."""
    if not isinstance(model, Model):
        raise SirphError(f"a model is needed, not {repr(model)[:60]}", mend="Get one from sirph.load or sirph.parse.")
    names = tuple(varying)
    unexposed = [name for name in names if not _is_plain_number(model, name)]
    if unexposed:
        present = {name: current(model, name) for name in unexposed}
        started, inputs = _read(model)
        values = _values(started, inputs, 0.0)
        model = exposed(model, {name: _first_value(value, model, started, values) for name, value in present.items()})
    return _scenario(model, frozenset(names), frozenset())


def _is_plain_number(model: Model, name: str) -> bool:
    return name in model.defined and not model.defined[name].value.names and not model.defined[name].value.shape


def _first_value(written: Expr, model: Model, system: System, values: Mapping[str, Any]) -> float:
    value = resolve_written(written, system, Place(model.name)).value
    return float(np.mean(evaluate(value, values))) if value.names <= values.keys() else np.nan


def _scenario(model: Model, varying: frozenset[str], dropped: frozenset[int]) -> Scenario:
    started, inputs = _read(model)
    laws: tuple[Phases, ...] = ()
    if dwells := [transfer for transfer in started.transfers if transfer.dwell]:
        values = _values(started, inputs, 0.0)
        moving = _moving(started, varying)
        laws = tuple(phases(transfer.dwell, values, moving, transfer.place) for transfer in dwells if transfer.dwell)
    return Scenario(model, *_finished(started, dropped, laws), inputs, varying)


def _moving(system: System, varying: frozenset[str]) -> frozenset[str]:
    """The names that change within a run or between runs."""
    moving = {TIME.name, *varying, *(x.name for trigger in system.triggers for x, _ in trigger.assignments)}
    for name, value in system.constants.items():
        if not moving.isdisjoint(value.names):
            moving.add(name)
    return frozenset(moving)


def _read(model: Model) -> tuple[System, dict[str, Any]]:
    """The system and its inputs. Where the values show a gain to pass the loss that it seemed a share of, as a burst
    size does, the equations are read again with nobody moving there."""
    barred: frozenset[Ends] = frozenset()
    while True:
        started = _started(model.form, barred)
        inputs = _inputs(model, started)
        values = _values(started, inputs, 0.0) if started.premises else {}
        known = [p for p in started.premises if p.gain.names | p.loss.names <= values.keys()]
        sizes = evaluate_all([size for premise in known for size in (premise.gain, premise.loss)], values)
        pairs = zip(known, sizes[::2], sizes[1::2], strict=True)
        refuted = {(p.source, p.target) for p, gain, loss in pairs if np.any(gain > abs(loss) * (1 + _SLACK))}
        if refuted <= barred:
            return started, inputs
        barred |= refuted


@lru_cache(maxsize=64)
def _started(form: Form, barred: frozenset[Ends]) -> System:
    return with_starts(draft(form, barred), form.model)


@lru_cache(maxsize=64)
def _finished(started: System, dropped: frozenset[int], laws: tuple[Phases, ...]) -> tuple[System, System]:
    kept = tuple(transfer for k, transfer in enumerate(started.transfers) if k not in dropped)
    folded = with_constant_totals(replace(started, transfers=kept))
    folded = replace(folded, stays=dict(zip((t for t in folded.transfers if t.dwell), laws, strict=True)))
    system = unfolded(folded)
    lean = without_records(folded)
    return lean, lean if system is folded else without_records(system)


@lru_cache(maxsize=64)
def _problem_names(system: System) -> frozenset[str]:
    problem = system.problem
    roots = [*problem.slopes, *problem.starts]
    for trigger in problem.triggers:
        roots += [trigger.condition, *(value for _, value in trigger.assignments)]
    return names_in(roots)


def _inputs(model: Model, system: System) -> dict[str, Any]:
    plain = [definition for definition in model.definitions if not definition.value.names]
    return system.defaults | {
        d.name: d.value.data if d.value.op == "number" else _worked_out(d, model.groups, d.name in model.dwell_tables)
        for d in plain
    }


@lru_cache(maxsize=256)
def _worked_out(definition: Definition, groups: tuple[str, ...], is_free: bool) -> Any:
    value = definition.value
    if isinstance(groups, Cells) and not is_free:
        value = Crossing(groups, {}, definition.place.at(definition.name.removesuffix("(0)")))(value).value
    return evaluate(resolve(value, {}, groups, definition.place), {})


def _values(system: System, inputs: Mapping[str, Any], time: float) -> dict[str, Any]:
    values = {**inputs, TIME.name: time}
    for name, value in system.constants.items():
        if name.endswith("(0)") and time:
            [value] = system.inline([system.start_symbol(name.removesuffix("(0)"))])
        if value.names <= values.keys():
            values[name] = evaluate(value, values)
    return values
