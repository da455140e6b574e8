"""The result of `bifurcate`. Its fields are the JSON's keys."""

from dataclasses import dataclass, field
from typing import Literal

from sirph.arrays import Array
from sirph.display import Shown

Outcome = Literal["eliminated", "endemic", "bistable", "unsettled", "undecided", "outbreak"]


@dataclass(frozen=True)
class Point:
    """At a transcritical point `invader` names the classes that begin to grow; at a Hopf point waves have `period`.

    The first has a `direction`, forward or backward. The second has a `criticality`, supercritical or subcritical.
    """

    kind: str
    at: float
    state: dict[str, float]
    infected: float
    R0: float | None
    direction: str | None = None
    invader: list[str] | None = None
    period: float | None = None
    criticality: str | None = None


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
    """Under forcing, `multiples` has the period of each stable cycle, in periods of the forcing."""

    from_: float = field(metadata={"json": "from"})
    to: float
    outcome: Outcome
    multiples: list[int] | None = None


@dataclass(frozen=True, eq=False)
class CycleBranch:
    """Cycles in their order along the branch, each with its `lowest` and `highest` number infected.

    Under forcing, `samples` has for each cycle the number infected at the start of each period in it.
    """

    at: Array
    period: Array
    lowest: Array
    highest: Array
    stable: list[bool | None]
    samples: Array | None = None


@dataclass(frozen=True)
class CyclePoint:
    """A `fold of cycles`, a `period doubling` with its criticality, or a `torus`. `period` is the cycle's there."""

    kind: str
    at: float
    period: float
    lowest: float
    highest: float
    criticality: str | None


@dataclass(frozen=True, eq=False)
class Samples:
    """The number infected once in each period of the forcing, at the values where no cycle is reached."""

    at: Array
    infected: Array


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class Bifurcations(Shown):
    """A model's equilibria and cycles over the range of one parameter. `regimes` cuts it by what the infection does."""

    format: int = 1
    model: str
    parameter: str
    range: tuple[float, float]
    approximation: str | None
    points: list[Point]
    regimes: list[Regime]
    branches: list[Branch]
    forcing_period: float | None = None
    cycles: list[CycleBranch] = field(default_factory=list)
    cycle_points: list[CyclePoint] = field(default_factory=list)
    samples: Samples | None = None
    notes: list[str]

    _view = "bifurcations"
