"""The parts of the laws that belong to forced models and to cycles."""

from dataclasses import dataclass

from sirph.arrays import Array


@dataclass(frozen=True)
class Cycle:
    """A state that repeats. `reached` is whether the model's start leads to it, if that is known.

    `multipliers` are Floquet's, the largest first, without the 1 that a conserved total or a limit cycle has.
    """

    kind: str
    period: float
    stable: bool | None
    reached: bool | None
    multipliers: list[complex]
    lowest: dict[str, float]
    highest: dict[str, float]


@dataclass(frozen=True)
class PulseVaccination:
    """Each critical value makes R0 equal to 1 while the other stays as it is."""

    coverage: float
    interval: float
    critical_coverage: float | None
    critical_interval: float | None


@dataclass(frozen=True, eq=False)
class CyclePlane:
    """For a picture: the susceptible and the infected along each cycle, and a period apart where none is reached."""

    cycles: list[Array]
    samples: Array | None = None
