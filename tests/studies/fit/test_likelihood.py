"""The optimum and the intervals, against SciPy's solvers and distributions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.integrate import odeint

import sirph
from sirph.theory.estimation.likelihoods import NegativeBinomial

IN_BED = np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4])


def in_bed(beta, gamma):
    def slopes(y, t):
        return -beta * y[0] * y[1] / 763, beta * y[0] * y[1] / 763 - gamma * y[1]

    return odeint(slopes, [762, 1], np.arange(15), rtol=1e-11, atol=1e-11)[1:, 1]


def log_likelihood(kind, beta, gamma):
    means = in_bed(beta, gamma)
    if kind == "normal":
        return stats.norm.logpdf(IN_BED, means, np.sqrt(np.mean((IN_BED - means) ** 2))).sum()
    if kind == "poisson":
        return stats.poisson.logpmf(IN_BED, means).sum()
    return highest(lambda k: stats.nbinom.logpmf(IN_BED, k, k / (k + means)).sum(), 1, 100)


def highest(function, low, high):
    return -optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-4}).fun


def R0_for(infections):
    return -763 * np.log(1 - infections / 762) / (1 + infections)


@pytest.mark.parametrize("kind", ["normal", "poisson", "negbin"])
def test_the_optimum_and_the_profiles(school, kind):
    fit = sirph.fit(school, "boarding_school", observe={"in_bed": "I"}, estimate="beta,gamma", likelihood=kind)
    beta, gamma = fit.estimates.values()
    best = log_likelihood(kind, beta.value, gamma.value)
    assert fit.log_likelihood == pytest.approx(best, abs=1e-6)
    assert pytest.approx(2 * (2 if kind == "poisson" else 3) - 2 * best) == fit.AIC
    for a, b in [(1.0002, 1), (0.9998, 1), (1, 1.0002), (1, 0.9998)]:
        assert log_likelihood(kind, a * beta.value, b * gamma.value) < best
    assert (fit.R0.value, R0_for(fit.infections.value)) == pytest.approx([beta.value / gamma.value] * 2)
    drop = stats.chi2.ppf(0.95, 1) / 2 if kind == "poisson" else 7 * np.log(1 + stats.f.ppf(0.95, 1, 12) / 12)
    profiles = [
        lambda x: log_likelihood(kind, beta.lower, x / 4),
        lambda x: log_likelihood(kind, x, gamma.upper),
        lambda x: log_likelihood(kind, x, x / fit.R0.upper),
        lambda x: log_likelihood(kind, x, x / R0_for(fit.infections.lower)),
    ]
    assert [best - highest(each, 1.4, 2.8) for each in profiles] == pytest.approx([drop] * 4, abs=0.01)
    assert fit.identifiable
    assert any("variance of Poisson" in note for note in fit.notes) == (kind == "poisson")


def test_the_published_least_squares_fit(school):
    fit = sirph.fit(school, "boarding_school", observe={"in_bed": "I"}, estimate=["beta", "gamma"], likelihood="normal")
    assert [each.value for each in fit.estimates.values()] == pytest.approx([1.6692258, 0.4434502], rel=1e-6)


def test_each_series_has_its_own_variance(public_series):
    model = sirph.parse("S -> I : b*S*I\nI -> R : g*I\nS(0) = 254\nI(0) = 7")
    table = public_series / "eyam_1666.csv"
    fit = sirph.fit(model, table, observe={"S": "S", "I": "I"}, estimate="b,g", likelihood="normal")
    assert [each.value for each in fit.estimates.values()] == pytest.approx([0.0180923, 2.92573], rel=1e-4)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 10**5), st.floats(1e-3, 1e5), st.floats(1e-2, 1e3))
def test_the_negative_binomial(count, mean, k):
    law = NegativeBinomial(np.array([float(count)]))
    means, own = np.array([[mean]]), np.array([[np.log(1 / k + law.shift)]])
    expected = -stats.nbinom.logpmf(count, k, k / (k + mean))
    for cost in (law.cost(means, own), law.terms(means, own).cost):
        assert cost[0] + law.constant == pytest.approx(expected, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize(("kind", "count"), [("normal", 80), ("poisson", 40), ("negbin", 40)])
def test_intervals_cover_the_truth(school, reports, kind, count):
    """benchmarks/fitting.py has a study that is large enough to tell 95% from 93%."""
    random, truth = np.random.default_rng(1), school.set(beta=1.7, gamma=0.45)
    table, covered = reports(truth, range(1, 15), y="I"), []
    for _ in range(count):
        if kind == "normal":
            y = table["y"] + 15 * random.normal(size=14)
        else:
            y = random.poisson(table["y"] * (random.gamma(10, 0.1, 14) if kind == "negbin" else 1))
        options = {"estimate": "beta,gamma", "likelihood": kind, "starts": 4}
        fit = sirph.fit(school, table.assign(y=y), observe={"y": "I"}, **options)
        pairs = zip([*fit.estimates.values(), fit.R0], [1.7, 0.45, 1.7 / 0.45], strict=True)
        covered.append([each.lower < value < each.upper for each, value in pairs])
    assert 0.89 < np.mean(covered) < 0.995


def test_the_posterior_against_quadrature(school):
    pytest.importorskip("emcee")
    options = {"observe": {"in_bed": "I"}, "estimate": "beta", "likelihood": "poisson", "posterior": True}
    fit = sirph.fit(school, "boarding_school", **options)
    grid = np.geomspace(1.6, 1.8, 80)
    density = np.exp([log_likelihood("poisson", beta, 0.5) - fit.log_likelihood for beta in grid])
    expected = np.interp([0.5, 0.025, 0.975], (np.cumsum(density) - density / 2) / density.sum(), grid)
    found = fit.posterior.estimates["beta"]
    assert [found.value, found.lower, found.upper] == pytest.approx(expected, abs=0.003)
    assert fit.posterior.converged
    assert fit.posterior.R0.value == pytest.approx(2 * found.value)
    assert sirph.sweep(fit.model, parameters=fit.posterior.draws)["R0"].median() == pytest.approx(2 * found.value)
    assert "R-hat" in repr(fit)
