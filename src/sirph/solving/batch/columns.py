"""The columns of a sweep. Each way of solving fills those that are declared here."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from sirph.arrays import Array
from sirph.solving.batch.family import Family
from sirph.solving.course import Course
from sirph.structure.fractions import written_names
from sirph.structure.network import Positions
from sirph.theory.equilibria.totals import essential_states


class Columns:
    """`finals` and `endemic` have, for each of their columns, the positions in the flat state that it adds up."""

    def __init__(self, family: Family) -> None:
        self._family, system = family, family.followed.system
        self.finals = _sums(family.followed, "final", {name: [name] for name in system.compartments})
        self.peaks = [(f"peak_{name}", f"peak_time_{name}") for name in system.labels(family.followed.roles.infected)]
        self.peaks += [(f"{name}_peak", f"{name}_peak_time") for name in ("prevalence", "incidence")]

    def names(self, peaks: bool) -> list[str]:
        family = self._family
        if not family.roles.infected:
            return [*self.finals]
        if family.kind == "open" and not family.until:
            found = ["R0", *self.endemic, "endemic", "stable"]
        else:
            found = ["R0", "infections", *self.finals, *["Y_peak"] * family.has_Y]
        return found + [name for pair in self.peaks for name in pair] * peaks

    def headline(self) -> list[str]:
        """The columns that tell most. A name with a + stands for a sum."""
        family = self._family
        if not family.roles.infected:
            return [*self.finals][-3:]
        if family.kind != "open" or family.until:
            return ["R0", "infections"]
        if family.is_periodic:
            return ["R0"]
        ill = family.case.layout.of(name for name in family.roles.infected if name in family.system.people)
        return ["R0", " + ".join(name for name, positions in self.endemic.items() if np.isin(positions, ill).any())]

    @cached_property
    def endemic(self) -> dict[str, Positions]:
        """All compartments but the sinks; each with the phases that fractions spell out."""
        family, found = self._family, dict[str, list[str]]()
        essential = set(essential_states(family.system))
        written = written_names(family.counts, family.scenario) if family.in_fractions else {}
        for name in family.system.compartments:
            if essential.intersection(family.system.states_of([name])):
                found.setdefault(written.get(name, name), []).append(name)
        return _sums(
            family, "endemic", {name: found[name] for name in family.counts.system.compartments if name in found}
        )

    def of_end(self, states: Array, infections: Array | float) -> dict[str, Array | float]:
        return {"infections": infections, **_added(self.finals, states)}

    def of_equilibrium(self, states: Array, number: Array | float, stable: Array | float) -> dict[str, Array | float]:
        return {**_added(self.endemic, states), "endemic": number, "stable": stable}

    def of_peaks(self, run: Course) -> dict[str, Array]:
        found = {value: run.peaks[..., k] for k, (value, _) in enumerate(self.peaks)}
        return found | {time: run.times[..., k] + 0 * found[value] for k, (value, time) in enumerate(self.peaks)}


def _sums(family: Family, prefix: str, parts: Mapping[str, list[str]]) -> dict[str, Positions]:
    layout, labels = family.case.layout, family.system.labels
    return {
        f"{prefix}_{label}": positions
        for name, own in parts.items()
        for label, positions in zip(labels([name]), layout.of(own).reshape(-1, layout.width).T, strict=True)
    }


def _added(sums: Mapping[str, Positions], states: Array) -> dict[str, Array]:
    return {name: states[..., positions].sum(axis=-1) for name, positions in sums.items()}
