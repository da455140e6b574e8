import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sirph import SirphError
from sirph.studies.fit.distributions import read_delay, read_prior
from sirph.theory.estimation.binomial import BetaBinomial, Binomial
from sirph.theory.estimation.delays import arrivals
from sirph.theory.estimation.scores import LEVELS, flat_forecast, weighted_interval_score
from sirph.theory.estimation.transport import Transport

HITS, TESTED = np.array([0, 3, 40, 7, 5000.0]), np.array([12, 50, 90, 7, 1e6])
SHARES = np.array([[0.02, 0.1, 0.3, 0.9, 0.006]])


@pytest.mark.parametrize("k", [None, 0.3, 25.0, 1e5])
def test_positives_out_of_tests(k):
    likelihood = (BetaBinomial if k else Binomial)(HITS / TESTED, TESTED)
    own = np.log([[1 / k + likelihood.shift]]) if k else np.empty((1, 0))
    law = stats.betabinom(TESTED, k * SHARES[0], k * (1 - SHARES[0])) if k else stats.binom(TESTED, SHARES[0])
    terms = likelihood.terms(SHARES, own)
    assert -terms.cost[0] - likelihood.constant == pytest.approx(law.logpmf(HITS).sum(), rel=1e-7)
    assert likelihood.variance(SHARES[0], own[0]) == pytest.approx(law.var() / TESTED**2)
    above, below = (likelihood.cost(SHARES + step * np.eye(5), own) for step in (1e-6, -1e-6))
    assert terms.slope[0] == pytest.approx((above - below) / 2e-6, rel=1e-4)
    drawn = likelihood.sample(np.tile(SHARES, (20_000, 1)), own, SHARES, TESTED, np.random.default_rng(0))
    assert drawn.std(axis=0) == pytest.approx(law.std() / TESTED, rel=0.1)
    assert np.isnan(likelihood.cost(SHARES * 2, own))


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("normal(mean=0.22, sd=1/100)", stats.norm(0.22, 0.01)),
        ("lognormal(meanlog=-1, sdlog=0.5)", stats.lognorm(0.5, scale=np.exp(-1))),
        ("gamma(shape=3, rate=10)", stats.gamma(3, scale=0.1)),
        ("gamma(mean=0.5, sd=0.5)", stats.expon(scale=0.5)),
        ("beta(a=2, b=5)", stats.beta(2, 5)),
        ("beta(sd=0.2, mean=0.2)", stats.beta(0.6, 2.4)),
        ("uniform(0, 2)", stats.uniform(0, 2)),
    ],
)
def test_priors(text, law):
    if np.isinf(law.pdf(0.0)):
        with pytest.raises(SirphError, match="no mode"):
            read_prior("x", text)
        return
    prior, x = read_prior("x", text), np.array([0.1, 0.25, 0.7])
    cost, slope, _ = prior.terms(x)
    assert (prior.mean, prior.sd) == pytest.approx((law.mean(), law.std()))
    assert np.diff(cost) == pytest.approx(-np.diff(law.logpdf(x)))
    assert slope == pytest.approx((law.logpdf(x - 1e-6) - law.logpdf(x + 1e-6)) / 2e-6, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "cdf"),
    [
        ("gamma(mean=4, sd=2)", stats.gamma(4).cdf),
        ("erlang(k=2, rate=0.5)", stats.gamma(2, scale=2).cdf),
        ("exponential(mean=3)", stats.expon(scale=3).cdf),
        ("lognormal(median=3, sigma=0.6)", stats.lognorm(0.6, scale=3).cdf),
        ("weibull(shape=1.7, scale=5)", stats.weibull_min(1.7, scale=5).cdf),
        ("2.5", lambda x: 1.0 * (x >= 2.5)),
    ],
)
def test_delays_against_quadrature(text, cdf):
    events = np.diff(np.exp(0.1 * np.arange(201) / 10)) / 0.1
    [found] = arrivals(read_delay(text, "--delay"), 0.1, 200, np.array([17.0]), np.array([20.0])) @ events
    times = (np.arange(20_000) + 0.5) / 1000
    assert found == pytest.approx(np.sum(np.exp(0.1 * times) * (cdf(20 - times) - cdf(17 - times))) / 1000, rel=2e-5)


def test_the_score_is_the_weighted_sum_of_interval_scores():
    quantiles, observed = stats.norm(10, 3).ppf(LEVELS), np.array([-4, 9.0, 14])
    total = abs(observed - 10) / 2
    for alpha, low, high in zip(2 * LEVELS[:11], quantiles[:11], quantiles[::-1], strict=False):
        total += alpha / 2 * (high - low + 2 / alpha * ((low - observed).clip(0) + (observed - high).clip(0)))
    assert weighted_interval_score(quantiles[:, None], observed) == pytest.approx(total / 11.5)
    assert weighted_interval_score(np.full((23, 1), 10.0), observed) == pytest.approx([14, 1, 4])


def test_the_baseline_spreads_as_a_random_walk():
    past = np.random.default_rng(0).normal(size=4000).cumsum()
    found = flat_forecast(past, 9, np.random.default_rng(1)) - past[-1]
    assert found[:, -1] == pytest.approx(3 * stats.norm.ppf(LEVELS), abs=0.25)


def test_proposals_follow_a_bent_ridge_and_keep_the_balance():
    def cost(points):
        return (points[:, 0] ** 2 + ((points[:, 1] - 0.1 * points[:, 0] ** 2) / 0.05) ** 2) / 2

    random = np.random.default_rng(0)
    x = random.normal(size=20_000)
    points = np.column_stack([x, 0.1 * x**2 + 0.05 * random.normal(size=len(x))])
    trials, bias = Transport(points).propose(points, random)
    taken = cost(points) - cost(trials) + bias > -random.exponential(size=len(x))
    points[taken] = trials[taken]
    assert taken.mean() > 0.8
    assert cost(points).mean() == pytest.approx(1, abs=0.03)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.sampled_from(["gamma", "lognormal", "weibull"]), st.floats(0.5, 8), st.floats(0.1, 1))
def test_every_event_is_reported_once_and_at_the_mean_delay(family, mean, cv):
    edges = np.arange(4001) / 4
    delay = read_delay(f"{family}(mean={mean}, cv={cv})", "--delay")
    shares = arrivals(delay, 0.25, 1, edges[:-1], edges[1:]).toarray()[:, 0]
    assert (shares.sum(), shares @ edges[:-1]) == pytest.approx((1, mean), rel=1e-4)
