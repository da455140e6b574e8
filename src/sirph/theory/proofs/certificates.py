"""What is to be proved, and what counts as a proof. The search and the checker share these records and nothing else.

A *form* is an expression whose sign can be read off: sums, products and quotients of positive numbers, of squares, and
of quantities that are known to be positive or not negative, such as 1 - p for a share p. Most of a certificate is
forms. The checker works out for itself what each must equal.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from sirph.algebra.expr import ONE, Expr, make, substitute, symbol, total

Form = Expr
EXCESS = symbol("excess#")
"""By what share a bound is supposed to be broken, on the way to a contradiction."""


@dataclass(frozen=True)
class InvariantPlane:
    """The starts satisfy `total` = `size`, and the flow keeps it so. `pivot` is the class that makes up the rest."""

    total: Expr
    size: Expr
    pivot: str


@dataclass(frozen=True)
class VectorField:
    """The equations as ratios of polynomials. Every name that is not listed here is a positive parameter.

    `tallies` are the slopes of classes that only accumulate. `assumed` are not negative, or positive if marked True.
    `dampings` stand for factors in (0, 1] that tend to 1 as the infection vanishes, such as exp(-m*I).
    `drifting` stand for quantities that are only known not to be negative; the `switches` among them are at most 1.
    `jumps` are the events, each as the new value of every class that it sets.
    """

    slopes: Mapping[str, Expr]
    infected: Sequence[str]
    tallies: Mapping[str, Expr] = field(default_factory=dict)
    planes: Sequence[InvariantPlane] = ()
    assumed: Mapping[Expr, bool] = field(default_factory=dict)
    dampings: Mapping[str, Expr] = field(default_factory=dict)
    drifting: Mapping[str, Expr] = field(default_factory=dict)
    switches: Sequence[str] = ()
    jumps: Sequence[Mapping[str, Expr]] = ()


@dataclass(frozen=True)
class SolvedFor:
    """An equation is `factor` times the gap between `name` and something free of it, and the factor is never 0."""

    name: str
    factor: Form


@dataclass(frozen=True)
class PositiveRoot:
    """`name` is the one positive root of a*x^2 + b*x = c, where a and c are positive."""

    name: str
    a: Form
    b: Expr
    c: Form
    pivot: SolvedFor


@dataclass(frozen=True)
class Glossary:
    """The names that a certificate may use, each after those that it needs."""

    definitions: Mapping[str, Expr]
    roots: Sequence[PositiveRoot] = ()


@dataclass(frozen=True)
class Nonnegative:
    """Each slope where its own class is empty, and each value that an event gives."""

    inflows: Mapping[str, Form]
    jumps: Sequence[Form] = ()


@dataclass(frozen=True)
class Ceiling:
    """The slope of the weighted total is `source` + Σ (c*y - q*y^2) - `loss`, over the `parts` (y, c, q).

    Each q is positive, or is 0 with c negative. With no parts and no source the total cannot rise once past `beyond`.
    `jumps` are what each event takes from the total.
    """

    weights: Mapping[str, Form]
    source: Expr
    parts: Sequence[tuple[Sequence[str], Expr, Form]]
    loss: Form
    beyond: Form | None = None
    jumps: Sequence[Form] = ()

    @property
    def total(self) -> Expr:
        return total(weight * symbol(name) for name, weight in self.weights.items())

    @property
    def surplus(self) -> Expr | None:
        return self.beyond and make("sub", self.total, self.beyond)


@dataclass(frozen=True)
class Eigenvalues:
    """A part of the next-generation matrix whose eigenvalues, other than 0, solve x^2 = `trace`*x + `cycle`."""

    trace: Expr
    cycle: Expr

    @property
    def margin(self) -> Expr:
        """Not negative while R0 ≤ 1. Where `cycle` is not negative, its sign is that of 1 - R0 for this part."""
        return make("sub", ONE, self.trace + self.cycle)

    @property
    def excess(self) -> Expr:
        return make("sub", self.trace + self.cycle, ONE)


@dataclass(frozen=True)
class Threshold:
    """`F` is by (class that gains, class that infects). `blocks` put the Jacobian and V into triangular form.

    `signs` hold a form for each entry and minor whose sign matters. Without `is_isolated`, the disease-free states
    form a continuum, and nothing is said of the uninfected. `spectrum` is empty where R0 has no formula.
    """

    state: Mapping[str, Form]
    F: Mapping[tuple[str, str], Form]
    blocks: Sequence[Sequence[str]]
    signs: Sequence[Form]
    spectrum: Sequence[Eigenvalues]
    is_isolated: bool


@dataclass(frozen=True)
class Floor:
    """Some classes are never all near 0 for long, since their sum has the slope `inflow` where they are empty."""

    members: Sequence[str]
    inflow: Form


@dataclass(frozen=True)
class Limit:
    """In the long run the sum of `members` is at most, at least or just `level`, as `side` is 1, -1 or 0.

    `pull` is how fast the sum returns where it breaks the bound by the share EXCESS; for side 0, per unit of the gap.
    """

    members: Sequence[str]
    level: Form
    side: int
    pull: Form

    @property
    def total(self) -> Expr:
        return total(map(symbol, self.members))

    def slack(self, *, widened: bool = False) -> Expr:
        level = self.level * (1 + EXCESS if self.side > 0 else 1 - EXCESS) if widened else self.level
        return make("sub", level, self.total) if self.side > 0 else make("sub", self.total, level)


@dataclass(frozen=True)
class Touch:
    """Where `zero` vanishes, the slope of `moving` is `slope`, a form or the negative of one."""

    zero: Expr
    pivot: str
    moving: Expr
    slope: Form


@dataclass(frozen=True)
class Extinction:
    """`limits` are proved a box at a time. On them Σ weight*class has the slope -`falls[0]`.

    Without `weights`, each of `falls` is how far one infected class lags behind its linearisation.
    `touches` carry the infection of any one class on to the others, until the fall is strict.
    """

    floors: Sequence[Floor]
    limits: Sequence[Sequence[Limit]]
    weights: Mapping[str, Form] | None
    falls: Sequence[Form]
    touches: Sequence[Touch]


@dataclass(frozen=True)
class Forward:
    """At R0 = 1, which fixes one parameter: the null vectors, and -a of Castillo-Chavez and Song."""

    pivot: SolvedFor
    left: Mapping[str, Form]
    right: Mapping[str, Expr]
    bend: Form


@dataclass(frozen=True)
class UniqueEndemic:
    """The equilibrium conditions solved one by one, down to a polynomial in `unknown`.

    `forces` are further unknowns, and each of `steps` is an expression that must vanish, with what it is solved for.
    That it must is shown by its `sources`, which are classes whose slopes it adds, or by its force.
    The `last` is `scale` times the polynomial, whose `coefficients` come highest first and end in a multiple of 1 - R0.
    Divided by `divisor` the polynomial has the positive slope `rising`; else `rising` is its value where R0 ≤ 1.
    `state` is each class at a root, which is positive where R0 > 1.
    """

    touches: Sequence[Touch]
    forces: Mapping[str, Form]
    steps: Sequence[tuple["Condition", SolvedFor]]
    last: "Condition"
    scale: Form
    unknown: str
    coefficients: Sequence[Expr]
    constant: Form
    divisor: Form | None
    rising: Form
    state: Mapping[str, Form]


@dataclass(frozen=True)
class Condition:
    """`value` is 0 at an equilibrium: it restates the added slopes of `classes`, a force's definition, or a plane."""

    value: Expr
    classes: Sequence[str] = ()


