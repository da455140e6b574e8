"""The statements that a model is made of."""

from dataclasses import dataclass

from sirph.algebra.expr import Expr
from sirph.errors import Place
from sirph.model.dwell import Dwell


@dataclass(frozen=True)
class Slot:
    """A compartment, or one group of it."""

    name: str
    group: str | None = None

    def __str__(self) -> str:
        return self.name if self.group is None else f"{self.name}[{self.group}]"


@dataclass(frozen=True)
class Flow:
    """People leaving `source` for `targets`, each with its share. No source is birth, no target is death.

    `pace` is the total rate, or a dwell time.
    """

    source: Slot | None
    targets: tuple[tuple[Expr, Slot], ...]
    pace: Expr | Dwell
    place: Place


@dataclass(frozen=True)
class Move:
    """People of `compartments`, or all, change groups at the `rates` per person, from row to column.

    With `axis`, they age along it, and `rates` holds the widths of its bands.
    """

    compartments: tuple[str, ...]
    rates: Expr
    place: Place
    axis: str | None = None


@dataclass(frozen=True)
class Definition:
    """A name and its expression: a parameter, a start, or a compartment's equation."""

    name: str
    value: Expr
    place: Place


@dataclass(frozen=True)
class Event:
    """When the condition turns true, or is true at time 0, compartments or parameters get new values at once."""

    condition: Expr
    assignments: tuple[tuple[Slot, Expr], ...]
    place: Place


@dataclass(frozen=True)
class Assumption:
    """A condition on the parameters that proofs may take as given."""

    condition: Expr
    place: Place


@dataclass(frozen=True)
class Declaration:
    """A list such as `infected: E, I`."""

    names: tuple[str, ...]
    place: Place
