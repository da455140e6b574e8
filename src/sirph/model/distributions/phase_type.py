"""A phase-type law as a value."""

import math
from collections.abc import Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import constant
from sirph.errors import SirphError, warn
from sirph.model.distributions.checks import TOTAL_TOLERANCE, check_law, check_sizes, exit_rates
from sirph.model.distributions.occupancy import Occupancy
from sirph.model.distributions.phases import phases
from sirph.model.dwell import Dwell

_MOST_COMBINED = 4000
_MOST_DRAWS = 10**8
_MOST_JUMPS = 2000  # in a typical stay; beyond, inverting the distribution function is quicker


class PhaseType:
    """The time that a Markov chain takes to leave its phases.

    The named constructors take the arguments that `after` takes in a model. A fitted law has the exact mean and
    variance, and a distribution function within 0.01 of its target; where 50 phases do not allow that, it warns.

    >>> PhaseType.erlang(mean=4, k=2).then(PhaseType.exponential(mean=1))
    <PhaseType of 3 phases: mean 5, sd 3>

    Args:
        alpha: The probability of starting in each phase.
        A: `A[i, j]` is the rate from phase i to phase j, and `A[i, i]` is minus the whole rate out of phase i.
    """

    def __init__(self, alpha: ArrayLike, A: ArrayLike) -> None:
        start, rates = _numbers("alpha", alpha), _numbers("A", A)
        check_sizes(start.shape, rates.shape, None)
        check_law(start, rates, None)
        self._alpha, self._A, self._exits = start, rates, exit_rates(rates)
        start.flags.writeable = rates.flags.writeable = False

    @staticmethod
    def exponential(**arguments: float) -> "PhaseType":
        """An exponential stay.

        Args:
            **arguments: `mean`, `rate` or `scale`.
        """
        return _named("exponential", arguments)

    @staticmethod
    def erlang(**arguments: float) -> "PhaseType":
        """An Erlang stay.

        Args:
            **arguments: The number of phases `k`, with `mean`, or with the `rate` or `scale` of each phase.
        """
        return _named("erlang", arguments)

    @staticmethod
    def gamma(**arguments: float) -> "PhaseType":
        """A gamma stay.

        Args:
            **arguments: `mean` with `sd`, `variance`, `cv` or `shape`; or `shape` with `scale` or `rate`.
        """
        return _named("gamma", arguments)

    @staticmethod
    def lognormal(**arguments: float) -> "PhaseType":
        """A lognormal stay.

        Args:
            **arguments: `mean` with `sd`, `variance` or `cv`; `meanlog` and `sdlog`; or `sigma` with `mu` or `median`.
        """
        return _named("lognormal", arguments)

    @staticmethod
    def weibull(**arguments: float) -> "PhaseType":
        """A Weibull stay.

        Args:
            **arguments: `shape` and `scale`; or `mean` with `sd`, `variance`, `cv` or `shape`.
        """
        return _named("weibull", arguments)

    @staticmethod
    def observed(durations: ArrayLike) -> "PhaseType":
        """Fitted to data, with their mean and their variance (of divisor n).

        Args:
            durations: Complete stays, none of them cut short.
        """
        return _named("observed", {"durations": durations})

    @staticmethod
    def mixture(laws: Sequence["PhaseType"], *, weights: ArrayLike) -> "PhaseType":
        """One of several laws, chosen by chance.

        Args:
            laws: The laws to choose from.
            weights: The probability of each.
        """
        shares, laws = _numbers("weights", weights), [_law(law) for law in (laws if np.iterable(laws) else [laws])]
        if shares.shape != (len(laws),) or not (shares >= 0).all() or abs(shares.sum() - 1) > TOTAL_TOLERANCE:
            mend = "Give a probability for each law. They must add up to 1."
            raise SirphError(f"the weights of these {len(laws)} laws are {shares.tolist()}", mend=mend)
        alpha = np.concatenate([share * law.alpha for share, law in zip(shares, laws, strict=True)])
        return PhaseType(alpha / alpha.sum(), _side_by_side(laws))

    def then(self, other: "PhaseType") -> "PhaseType":
        """This stay followed by another: their convolution.

        Args:
            other: The later stay.
        """
        A, size = _side_by_side([self, _law(other)]), len(self.alpha)
        A[:size, size:] = np.outer(self._exits, other.alpha / other.alpha.sum())
        return PhaseType(np.concatenate([self.alpha, 0 * other.alpha]), A)

    def minimum(self, other: "PhaseType") -> "PhaseType":
        """The first of two independent clocks to ring, by the Kronecker sum.

        Args:
            other: The second clock.
        """
        _check_combined(len(self.alpha) * len(_law(other).alpha))
        A = np.kron(self.A, np.eye(len(other.A))) + np.kron(np.eye(len(self.A)), other.A)
        alpha = np.kron(self.alpha, other.alpha)
        return PhaseType(alpha / alpha.sum(), A)

    @property
    def alpha(self) -> np.ndarray:
        """The probability of starting in each phase."""
        return self._alpha

    @property
    def A(self) -> np.ndarray:
        """The rates between phases, from row to column."""
        return self._A

    @property
    def mean(self) -> float:
        """The mean stay."""
        return self.moment(1)

    @property
    def sd(self) -> float:
        """The standard deviation."""
        mean = self.mean
        return mean * math.sqrt(self._moment(2, mean) - 1)

    def moment(self, k: int) -> float:
        """The mean of the stay's k-th power: k! α (-A)⁻ᵏ 1.

        Args:
            k: The order, a whole number.
        """
        if not isinstance(k, Integral) or not 0 <= k <= 1000:
            raise SirphError(f"there is no moment of order {k!r}", mend="Give a whole number from 0 to 1000.")
        return self._moment(k, 1.0)

    def pdf(self, t: ArrayLike) -> Any:
        """The density.

        Args:
            t: A time, or an array of times.
        """
        return self._read(t, np.append(self._exits, 0), before=0)

    def cdf(self, t: ArrayLike) -> Any:
        """The probability of having left by a time.

        Args:
            t: A time, or an array of times.
        """
        return np.minimum(self._read(t, np.append(0 * self.alpha, 1), before=0), 1)

    def survival(self, t: ArrayLike) -> Any:
        """The probability of staying beyond a time. Unlike `1 - cdf(t)`, it is accurate far into the tail.

        Args:
            t: A time, or an array of times.
        """
        return np.minimum(self._read(t, np.append(np.ones_like(self.alpha), 0), before=1), 1)

    def quantile(self, p: ArrayLike) -> Any:
        """The time by which a share has left.

        Args:
            p: The share, or an array of shares.
        """
        from scipy.optimize.elementwise import find_root

        shares = _numbers("p", p)
        if (wrong := ~((shares >= 0) & (shares <= 1))).any():
            raise SirphError(f"there is no quantile at {shares[wrong][0]:g}", mend="Give a probability, from 0 to 1.")
        times = np.where(shares == 1, np.inf, 0.0)
        for chosen, curve, level in ((shares <= 0.5, self.cdf, shares), (shares > 0.5, self.survival, 1 - shares)):
            if (inside := chosen & (level > 0)).any():
                # Nobody leaves faster than the fastest exit, and Markov's inequality bounds the tail.
                early = np.log(shares[inside]) - math.log(2 * self._exits.max())
                late = math.log(2 * self.mean) - np.log1p(-shares[inside])
                found = find_root(
                    lambda x, aim, curve=curve: curve(np.exp(x)) - aim,
                    (early, late),
                    args=(level[inside],),
                    tolerances={"xatol": 1e-14, "fatol": 0},
                )
                times[inside] = np.exp(found.x)
        return times[()]

    def sample(self, size: int, *, seed: int | np.random.Generator | None = None) -> np.ndarray:
        """Independent stays.

        Args:
            size: How many.
            seed: A whole number or a generator. The same seed gives the same stays.
        """
        if not isinstance(size, Integral) or not 0 <= size <= _MOST_DRAWS:
            raise SirphError(f"cannot draw {size!r} stays", mend=f"Give a whole number from 0 to {_MOST_DRAWS:,}.")
        try:
            random = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise SirphError(f"the seed is {seed!r}", mend="Give a whole number, 0 or more.") from None
        rates = -self.A.diagonal()
        if self.alpha @ self._person_time @ rates > _MOST_JUMPS:
            return self.quantile(random.random(size))
        # Row i of the cumulative jump probabilities is raised by i, so that one search serves every phase.
        jumps = np.column_stack([self.A + np.diag(rates), self._exits]).cumsum(axis=1)
        table = (jumps / jumps[:, -1:] + np.arange(len(rates))[:, None]).ravel()
        stays, inside, phase = np.zeros(size), np.arange(size), random.choice(len(rates), size, p=self.alpha)
        while len(inside):
            stays[inside] += random.standard_exponential(len(inside)) / rates[phase]
            phase = table.searchsorted(phase + random.uniform(1e-12, 1 - 1e-12, len(inside))) % (len(rates) + 1)
            inside, phase = inside[phase < len(rates)], phase[phase < len(rates)]
        return stays

    def __eq__(self, other: object) -> bool:
        """Whether `alpha` and `A` are the same. Other phases may still give the same law."""
        if not isinstance(other, PhaseType):
            return NotImplemented
        return np.array_equal(self.alpha, other.alpha) and np.array_equal(self.A, other.A)

    def __hash__(self) -> int:
        return hash((*self.alpha, *self.A.diagonal()))

    def __reduce__(self) -> tuple[Any, ...]:
        return PhaseType, (self.alpha, self.A)

    def __repr__(self) -> str:
        size = len(self.alpha)
        return f"<PhaseType of {size} phase{'s' * (size > 1)}: mean {self.mean:.6g}, sd {self.sd:.6g}>"

    @cached_property
    def _person_time(self) -> np.ndarray:
        return np.linalg.inv(-self.A)

    @cached_property
    def _occupancy(self) -> Occupancy:
        return Occupancy(self.alpha, self.A, self._exits)

    def _moment(self, k: int, unit: float) -> float:
        row = self.alpha
        with np.errstate(over="ignore", invalid="ignore"):
            for order in range(1, k + 1):
                row = row @ self._person_time * (order / unit)
            return float(row.sum()) if np.isfinite(row).all() else math.inf

    def _read(self, t: ArrayLike, worth: np.ndarray, before: float) -> Any:
        """The expected worth of the state at each time, and `before` at negative times."""
        times = _numbers("t", t)
        if np.isnan(times).any():
            raise SirphError("a time is NaN", mend="Give numbers.")
        blocks = np.array_split(times.ravel().clip(0), 1 + times.size * len(worth) // 2**20)
        found = np.concatenate([self._occupancy.at(block) @ worth for block in blocks])
        return np.where(times < 0, before, found.reshape(times.shape))[()]


def _numbers(name: str, given: ArrayLike) -> np.ndarray:
    try:
        if given is not None and np.asarray(given).dtype.kind in "biufO":
            return np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise SirphError(f"{name} is {given!r:.60}", mend="Give real numbers; in a matrix, rows of equal length.")


def _law(given: object) -> PhaseType:
    if not isinstance(given, PhaseType):
        raise SirphError(f"{given!r:.60} is not a PhaseType", mend="Build one, as in PhaseType.gamma(mean=5, sd=2).")
    return given


def _check_combined(size: int) -> None:
    if size > _MOST_COMBINED:
        mend = f"The limit is {_MOST_COMBINED}. Combine laws with fewer phases."
        raise SirphError(f"the combined law would have {size} phases", mend=mend)


def _side_by_side(laws: Sequence[PhaseType]) -> np.ndarray:
    ends = np.cumsum([len(law.alpha) for law in laws])
    _check_combined(ends[-1])
    A = np.zeros((ends[-1], ends[-1]))
    for law, end in zip(laws, ends, strict=True):
        A[end - len(law.A) : end, end - len(law.A) : end] = law.A
    return A


def _named(law: str, arguments: dict[str, Any]) -> PhaseType:
    written = tuple((name, constant(_numbers(name, value))) for name, value in arguments.items())
    for name, expr in written:
        if expr.shape and law != "observed":
            raise SirphError(f"the {name} of {law} is an array", mend="Give one number.")
    found = phases(Dwell(law, written), {}, frozenset(), None)
    if found.note:
        warn(found.note)
    A = np.diag([-evaluate(rate, {}) for rate in found.exits])
    for source, destination, rate in found.moves:
        A[source, destination] += evaluate(rate, {})
        A[source, source] -= evaluate(rate, {})
    return PhaseType([evaluate(share, {}) for share in found.entry], A)
