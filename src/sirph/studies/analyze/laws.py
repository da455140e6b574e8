"""The result of `analyze`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import ArrayLike

from sirph.algebra.expr import Expr
from sirph.display import Shown
from sirph.errors import SirphError
from sirph.solving.case import Case
from sirph.structure.recognition import Kind
from sirph.studies.analyze import orbits, parts
from sirph.studies.analyze.groups import Doses, Group, least_doses, type_reproduction
from sirph.studies.analyze.seasonal_parts import Cycle, CyclePlane, PulseVaccination

_HIDDEN = {"json": None}


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class Laws(Shown):
    """A model's laws. Attributes are named as the JSON keys; one that does not apply is None, and `notes` says why."""

    format: int = 1
    model: str
    kind: Kind
    compartments: parts.Compartments
    R0: parts.Reproduction = field(default_factory=parts.Reproduction)
    _abbreviations: dict[str, Expr] = field(default_factory=dict, metadata={"json": "abbreviations"})
    strains: dict[str, parts.Strain] | None = None
    forcing_period: float | None = None
    R0_mean_rates: float | None = None
    R0_naive: float | None = None
    R_initial: float | None = None
    growth_rate: float | None = None
    doubling_time: float | None = None
    halving_time: float | None = None
    generation_time: parts.GenerationTime | None = None
    herd_immunity: float | None = None
    overshoot: float | None = None
    periods: list[parts.Period] | None = None
    Y: parts.Combination | None = None
    invariant: parts.Quantity | None = None
    final: dict[str, float | None] | Any = None  # as in typeshed, Any spares callers a check for None
    infections: float | None = None
    person_time: dict[str, float] | None = None
    outcomes: dict[str, float] | None = None
    peaks: dict[str, parts.Peak] | None = None
    prevalence_peak: parts.Peak | None = None
    incidence_peak: parts.Peak | None = None
    populations: list[parts.Population] | None = None
    classes: dict[str, parts.SusceptibleClass] | None = None
    groups: dict[str, Group] | None = None
    susceptibility: parts.Susceptibility | None = None
    extinction_probability: float | None = None
    equilibria: list[parts.Equilibrium] | None = None
    equilibria_complete: bool | None = None
    cycles: list[Cycle] | None = None
    pulse_vaccination: list[PulseVaccination] | None = None
    critical_vaccination: dict[str, parts.Quantity] | None = None
    critical_levels: dict[str, parts.Quantity] | None = None
    lyapunov: parts.Lyapunov | None = None
    approximation: str | None = None
    approximations: dict[str, list[parts.Equilibrium]] | None = None
    agreement: float | None = None
    _formulas: dict[str, Any] = field(default_factory=dict, metadata={"json": "formulas"})
    notes: list[str] = field(default_factory=list)
    matrices: parts.Matrices | None = field(default=None, metadata=_HIDDEN)
    _final_size: Expr | None = None
    _is_aperiodic: bool = False
    _plane: CyclePlane | None = None
    _case: Case

    _view = "laws"

    @property
    def formulas(self) -> parts.Formulas:
        """Further laws by formula, where the model is small enough; `final_susceptible` holds Lambert's function."""
        return parts.Formulas(self._formulas | {"final_susceptible": self._final_size})

    @property
    def abbreviations(self) -> parts.Formulas:
        """The names that `R0.short` and the formula `endemic_short` introduce, each with its formula."""
        return parts.Formulas(self._abbreviations)

    def invariant_at(self, state: Mapping[str, float]) -> float:
        """The invariant at a state. Along the epidemic it equals `invariant.value`.

        Args:
            state: The amount in each compartment.
        """
        return orbits.invariant_at(self._case, state)

    def Y_at(self, susceptible: ArrayLike) -> Any:
        """Y when the susceptible have fallen to a level. In SIRV, the infected.

        Args:
            susceptible: The level, or several.
        """
        return orbits.Y_at(self._case, susceptible)

    def susceptible_at(self, Y: float, *, branch: Literal["rising", "falling"]) -> float:
        """The susceptible when Y passes a level.

        Args:
            Y: The level.
            branch: Before the peak of Y, or after it.
        """
        return orbits.susceptible_at(self._case, Y, branch)

    def person_time_between(self, start: float, end: float) -> dict[str, float]:
        """The time that people spend in each infected compartment between two times.

        Args:
            start: The earlier time.
            end: The later time.
        """
        return orbits.person_time_between(self._case, start, end)

    def R0_from(self, *, growth_rate: float | None = None, doubling_time: float | None = None) -> float:
        """The R0 that gives an observed early growth, with this model's generation time.

        Args:
            growth_rate: The exponential rate of growth.
            doubling_time: In its place, the time in which the cases double.
        """
        if (growth_rate is None) == (doubling_time is None) or doubling_time == 0:
            raise SirphError("R0_from needs a growth_rate or a doubling_time", mend="Give one of the two.")
        if self.forcing_period is not None:
            raise SirphError("a periodic model has no one generation time", mend="Use adjust to scale it to an R0.")
        return orbits.R0_from_growth(self._case, math.log(2) / doubling_time if doubling_time else growth_rate)

    def type_reproduction(self, groups: str | Sequence[str]) -> float | None:
        """The cases in some groups that one case in them leads to, directly or by way of all the others.

        Immunity in the share 1 - 1/T of them alone stops the infection. None where the others sustain it themselves.

        Args:
            groups: A group or a slice, such as "child" or "child, town", or a list of them.
        """
        return type_reproduction(self._case, groups)

    def least_doses(self, efficacy: float = 1.0) -> Doses | None:
        """The fewest doses found that bring R0 to 1, by group. None where vaccinating everyone is not enough.

        Args:
            efficacy: The share of the vaccinated whom a dose makes immune.
        """
        return least_doses(self._case, efficacy)
