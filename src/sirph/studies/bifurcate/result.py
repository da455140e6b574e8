"""The result of `bifurcate`. Its fields are the JSON's keys."""

from dataclasses import dataclass, field
from typing import Literal

from sirph.arrays import Array
from sirph.display import Shown

Outcome = Literal["eliminated", "endemic", "bistable", "unsettled", "undecided", "outbreak"]


@dataclass(frozen=True)
class Point:
    """At a transcritical point `invader` names the classes that begin to grow; at a Hopf point waves have `period`."""

    kind: str
    at: float
    state: dict[str, float]
    infected: float
    R0: float | None
    direction: str | None = None
    invader: list[str] | None = None
    period: float | None = None


@dataclass(frozen=True, eq=False)
class Branch:
    """Equilibria in their order along the branch, so `at` turns back at a fold. `stable` is None at a special point.

    `R0` is given for a model with no replenishment, where it is all that changes.
    """

    kind: str
    at: Array
    state: dict[str, Array]
    infected: Array
    stable: list[bool | None]
    R0: Array | None = None


@dataclass(frozen=True)
class Regime:
    from_: float = field(metadata={"json": "from"})
    to: float
    outcome: Outcome


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class Bifurcations(Shown):
    """A model's equilibria over the range of one parameter. `regimes` cuts that range by what the infection does."""

    format: int = 1
    model: str
    parameter: str
    range: tuple[float, float]
    approximation: str | None
    points: list[Point]
    regimes: list[Regime]
    branches: list[Branch]
    notes: list[str]

    _view = "bifurcations"
