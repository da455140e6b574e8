"""What a model states, and the facts about its names that follow."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

from sirph.algebra.expr import Expr, walk
from sirph.algebra.graphs import Graph
from sirph.model.calendar import Calendar
from sirph.model.dwell import Dwell
from sirph.model.parts import Assumption, Declaration, Definition, Event, Flow, Move

ROLES = ("susceptible", "vaccinated", "infected", "removed", "counters")
MAX_STATES = 200_000


@dataclass(frozen=True, repr=False)
class Statements:
    """Starts are definitions with names such as `I(0)`."""

    name: str
    flows: tuple[Flow, ...] = ()
    equations: tuple[Definition, ...] = ()
    definitions: tuple[Definition, ...] = ()
    events: tuple[Event, ...] = ()
    groups: tuple[str, ...] = ()
    infected: Declaration | None = None
    counters: Declaration | None = None
    outputs: Declaration | None = None
    comment: str = field(default="", compare=False)
    susceptible: Declaration | None = None
    removed: Declaration | None = None
    vaccinated: Declaration | None = None
    assumptions: tuple[Assumption, ...] = ()
    calendar: Calendar = Calendar()  # noqa: RUF009
    moves: tuple[Move, ...] = ()

    @property
    def declarations(self) -> dict[str, Declaration]:
        """The lists of compartments that the model gives, by keyword."""
        return {keyword: found for keyword in ROLES if (found := getattr(self, keyword))}

    @cached_property
    def compartments(self) -> tuple[str, ...]:
        """The compartments, in the order that the file first names them."""
        lines = [(equation.place.line or 0, equation.name) for equation in self.equations]
        for flow in self.flows:
            slots = [flow.source, *(slot for _, slot in flow.targets)]
            lines += [(flow.place.line or 0, slot.name) for slot in slots if slot]
        return tuple(dict.fromkeys(name for _, name in sorted(lines, key=lambda line: line[0])))

    @cached_property
    def defined(self) -> dict[str, Definition]:
        return {definition.name: definition for definition in self.definitions}

    @cached_property
    def used(self) -> frozenset[str]:
        """Every name in an expression."""
        return frozenset().union(*(value.names for value, _ in self.expressions()))

    @cached_property
    def assigned(self) -> frozenset[str]:
        """The names that events set."""
        return frozenset(slot.name for event in self.events for slot, _ in event.assignments)

    @cached_property
    def states(self) -> frozenset[str]:
        """The compartments, and N where it is their sum."""
        return frozenset([*self.compartments, *(() if "N" in self.defined else ["N"])])

    @cached_property
    def dwell_tables(self) -> frozenset[str]:
        """Names that hold a law's own vector or matrix, whose size has nothing to do with groups."""
        laws = [flow.pace for flow in self.flows if isinstance(flow.pace, Dwell)]
        tables = [value for law in laws if law.law in ("phase_type", "observed") for _, value in law.arguments]
        return frozenset().union(*(value.names for value in tables))

    @cached_property
    def varying(self) -> frozenset[str]:
        """The names that may change within a run."""
        return self.affected_by({"t", *self.states, *self.assigned})

    @cached_property
    def _uses(self) -> Graph[str]:
        """From each name to the definitions that follow it through time, which starts do not."""
        live = (d for d in self.definitions if not d.name.endswith("(0)"))
        return Graph((used, definition.name) for definition in live for used in definition.value.names)

    def affected_by(self, names: Iterable[str]) -> frozenset[str]:
        """The names, and those that are defined through them."""
        return frozenset(self._uses.downstream(names))

    def needed_by(self, names: Iterable[str]) -> frozenset[str]:
        """The names, and those through which they are defined."""
        return frozenset(self._uses.upstream(names))

    @cached_property
    def form(self) -> "Outline[Self]":
        return Outline(self)

    def expressions(self) -> list[tuple[Expr, Any]]:
        """Every expression, with its place."""
        found = [(statement.value, statement.place) for statement in (*self.equations, *self.definitions)]
        for flow in self.flows:
            paces = [value for _, value in flow.pace.arguments] if isinstance(flow.pace, Dwell) else [flow.pace]
            found += [(value, flow.place) for value in (*paces, *(share for share, _ in flow.targets))]
        found += [(move.rates, move.place) for move in self.moves]
        for event in self.events:
            found += [(value, event.place) for value in (event.condition, *(new for _, new in event.assignments))]
        return found

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


S = TypeVar("S", bound=Statements)


def outline_of(value: Expr) -> Any:
    """All that lowering needs of a plain value: its shape, and where it names axes, how it is put together."""
    if not value.args or all(node.op != "over" for node in walk([value])):
        return value.shape
    return value.data if value.op == "over" and value.args[0].op in ("array", "number") else value


class Outline(Generic[S]):
    """A model without its plain values: the key under which lowering is cached."""

    def __init__(self, model: S) -> None:
        self.model = model
        outline = tuple(d if d.value.names else (d.name, outline_of(d.value)) for d in model.definitions)
        self._key = (replace(model, definitions=()), outline)
        self._hash = hash(self._key)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Outline) and self._key == other._key
