"""The parts of the result of `analyze`. Their fields are the JSON's keys; a `formula` is SymPy."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sirph.algebra.expr import Expr
from sirph.algebra.symbolic import to_sympy
from sirph.arrays import Array
from sirph.errors import SirphError

if TYPE_CHECKING:
    from sirph.model.distributions.phase_type import PhaseType


@dataclass(frozen=True, kw_only=True)
class WithFormula:
    _formula: Expr | None = field(default=None, repr=False, metadata={"json": "formula"})

    @property
    def formula(self) -> Any:
        return to_sympy(self._formula)


@dataclass(frozen=True)
class Quantity(WithFormula):
    value: float | None = None


@dataclass(frozen=True)
class Reproduction(Quantity):
    """`shares` are the parts that the infectious classes add, which sum to the value.

    `routes` split those further, by the flow of infection. `short` may use the laws' `abbreviations`.
    """

    shares: dict[str, Quantity] | None = None
    routes: dict[str, Quantity] | None = None
    _short: Expr | None = field(default=None, repr=False, metadata={"json": "short"})

    @property
    def short(self) -> Any:
        return to_sympy(self._short)


@dataclass(frozen=True)
class Strain:
    """`invades` is its reproduction number at the equilibrium of each other strain alone. Above 1 it can invade."""

    R0: Quantity
    invades: dict[str, Quantity]


@dataclass(frozen=True)
class Compartments:
    susceptible: list[str]
    infected: list[str]
    removed: list[str]
    counters: list[str]


@dataclass(frozen=True)
class GenerationTime:
    mean: float | None
    sd: float | None
    _phases: tuple[Array, Array] | None = field(default=None, repr=False, compare=False)

    @property
    def law(self) -> "PhaseType":
        """The whole distribution."""
        from sirph.model.distributions.phase_type import PhaseType

        if self._phases is None or self.mean is None:
            raise SirphError("the generation time has no law here", mend="Give every name a value.")
        return PhaseType(*self._phases)


@dataclass(frozen=True)
class Period:
    from_: float = field(metadata={"json": "from"})
    R0: float | None


@dataclass(frozen=True)
class Combination(WithFormula):
    weights: dict[str, float]
    peak: float | None = None


@dataclass(frozen=True)
class Peak:
    """`time` is None for a level that is only approached, and in the limit of a vanishing seed."""

    time: float | None
    value: float | None


@dataclass(frozen=True)
class Population:
    """Hosts, or vectors, with their own totals."""

    compartments: list[str]
    infections: float | None = None
    prevalence_peak: Peak | None = None
    incidence_peak: Peak | None = None


@dataclass(frozen=True)
class SusceptibleClass:
    """`R` is ℛ_k, per unit of the class. `cases` are those that one of its cases causes when all are susceptible."""

    R: float
    cases: float
    attack_rate: float | None
    invariant: float | None


@dataclass(frozen=True)
class Susceptibility:
    """Where all classes feel one force. `relative` is to the most susceptible class, as is `exposure`."""

    relative: dict[str, float]
    mean_at_start: float
    mean_at_peak: float
    mean_at_end: float
    exposure: float
    herd_immunity: float


@dataclass(frozen=True)
class Equilibrium:
    """`period` is that of the waves near it. The last two fields are for a population in fractions."""

    kind: str
    state: dict[str, float]
    stable: bool | None
    eigenvalues: list[complex] | None
    period: float | None = None
    population_growth: float | None = None
    shortfall: float | None = None


@dataclass(frozen=True)
class Lyapunov(WithFormula):
    """`condition_holds` is whether the function's condition held at the states tried. Only `prove` proves it."""

    weights: dict[str, float]
    condition_holds: bool | None


@dataclass(frozen=True)
class Matrices:
    """From row to column, over `classes`; K is over `receiving`. α, b and W are there for the matrix form."""

    classes: list[str]
    F: Array
    V: Array
    receiving: list[str]
    K: Array | None
    admissible: bool
    alpha: Array | None = None
    b: Array | None = None
    W: Array | None = None
    outputs: list[str] | None = None


class Formulas(Mapping[str, Any]):
    """Formulas by name, as SymPy. Some entries are themselves such mappings, by compartment."""

    def __init__(self, written: Mapping[str, Any]) -> None:
        self.written = {name: formula for name, formula in written.items() if formula}

    def __getitem__(self, name: str) -> Any:
        formula = self.written[name]
        return to_sympy(formula) if isinstance(formula, Expr) else Formulas(formula)

    def __iter__(self) -> Iterator[str]:
        return iter(self.written)

    def __len__(self) -> int:
        return len(self.written)

    def __repr__(self) -> str:
        return repr(self.written)
