"""A model with some names left open: its kind at values that are nothing special."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from sirph.algebra.expr import TIME, Expr
from sirph.algebra.unroll import unroll_values
from sirph.arrays import Array
from sirph.engine.problem import Batch
from sirph.model.model import Model
from sirph.solving.case import Case
from sirph.solving.per_run import over_runs
from sirph.structure.flat import Flat, Mask, flattened
from sirph.structure.fractions import approximate, varies_in_proportion
from sirph.structure.layout import Layout
from sirph.structure.recognition import recognise
from sirph.structure.scenario import Scenario, prepare
from sirph.theory.periodic.forcing import common_periods
from sirph.theory.reproduction.numbers import just_after


class Family:
    """`counts` is the model as written, and `scenario` the one that is solved. `case` has arbitrary values.

    A population that varies at almost all values is taken in fractions at all of them, so that a column has one unit.
    With `until`, runs end at that time.
    """

    def __init__(
        self, model: Model, names: tuple[str, ...], in_fractions: bool | None = None, until: float | None = None
    ) -> None:
        self.model, self.names, self.until = model, names, until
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
    def followed(self) -> "Family":
        """The family that is simulated. Up to a time, that is the model as written."""
        return Family(self.model, self.names, False, self.until) if self.until and self.in_fractions else self

    @cached_property
    def is_periodic(self) -> bool:
        """At its own values or at arbitrary ones, since two periods that vary apart may lose their common one."""
        scenarios = (self.case.scenario, self.scenario) if self.roles.infected else ()
        return any(np.isfinite(common_periods(scenario, {})[0]) for scenario in scenarios)

    @cached_property
    def has_Y(self) -> bool:
        if self.until:
            return False
        return self.kind == "sir-ph" or (self.kind == "multigroup" and self.case.reduction is not None)

    def varying(self, batch: Batch) -> dict[str, Array]:
        """The columns that are inputs of the scenario."""
        return {name: column for name, column in batch.items() if name in self.scenario.varying}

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
            found = over_runs(self.scenario, rates, batch, **point, **{TIME.name: just_after(time)})
            idle = [before & ~now.any(axis=0) for before, now in zip(idle, found, strict=True)]
        return idle


def _generic(scenario: Scenario) -> Scenario:
    """Each varying input a little below its own value, so that no two are equal by chance, and none is 0 or 1."""
    random, inputs = np.random.default_rng(0), dict(scenario.inputs)
    for name in sorted(scenario.varying):
        own = inputs[name]
        inputs[name] = (own if own and np.isfinite(own) else 0.3) * random.uniform(0.97, 0.99)
    return replace(scenario, inputs=inputs)