@dataclass(frozen=True)
class EndemicStable:
    """A Lyapunov function: Σ weight*(x - x* - x* ln(x/x*)) over `volterra`, plus Σ weight*(y - y*)^2/2 over `squares`.

    `stars` name the equilibrium, whose equations each fix a parameter by `pivots`. The function's slope is
    -Σ a*(m - 1 - ln m) over `terms`, less Σ b*(y - y*)^2 over `losses`. Each m is a product of powers of x/x*.
    Where the slope is 0, the classes `together` are the same multiple of their stars and the others are at theirs;
    there the slope of `witness` is `drift` times (1 - that multiple). The classes `following` feed nothing back.
    `limits` are totals that tend to a level, at which they are taken.
    """

    stars: Mapping[str, str]
    limits: Sequence[Limit]
    pivots: Sequence[tuple[str, SolvedFor]]
    volterra: Mapping[str, Form]
    squares: Sequence[tuple[Sequence[str], Form]]
    terms: Sequence[tuple[Form, Mapping[str, int]]]
    losses: Sequence[tuple[Sequence[str], Form]]
    together: Sequence[str]
    witness: str | None
    drift: Form | None
    following: Sequence[tuple[str, Form]]
    saturations: Mapping[str, Form] = field(default_factory=dict)
    """Divisors such as 1 + a*I, by the names under which the monomials hold them beside the classes."""

    def ratio(self, name: str) -> tuple[Expr, Expr]:
        """A class or a divisor, and its value at the equilibrium."""
        own = self.saturations.get(name, symbol(name))
        return own, substitute(own, {state: symbol(star) for state, star in self.stars.items()})


@dataclass(frozen=True)
class Trap:
    """At given values: a box, with each population's total between two `sizes`, that the flow cannot leave.

    `parts` split each slope by its divisors.
    """

    values: Mapping[str, Fraction]
    bounds: Mapping[str, float]
    sizes: Sequence[tuple[Sequence[str], float, float]]
    parts: Mapping[str, Sequence[Expr]]
