"""Smooth problems, against exact solutions and against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import erf, gammainc
from scipy.stats import poisson

from sirph.engine.problem import Status

TIMES = np.array([0, 0.3, 0.3, 1, 2.5, 7])


@pytest.mark.parametrize(
    ("start", "slope", "exact"),
    [
        (1, "-2*x", lambda t: np.exp(-2 * t)),
        (0, "3", lambda t: 3 * t),
        (2, "0", lambda t: 2 + 0 * t),
        (1, "1/x", lambda t: np.sqrt(1 + 2 * t)),
        (0, "exp(-x)", np.log1p),
        (2, "-x*log(x)", lambda t: 2 ** np.exp(-t)),
        (1, "sqrt(x)", lambda t: (1 + t / 2) ** 2),
        (1, "-x^1.5", lambda t: (1 + t / 2) ** -2),
        (1, "-x^7", lambda t: (1 + 6 * t) ** (-1 / 6)),
        (1, "x^-2", lambda t: (1 + 3 * t) ** (1 / 3)),
        (0, "2^t", lambda t: (2**t - 1) / np.log(2)),
        (1, "(1+t)^t*(log(1+t) + t/(1+t))", lambda t: (1 + t) ** t),
        (2, "cos(10*t)", lambda t: 2 + np.sin(10 * t) / 10),
        (1, "sin(x)", lambda t: 2 * np.arctan(np.tan(0.5) * np.exp(t))),
        (0, "tanh(t)", lambda t: np.log(np.cosh(t))),
        (1, "t^20", lambda t: 1 + t**21 / 21),
        (0, "t^0.5", lambda t: t**1.5 / 1.5),
        (0, "sqrt(x)", lambda t: 0 * t),
    ],
)
def test_recurrences(ode, start, slope, exact):
    solved = ode.solve(ode.problem(x=(start, slope)), TIMES)
    assert_allclose(solved.values[0][0], exact(TIMES), rtol=1e-8)
    assert (solved.status[0], solved.end_time[0]) == (Status.OK, 7)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9, 1e-12, 1e-15])
def test_error_follows_the_tolerance_even_from_a_tiny_seed(ode, tolerance):
    times = np.arange(60.0)
    [found] = ode.solve(ode.problem(x=(1e-15, "x*(1 - x)")), times, tolerance=tolerance).values
    assert_allclose(found[0], 1 / (1 + (1e15 - 1) * np.exp(-times)), rtol=5 * tolerance + 1e-14)


def test_a_deep_trough_keeps_its_digits(ode):
    [found] = ode.solve(ode.problem(x=(1, "(t - 25)*x")), [25, 50]).values
    assert_allclose(found[0], [np.exp(-312.5), 1], rtol=1e-7)


def test_decay_ends_at_zero(ode):
    x, y = ode.solve(ode.problem(x=(1, "-x"), y=(0, "x")), [600, 1000, 1e12]).values
    assert_allclose(x[0], [np.exp(-600), 0, 0], rtol=1e-6)
    assert_allclose(y[0], 1, rtol=1e-9)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_unit_of_time_does_not_matter(ode, unit):
    problem = ode.problem(x=(1e-200, "-k*x"), y=(0, "k*x"))
    x, y = ode.solve(problem, TIMES * unit, inputs={"k": 1 / unit}).values
    assert_allclose([x[0], y[0]], [1e-200 * np.exp(-TIMES), -1e-200 * np.expm1(-TIMES)], rtol=1e-8)


@pytest.mark.parametrize("count", [50, 1000])
def test_a_long_chain_of_empty_states(ode, count):
    chain = {f"x{k}": (0, f"k*(x{k - 1} - x{k})") for k in range(1, count)}
    problem = ode.problem(x0=(1, "-k*x0"), **chain, done=(0, f"k*x{count - 1}"))
    times = np.array([0.8, 1, 1.2])
    found = np.array(ode.solve(problem, times, inputs={"k": count}).values)[:, 0]
    assert_allclose(found[:-1], poisson.pmf(np.arange(count)[:, None], count * times), rtol=1e-6, atol=1e-280)
    assert_allclose(found[-1], gammainc(count, count * times), rtol=1e-7)


@pytest.mark.parametrize(
    ("slope", "area"),
    [
        ("exp(-((t - 100)/0.01)^2)", 0.01 * np.sqrt(np.pi) * erf(np.inf)),
        ("tanh(50*(t - 100)) - tanh(50*(t - 100.5))", 1),
        ("1/(1 + exp(-40*(t - 100))) - 1/(1 + exp(-40*(t - 100.5)))", 0.5),
        ("1/(1 + ((t - 100)/1e-4)^2)", 1e-4 * (np.arctan(1e6) + np.arctan(2e6))),
        ("max(0, 0.01 - abs(t - 100))", 1e-4),
        ("1 if (t - 100)^2 < 1e-6 else 0", 2e-3),
        ("sin(3.141592653589793*t/300)^400", 300 * np.prod(1 - 1 / np.arange(2, 401, 2))),
    ],
)
def test_no_pulse_is_missed(ode, slope, area):
    assert_allclose(ode.solve(ode.problem(x=(1, slope)), [300]).values[0], 1 + area, rtol=1e-8)


def test_outputs_are_any_expression(ode):
    problem = ode.problem(x=(1, "-x"), y=(0, "x"))
    texts = ["x + y", "a*x/(1 + t)", "a + 1", "3", "t", "1 if t <= 1 else max(x, 0.05)"]
    found = [value[0] for value in ode.solve(problem, TIMES, texts, {"a": 2.0}).values]
    x, one = np.exp(-TIMES), np.ones(len(TIMES))
    wanted = [one, 2 * x / (1 + TIMES), 3 * one, 3 * one, TIMES, np.where(TIMES <= 1, 1, np.maximum(x, 0.05))]
    assert_allclose(found, wanted, rtol=1e-8)


@pytest.mark.parametrize("times", [[0, 1, 1, 30, 30 + 1e-9, 200, 201], np.arange(3, 40, 0.01), [5]])
def test_tallies_keep_their_own_accuracy(ode, times):
    times = np.array(times, float)
    [found] = ode.solve(ode.problem(x=(1, "-x"), tallies={"n": "x"}), times, ["2*n"]).values
    assert_allclose(found[0], [0, *(-2 * np.exp(-times[:-1]) * np.expm1(-np.diff(times)))], rtol=1e-7)


def test_only_time_zero(ode):
    assert ode.solve(ode.problem(x=(2, "sqrt(t)")), [0, 0]).values[0].tolist() == [[2, 2]]


@pytest.mark.parametrize("times", [[], [-1], [2, 1], [np.nan], [np.inf]])
def test_bad_times_never_reach_machine_code(ode, times):
    with pytest.raises(ValueError, match="times"):
        ode.solve(ode.problem(x=(1, "-x")), times)
