"""What the laws were found for: all that a view may know of an analysis beyond its results."""

from collections.abc import Mapping
from typing import Any

from sirph.algebra.graphs import Graph
from sirph.studies.analyze.laws import Laws


class Setting:
    """`model` is as written, and `analysed` its approximation, if any."""

    def __init__(self, laws: Laws) -> None:
        self._laws, self._case = laws, laws._case
        scenario = self._case.scenario
        self.model, self.analysed = self._case.counts.model, scenario.model
        self.groups, self.infected = scenario.system.groups, scenario.roles.infected
        self.has_values, self.is_steady = not self._case.missing, self._case.is_steady
        self.is_replenished, self.has_dwell_times = scenario.roles.replenished, bool(scenario.folded.stays)
        self.has_portrait = bool(laws.equilibria) and self.has_values and not self.groups

    @property
    def is_seeded(self) -> bool:
        return self._case.is_seeded or not self.infected

    @property
    def values(self) -> Mapping[str, Any]:
        return self._case.counts.values() if self.has_values else {}

    @property
    def start(self) -> dict[str, float | None]:
        start = self._case.layout.by_compartment(self._case.start)
        return {name: amount if self.has_values else None for name, amount in start.items()}

    @property
    def share_infected(self) -> float | None:
        """Of the hosts, if nobody joins them and nobody can be infected twice."""
        laws, case = self._laws, self._case
        roles, transfers = case.scenario.roles, case.scenario.folded.transfers
        own = [name for name in roles.susceptible if name in roles.hosts]
        after = Graph((t.leaves, t.enters) for t in transfers if t.enters).downstream([None, *roles.infected])
        size = case.start[case.layout.of(roles.hosts)].sum()
        return laws.infections / size if laws.infections and self.has_values and after.isdisjoint(own) else None

    @property
    def summed(self) -> list[str]:
        """The compartments that the number infected adds up."""
        roles = self._case.scenario.roles
        return [name for name in roles.infected if name in roles.hosts]

    @property
    def infected_from(self) -> list[str]:
        """The susceptible whose infections are counted, where there are others too."""
        roles = self._case.scenario.roles
        own = [name for name in roles.susceptible if name in roles.hosts]
        return own if len(own) < len(roles.susceptible) else []

    @property
    def limits(self) -> Mapping[str, float | None]:
        """Where the curves end: the final size, or the one stable equilibrium."""
        stable = [equilibrium for equilibrium in self._laws.equilibria or [] if equilibrium.stable]
        return self._laws.final or (stable[0].state if len(stable) == 1 and self.is_steady else {})

    def notes(self, *, first: bool) -> list[str]:
        """Those that belong beside the answers, or the others."""
        return [sentence for sentence in self._laws.notes if self._case.notes.get(sentence, True) == first]


def over_groups(amounts: Mapping[str, float | None]) -> dict[str, float | None]:
    """Each compartment's sum, where all of its parts are known."""
    parts: dict[str, list[Any]] = {}
    for label, amount in amounts.items():
        parts.setdefault(label.partition("[")[0], []).append(amount)
    return {name: None if None in values else sum(values) for name, values in parts.items()}
