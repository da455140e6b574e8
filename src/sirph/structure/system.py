"""A model lowered to plain transfers between states. It holds no values, so it is cached by the model's form."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from sirph.algebra.axes import Span
from sirph.algebra.expr import TIME, ZERO, Expr, Shape, build, constant, substitute, substitute_all, symbol, total
from sirph.engine.problem import Problem, Trigger
from sirph.errors import Place
from sirph.model.dwell import Dwell, Phases


@dataclass(frozen=True)
class End:
    """A state, or the entry of one group in it."""

    state: str
    group: int | None = None

    def pick(self, value: Expr) -> Expr:
        return value if self.group is None or not value.shape else build("index", value, data=self.group)


@dataclass(frozen=True)
class Transfer:
    """People moving at a total rate. No source is birth, no target is death.

    `written` is false for a transfer paired from equations, which is taken as it stands.
    In a folded system a dwell time stands as `dwell`, with `rate` the share times the source.
    `within` marks a step between the phases of one compartment.
    With `departures`, people change groups: `rate` is what arrives in each group, and this what leaves it.
    """

    source: End | None
    target: End | None
    rate: Expr
    place: Place
    written: bool = True
    dwell: Dwell | None = None
    within: bool = False
    departures: Expr | None = None

    @property
    def loss(self) -> Expr:
        return self.departures or self.rate

    @property
    def leaves(self) -> str | None:
        return self.source.state if self.source else None

    @property
    def enters(self) -> str | None:
        return self.target.state if self.target else None


@dataclass(frozen=True)
class Premise:
    """A gain was read as people who move, which holds only if it is no more than the loss that pays for it."""

    source: str
    target: str
    gain: Expr
    loss: Expr


@dataclass(frozen=True)
class Declared:
    """The roles that the user declared, for what the flows leave open."""

    susceptible: frozenset[str] = frozenset()
    infected: frozenset[str] = frozenset()
    removed: frozenset[str] = frozenset()
    vaccinated: frozenset[str] = frozenset()
    counters: frozenset[str] = frozenset()

    @property
    def people(self) -> frozenset[str]:
        return (self.susceptible | self.infected | self.removed | self.vaccinated) - self.counters


@dataclass(frozen=True)
class State:
    """A compartment, or one hidden phase of it. `entry` is the share of entrants who begin in it."""

    symbol: Expr
    compartment: str
    entry: Expr


@dataclass(frozen=True, eq=False)
class System:
    """Rates are in the states, the time, and the names of `inputs` and `constants`.

    `constants` are derived names that hold no state, each after those it uses; starts are among the inputs or
    the constants, as `I(0)`. `aliases` are the other names that a user may write: compartments, and
    definitions that hold a state or that events change. `totals` are the constants that stand for a conserved sum of
    compartments. `defaults` are the values of the inputs that the user did not write.
    `with_records` is every trigger, where `triggers` leaves out some that no rate depends on.
    `populations` are the sets of compartments that hold people of one kind, in the order of the file.
    With groups, every state is a vector. With named axes, the groups are their `Cells`, and `spans` says which axes
    each name runs over, though every vector has an entry per cell.
    """

    name: str
    groups: tuple[str, ...]
    states: dict[str, State]
    transfers: tuple[Transfer, ...]
    inputs: dict[str, Expr]
    constants: dict[str, Expr]
    aliases: dict[str, Expr]
    totals: dict[str, tuple[str, ...]]
    defaults: dict[str, Any]
    triggers: tuple[Trigger, ...]
    populations: tuple[tuple[str, ...], ...]
    stays: dict[Transfer, Phases]
    with_records: tuple[Trigger, ...] = ()
    declared: Declared = field(default_factory=Declared)
    premises: tuple[Premise, ...] = ()
    spans: dict[str, Span] = field(default_factory=dict)

    @property
    def shape(self) -> Shape:
        return (len(self.groups),) if self.groups else ()

    @cached_property
    def compartments(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(state.compartment for state in self.states.values()))

    @cached_property
    def people(self) -> tuple[str, ...]:
        everyone = {name for population in self.populations for name in population}
        return tuple(name for name in self.compartments if name in everyone)

    def states_of(self, compartments: Iterable[str]) -> list[str]:
        wanted = set(compartments)
        return [name for name, state in self.states.items() if state.compartment in wanted]

    def labels(self, names: Iterable[str]) -> list[str]:
        """The names as results show them: one per group, where there are groups."""
        return [f"{name}[{group}]" for name in names for group in self.groups] if self.groups else list(names)

    @cached_property
    def meanings(self) -> dict[str, Expr]:
        """What each name that a user may write stands for."""
        return self.inputs | {name: symbol(name, value.shape) for name, value in self.constants.items()} | self.aliases

    def start_symbol(self, compartment: str) -> Expr:
        return self.meanings[f"{compartment}(0)"]

    @cached_property
    def _in_inputs(self) -> dict[str, Expr]:
        inlined: dict[str, Expr] = {}
        for name, value in self.constants.items():
            inlined[name] = substitute(value, {used: inlined[used] for used in value.names if used in inlined})
            if name.endswith("(0)"):
                inlined[name] = substitute(inlined[name], {TIME.name: ZERO})
        return inlined

    def inline(self, roots: Sequence[Expr]) -> list[Expr]:
        """The expressions in states, inputs and the time alone, as the engine takes them."""
        return substitute_all(roots, self._in_inputs)

    def gains(self, transfers: Iterable[Transfer]) -> dict[str, Expr]:
        """What the transfers bring to each state."""
        return self._by_state((transfer.target, transfer.rate) for transfer in transfers)

    def losses(self, transfers: Iterable[Transfer]) -> dict[str, Expr]:
        """What the transfers take from each state."""
        return self._by_state((transfer.source, transfer.loss) for transfer in transfers)

    def net(self, transfers: Sequence[Transfer]) -> dict[str, Expr]:
        gains, losses = self.gains(transfers), self.losses(transfers)
        return {name: gains[name] - losses[name] for name in self.states}

    def _by_state(self, rates: Iterable[tuple[End | None, Expr]]) -> dict[str, Expr]:
        terms: dict[str, list[Expr]] = {name: [] for name in self.states}
        for end, rate in rates:
            if end is not None:
                only = constant(np.arange(len(self.groups)) == end.group) if end.group is not None else None
                terms[end.state].append(rate * only if only else rate)
        return {name: total(found) for name, found in terms.items()}

    def by_origin(self, transfer: Transfer) -> list[Transfer]:
        """A change of groups as a transfer from each group, whose rate is what that sends to every other."""
        if not (transfer.departures and transfer.source):
            return [transfer]
        name, found = transfer.source.state, []
        for group, unit in enumerate(np.eye(len(self.groups))):
            sent = substitute(transfer.rate, {name: constant(unit) * self.states[name].symbol})
            away = constant(1 - unit * (transfer.leaves == transfer.enters))
            found.append(replace(transfer, source=End(name, group), rate=away * sent, departures=None))
        return found

    def by_pair(self, transfer: Transfer) -> list[Transfer]:
        """A change of groups as a transfer for each pair of groups."""
        if not (transfer.departures and transfer.target):
            return [transfer]
        targets = [End(transfer.target.state, group) for group in range(len(self.groups))]
        pairs = ((part, target) for part in self.by_origin(transfer) for target in targets if target != part.source)
        return [replace(part, target=target, rate=target.pick(part.rate)) for part, target in pairs]

    @cached_property
    def slopes(self) -> dict[str, Expr]:
        return self.net(self.transfers)

    @cached_property
    def problem(self) -> Problem:
        starts = [state.entry * self.start_symbol(state.compartment) for state in self.states.values()]
        triggers = [
            Trigger(
                self.inline([trigger.condition])[0], tuple((x, self.inline([v])[0]) for x, v in trigger.assignments)
            )
            for trigger in self.triggers
        ]
        return Problem(
            states=tuple(state.symbol for state in self.states.values()),
            slopes=tuple(self.inline(list(self.slopes.values()))),
            starts=tuple(substitute_all(self.inline(starts), {TIME.name: ZERO})),
            triggers=tuple(triggers),
        )

    def describe(self, transfer: Transfer) -> str:
        """Such as `S -> I`, in the user's compartments."""
        ends = [
            self.states[end.state].compartment + ("" if end.group is None else f"[{self.groups[end.group]}]")
            if end
            else ""
            for end in (transfer.source, transfer.target)
        ]
        return " -> ".join(ends).strip()
