"""The result of `prove`. Fields are the JSON's keys; in Python a formula is SymPy."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from sirph.algebra.expr import Expr
from sirph.algebra.symbolic import to_sympy
from sirph.display import Shown
from sirph.model.model import Model
from sirph.studies.prove.steps import ProofStep, Words, step_text


@dataclass(frozen=True)
class Theorem:
    """`proof` is the argument; for a refuted theorem what the counterexample shows, and for an open one what was tried.

    `condition` is one under which a theorem that is not proved in general does hold; `proof` then ends with why.
    """

    statement: str
    status: Literal["proved", "refuted", "open"]
    proof: list[str]
    condition: str | None
    counterexample: dict[str, float] | None
    _gist: str = field(repr=False)
    _statement: Words = field(repr=False)
    _steps: Sequence[ProofStep] = field(repr=False)
    _conditional: Sequence[ProofStep] = field(repr=False)
    _condition: Expr | None = field(repr=False)


def theorem(
    statement: Words,
    status: Literal["proved", "refuted", "open"],
    gist: str,
    steps: Sequence[ProofStep],
    counterexample: dict[str, float] | None = None,
    conditional: tuple[Expr, Sequence[ProofStep]] | None = None,
) -> Theorem:
    condition, more = conditional or (None, ())
    bridge: list[ProofStep] = [("It does hold if ", condition, ".")] if condition else []
    proof, text = [step_text(step) for step in (*steps, *bridge, *more)], step_text((condition,)) if condition else None
    return Theorem(step_text(statement), status, proof, text, counterexample, gist, statement, steps, more, condition)


@dataclass(frozen=True)
class EndemicEquation:
    """At an endemic state `unknown` is a positive root of the polynomial. `state` calls it `name`.

    `root` is there where the polynomial is linear or quadratic; of two it is the larger. For a quadratic, two endemic
    states exist just where the middle coefficient is negative and R0 is between `subthreshold_R0` and 1.
    """

    name: str
    _unknown: Expr = field(metadata={"json": "unknown"})
    _coefficients: list[Expr] = field(metadata={"json": "coefficients"})
    _state: dict[str, Expr] = field(metadata={"json": "state"})
    _letter: str
    _root: Expr | None = field(metadata={"json": "root"})
    _subthreshold_R0: Expr | None = field(metadata={"json": "subthreshold_R0"})

    @property
    def unknown(self) -> Any:
        return to_sympy(self._unknown)

    @property
    def coefficients(self) -> list[Any]:
        return list(map(to_sympy, self._coefficients))

    @property
    def state(self) -> dict[str, Any]:
        return {name: to_sympy(formula) for name, formula in self._state.items()}

    @property
    def root(self) -> Any:
        return to_sympy(self._root)

    @property
    def subthreshold_R0(self) -> Any:
        return to_sympy(self._subthreshold_R0)


@dataclass(frozen=True)
class Basin:
    """The infection dies out from any start within `bounds`, if each population's size is within its `totals`.

    Both are empty where it dies out from every start. `seed` is the most cases that are sure to die out when they are
    taken from the disease-free state in proportion, however they are spread over the infected classes of the hosts.
    """

    bounds: dict[str, float]
    totals: dict[str, tuple[float, float]]
    seed: float


@dataclass(frozen=True)
class Claim:
    """At the `counterexample` of a wrong one, it gives `claimed` where R0 is `R0`."""

    claim: str
    verdict: Literal["equal", "same threshold", "wrong", "open"]
    counterexample: dict[str, float] | None = None
    claimed: float | None = None
    R0: float | None = None


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class Proofs(Shown):
    """A model's theorems. Attributes are named as the JSON keys, and one that does not apply is None."""

    format: int = 1
    model: str
    assumptions: list[str]
    _abbreviations: dict[str, Expr] = field(metadata={"json": "abbreviations"})
    _R0: Expr | None = field(metadata={"json": "R0"})
    theorems: dict[str, Theorem]
    endemic: EndemicEquation | None = None
    _backward_if: Expr | None = field(default=None, metadata={"json": "backward_if"})
    _elasticities: dict[str, Expr] | None = field(default=None, metadata={"json": "elasticities"})
    basin: Basin | None = None
    claims: list[Claim] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _model: Model
    _assumptions: list[Words]
    _slopes: dict[str, Expr] = field(default_factory=dict)
    _R0_name: str = "R0"
    _is_closed: bool = False

    _view = "proofs"

    @property
    def abbreviations(self) -> dict[str, Any]:
        """The names that any formula here may use."""
        return {name: to_sympy(formula) for name, formula in self._abbreviations.items()}

    @property
    def R0(self) -> Any:
        return to_sympy(self._R0)

    @property
    def backward_if(self) -> Any:
        """At R0 = 1 it is positive just where the bifurcation is backward."""
        return to_sympy(self._backward_if)

    @property
    def elasticities(self) -> dict[str, Any] | None:
        """That of R0 to each parameter."""
        return self._elasticities and {name: to_sympy(formula) for name, formula in self._elasticities.items()}
