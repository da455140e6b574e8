import copy
import doctest
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

from sirph.errors import SirphError, SirphWarning
from sirph.model.distributions import phase_type
from sirph.model.distributions.phase_type import PhaseType

quick = settings(derandomize=True, deadline=None, max_examples=20)


@st.composite
def laws(draw):
    """Any phases, with loops."""
    random, size = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(1, 5))
    moves = random.exponential(size=(size, size)) * (random.random((size, size)) < 0.6)
    A = moves - np.diag(moves.sum(axis=1) + random.uniform(0.1, 2, size))
    return PhaseType(random.dirichlet(np.ones(size)), A)


def test_the_example_in_the_docstring():
    assert doctest.testmod(phase_type) == (0, 1)


@pytest.mark.parametrize("k", [1, 3, 200])
def test_erlang_agrees_with_scipy(k):
    law, exact = PhaseType.erlang(mean=5, k=k), stats.gamma(k, scale=5 / k)
    t, p = np.linspace(-1, 15, 321), np.array([0, 1e-9, 0.3, 0.5, 0.9, 1 - 1e-12, 1])
    assert law.pdf(t) == pytest.approx(exact.pdf(t), abs=1e-12)
    assert law.cdf(t) == pytest.approx(exact.cdf(t), abs=1e-12)
    assert law.survival(t) == pytest.approx(exact.sf(t), rel=1e-9, abs=0)
    assert law.quantile(p) == pytest.approx(exact.ppf(p), rel=1e-9)
    assert [law.mean, law.sd, law.moment(3), law.moment(0)] == pytest.approx([5, exact.std(), exact.moment(3), 1])


@quick
@given(laws())
def test_any_law_agrees_with_the_matrix_exponential(law):
    t = np.array([0, 0.01, 0.7, 3, 20])
    rows = np.array([law.alpha @ linalg.expm(law.A * time) for time in t])
    assert law.survival(t) == pytest.approx(rows.sum(axis=1), rel=1e-10)
    assert law.pdf(t) == pytest.approx(-rows @ law.A.sum(axis=1), rel=1e-10)
    assert law.cdf(law.quantile([0.01, 0.5, 0.99])) == pytest.approx([0.01, 0.5, 0.99], rel=1e-10)
    grid = np.linspace(0, law.quantile(1 - 1e-13), 4001)
    assert law.moment(2) == pytest.approx(integrate.simpson(2 * grid * law.survival(grid), x=grid), rel=1e-5)


@quick
@given(laws(), laws())
def test_combinations(a, b):
    t = np.linspace(0, 3, 601)
    assert a.minimum(b).survival(t) == pytest.approx(a.survival(t) * b.survival(t))
    assert PhaseType.mixture([a, b], weights=[0.3, 0.7]).cdf(t) == pytest.approx(0.3 * a.cdf(t) + 0.7 * b.cdf(t))
    assert a.then(b).cdf(3) == pytest.approx(integrate.simpson(a.pdf(t) * b.cdf(3 - t), x=t), rel=1e-6)
    assert a.then(b).sd == pytest.approx(math.hypot(a.sd, b.sd))


def test_stiff_phases_lose_no_accuracy():
    law = PhaseType.mixture([PhaseType.exponential(rate=1e12), PhaseType.exponential(rate=1)], weights=[0.5, 0.5])
    t = np.geomspace(1e-14, 100, 50)
    assert law.survival(t) == pytest.approx((np.exp(-1e12 * t) + np.exp(-t)) / 2, rel=1e-11, abs=0)


def test_times_keep_their_shape():
    law = PhaseType.erlang(mean=2, k=2)
    assert all(isinstance(value, float) for value in (law.pdf(1), law.cdf(1), law.survival(1), law.quantile(0.5)))
    assert law.cdf([[-np.inf, 0], [1e308, np.inf]]).tolist() == [[0, 0], [1, 1]]
    assert law.pdf([]).shape == law.quantile([]).shape == law.sample(0).shape == (0,)


@pytest.mark.parametrize("A", [[[-3, 1], [0.5, -1]], [[-1e6, 1e6], [1e6, -1e6 - 1]]])
def test_samples_follow_the_law_and_the_seed(A):
    law = PhaseType([0.4, 0.6], A)
    assert stats.kstest(law.sample(4000, seed=1), law.cdf).pvalue > 0.01
    assert law.sample(5, seed=2).tolist() == law.sample(5, seed=2).tolist() != law.sample(5, seed=3).tolist()


def test_a_law_is_an_immutable_value():
    A = np.array([[-0.3, 0.1, 0.2], [0, -1, 0], [0, 0, -2]])
    law = PhaseType([1, 0, 0], A)
    A[0, 0] = -9
    assert law.A[0, 0] == -0.3
    assert law.pdf(0) == 0
    for same in (law, pickle.loads(pickle.dumps(law)), copy.deepcopy(law)):
        assert {same} == {law} != {PhaseType([1, 0, 0], A)}
        with pytest.raises(ValueError, match="read-only"):
            same.A[0, 0] = 1
    with pytest.raises(AttributeError):
        law.alpha = [0, 1, 0]


def test_a_fit_that_misses_warns():
    with pytest.warns(SirphWarning, match="miss the distribution function by up to 0.06"):
        assert PhaseType.weibull(mean=10, sd=1).sd == pytest.approx(1, rel=1e-10)


ONE = PhaseType([1], [[-1]])


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: PhaseType([0.5, 0.4], -np.eye(2)), "adds up to 0.9"),
        (lambda: PhaseType([1.5, -0.5], -np.eye(2)), "entry 2 of alpha is -0.5"),
        (lambda: PhaseType([1, 0], -np.eye(3)), "must be 2×2, but is 3×3"),
        (lambda: PhaseType([], []), "for each phase"),
        (lambda: PhaseType([1, 0], [[-1, 0], [3]]), "rows of equal length"),
        (lambda: PhaseType([1, 0], [[-2, 0], [2, -1]]), "transposed"),
        (lambda: PhaseType([1, 0], [[-2, -1], [0, -1]]), "row 1, column 2"),
        (lambda: PhaseType([1, 0], [[-1, 1], [1, -1]]), "never ends"),
        (lambda: PhaseType([1], [[np.nan]]), "finite"),
        (lambda: PhaseType.gamma(mean=5, std=2), "Did you mean sd"),
        (lambda: PhaseType.gamma(mean="5", sd=2), "real numbers"),
        (lambda: PhaseType.gamma(mean=[5, 6], sd=2), "one number"),
        (lambda: PhaseType.mixture([ONE, ONE], weights=[1, 1]), "add up to 1"),
        (lambda: PhaseType.mixture([], weights=[]), "for each law"),
        (lambda: PhaseType.erlang(mean=1, k=70).minimum(PhaseType.erlang(mean=1, k=70)), "4900 phases"),
        (lambda: ONE.then(3), "not a PhaseType"),
        (lambda: ONE.quantile(95), "from 0 to 1"),
        (lambda: ONE.cdf(np.nan), "NaN"),
        (lambda: ONE.moment(0.5), "whole number"),
        (lambda: ONE.sample(-1), "whole number"),
        (lambda: ONE.sample(1, seed=-1), "seed"),
    ],
)
def test_refusals(attempt, words):
    with pytest.raises(SirphError, match=words):
        attempt()
