"""A model with some names left open: its kind at values that are nothing special, and the columns of its sweep."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import TIME, Expr
from sirph.algebra.unroll import unroll_values
from sirph.arrays import Array
from sirph.engine.problem import Batch
from sirph.model.model import Model
from sirph.solving.case import Case
from sirph.structure.flat import Flat, Mask, flattened
from sirph.structure.fractions import approximate, varies_in_proportion, written_names
from sirph.structure.layout import Layout
from sirph.structure.recognition import recognise
from sirph.structure.scenario import Scenario, prepare
from sirph.theory.equilibria.totals import essential_states
from sirph.theory.reproduction.numbers import just_after


class Family:
    """`counts` is the model as written, and `scenario` the one that is solved. `case` has arbitrary values.

    A population that varies at almost all values is taken in fractions at all of them, so that a column has one unit.
    """

    def __init__(self, model: Model, names: tuple[str, ...], in_fractions: bool | None = None) -> None:
        self.model, self.names = model, names
        self.counts = scenario = prepare(model, names)
        self.counts.require_values()
        generic = _generic(self.counts)
        if in_fractions is None:
            in_fractions = bool(generic.roles.infected) and varies_in_proportion(generic)
        if in_fractions:
            scaled = approximate(self.counts.model, "scaled")
            scenario = prepare(scaled, [name for name in names if name in scaled.defined and not name.endswith("(0)")])
        structure = recognise(scenario)
        self.in_fractions, self.scenario, self.kind = in_fractions, structure.scenario, structure.kind
        self.system, self.roles = self.scenario.system, self.scenario.roles
        self.case = Case(structure, _generic(self.scenario), generic, "scaled" if in_fractions else None, [])

    @cached_property
    def flat(self) -> Flat:
        return flattened(self.system)

    @cached_property
    def fixed(self) -> dict[str, float]:
        """The inputs, entry by entry."""
        return unroll_values(self.scenario.inputs)

    @cached_property
    def is_seeded_later(self) -> bool:
        """By an event, or from outside."""
        infected = self.system.states_of(self.roles.infected)
        by_event = any(x.name in infected for trigger in self.system.triggers for x, _ in trigger.assignments)
        return by_event or self.has_imports

    @property
    def has_imports(self) -> bool:
        return self.case.has_imports

    @cached_property
    def has_Y(self) -> bool:
        return self.kind == "sir-ph" or (self.kind == "multigroup" and self.case.reduction is not None)

    @cached_property
    def lasting(self) -> dict[str, list[str]]:
        """The compartments of an equilibrium, all but the sinks; each with the phases that fractions spell out."""
        essential, found = set(essential_states(self.system)), dict[str, list[str]]()
        written = written_names(self.counts, self.scenario) if self.in_fractions else {}
        for name in self.system.compartments:
            if essential.intersection(self.system.states_of([name])):
                found.setdefault(written.get(name, name), []).append(name)
        return {name: found[name] for name in self.counts.system.compartments if name in found}

    def columns(self, peaks: bool) -> list[str]:
        labels = self.system.labels
        finals = [f"final_{name}" for name in labels(self.system.compartments)]
        if not self.roles.infected:
            return finals
        if self.kind == "open":
            found = ["R0", *(f"endemic_{name}" for name in labels(self.lasting)), "endemic", "stable"]
        else:
            found = ["R0", "infections", *finals, *["Y_peak"] * self.has_Y]
        return found + [name for pair in self.peak_columns for name in pair] * peaks

    @cached_property
    def peak_columns(self) -> list[tuple[str, str]]:
        """The names of each peak's value and time."""
        own = [(f"peak_{name}", f"peak_time_{name}") for name in self.system.labels(self.roles.infected)]
        return [*own, *((f"{name}_peak", f"{name}_peak_time") for name in ("prevalence", "incidence"))]

    def varying(self, batch: Batch) -> dict[str, Array]:
        """The columns that are inputs of the scenario."""
        return {name: column for name, column in batch.items() if name in self.scenario.varying}

    def over_cases(self, roots: Iterable[Expr], batch: Batch, count: int, **more: Any) -> list[Array]:
        """The values of inlined expressions, each over (entry, case). `more` are values for all cases, or by case."""
        inputs = {name: np.asarray(value)[..., None] for name, value in self.scenario.inputs.items()}
        found = evaluate_all(list(roots), inputs | self.varying(batch) | more, batched=True)
        return [np.broadcast_to(value, (len(value), count)) for value in map(np.atleast_2d, found)]

    def last_change(self, batch: Batch, count: int) -> Array:
        """For each set, a time just after its last schedule or event."""
        times = np.vstack([np.zeros((1, count)), *self.over_cases(self.scenario.timing.changes, batch, count)])
        return np.fmax.reduce(times, axis=0) * just_after(1.0)

    def loses_a_flow(self, batch: Batch, count: int) -> Mask:
        """The sets in which a flow never runs, which may change the roles and the kind."""
        return np.any([np.zeros(count, bool), *self._idle(self._switchable, batch, count)], axis=0)

    @cached_property
    def _switchable(self) -> list[Expr]:
        """The closed forms hold for any flow but a class's only infection, and pass on what is a trap."""
        folded = self.scenario.folded
        sources = {"sir-ph": (), "multigroup": self.roles.susceptible}.get(self.kind, (None, *folded.states))
        rates = folded.inline([transfer.rate for transfer in folded.transfers if transfer.leaves in sources])
        moving = [rate for rate in rates if rate.names & self.scenario.varying]
        usual = {name: np.array([self.case.scenario.inputs[name]]) for name in self.scenario.varying}
        return [rate for rate, idle in zip(moving, self._idle(moving, usual, 1), strict=True) if not idle[0]]

    def _idle(self, rates: list[Expr], batch: Batch, count: int) -> list[Mask]:
        layout = Layout(self.scenario.folded)
        point = layout.named(np.random.default_rng(0).uniform(1, 2, (layout.size, 1)))
        idle = [np.ones(count, bool) for _ in rates]
        for time in [0.0, *self.case.scenario.changes[:50]]:
            found = self.over_cases(rates, batch, count, **point, **{TIME.name: just_after(time)})
            idle = [before & ~now.any(axis=0) for before, now in zip(idle, found, strict=True)]
        return idle


def _generic(scenario: Scenario) -> Scenario:
    """Each varying input a little below its own value, so that no two are equal by chance, and none is 0 or 1."""
    random, inputs = np.random.default_rng(0), dict(scenario.inputs)
    for name in sorted(scenario.varying):
        own = inputs[name]
        inputs[name] = (own if own and np.isfinite(own) else 0.3) * random.uniform(0.97, 0.99)
    return replace(scenario, inputs=inputs)
