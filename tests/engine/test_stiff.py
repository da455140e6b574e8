"""Runs that go to LSODA, and runs that fail."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sirph.engine.problem import Status

FAST = {"x": (1, "-x"), "y": (0, "k*(x - y)")}


def test_robertson(ode):
    problem = ode.problem(a=(1, "-0.04*a + 1e4*b*c"), b=(0, "0.04*a - 1e4*b*c - 3e7*b^2"), c=(0, "3e7*b^2"))
    times = [0.4, 40, 4e3, 4e6]
    wanted = ode.by_scipy(problem, times, method="LSODA", atol=1e-22)
    assert_allclose(np.array(ode.solve(problem, times).values)[:, 0], wanted, rtol=1e-7)


def test_a_stiff_run_keeps_small_values_tallies_and_peaks(ode):
    problem = ode.problem(**FAST, tallies={"n": "y"})
    y, n = ode.solve(problem, [1, 59, 60], ["y", "n"], {"k": 1e10}).values
    assert_allclose(y[0], np.exp([-1, -59, -60]), rtol=1e-7)
    assert_allclose(n[0], [0, np.exp(-1), np.exp(-59) - np.exp(-60)], rtol=1e-7)
    found = ode.explore(problem, 1e6, ["n"], ["t*y"], "x < 1e-12", {"k": 1e10})
    assert_allclose([found.finals[0], found.peak_times[0], found.peak_values[0]], [[1], [1], [np.exp(-1)]], rtol=1e-7)
    assert found.settled[0]


@pytest.mark.parametrize(
    ("pulse", "area"),
    [("0 until 5 then 1 until 5.01 then 0", 0.01), ("exp(-((t - 5)/1e-3)^2)", 1e-3 * np.sqrt(np.pi))],
)
def test_a_stiff_run_misses_no_pulse(ode, pulse, area):
    problem = ode.problem(x=(1, pulse), y=(0, "1e9*(x - y)"))
    assert_allclose(ode.solve(problem, [300]).values[1], 1 + area, rtol=1e-8)


def test_a_stiff_run_with_a_kink_and_a_trigger(ode):
    problem = ode.problem(**FAST, z=(0, "1 if y < 0.5 else 0"), triggers=[("y < 0.25 and t > 1", {"x": "1"})])
    x, _, z = ode.solve(problem, [np.log(4) + 1], inputs={"k": 1e10}).values
    assert_allclose([x[0, 0], z[0, 0]], [np.exp(-1), 1], rtol=1e-7)


def test_only_the_stiff_runs_of_a_batch_change_method(ode):
    rates = np.array([2, 1e9, 3])
    together = ode.solve(ode.problem(**FAST), [1, 2], batch={"k": rates}).values[1]
    for rate, found in zip(rates, together, strict=True):
        assert_array_equal(found, ode.solve(ode.problem(**FAST), [1, 2], inputs={"k": rate}).values[1][0])
        assert_allclose(found, rate / (rate - 1) * (np.exp([-1, -2]) - np.exp([-rate, -2 * rate])), rtol=1e-8)


@pytest.mark.parametrize(
    ("slope", "end"), [("x^2", 1), ("100*x", 7.05), ("-1/x", 0.5), ("log(1 - t)", 1), ("1/(x - 1)", 0)]
)
def test_a_run_that_leaves_the_numbers(ode, slope, end):
    solved = ode.solve(ode.problem(x=(1, slope)), [0.25, 10])
    assert (solved.status[0], solved.end_time[0]) == (Status.NOT_FINITE, pytest.approx(end, rel=0.02))
    assert np.isnan(solved.values[0][0]).tolist() == [end == 0, True]


@pytest.mark.parametrize("slope", ["min(log(x - 2), 1)", "max(1, log(x - 2))", "abs(log(x - 2))"])
def test_a_kink_hides_no_nan(ode, slope):
    assert ode.solve(ode.problem(x=(1, slope)), [1]).status[0] == Status.NOT_FINITE


def test_a_nan_input_fails_even_where_it_is_only_compared(ode):
    problem = ode.problem(x=(1, "1 until T then 0"))
    solved = ode.solve(problem, [0, 3], batch={"T": np.array([1, np.nan, 2])})
    assert solved.status.tolist() == [0, Status.NOT_FINITE, 0]
    assert_array_equal(solved.values[0], [[1, 2], [np.nan, np.nan], [1, 3]])
    assert ode.solve(problem, [0, 3], inputs={"T": np.nan}).status[0] == Status.NOT_FINITE


def test_a_run_without_end_gives_a_status(ode, monkeypatch):
    monkeypatch.setattr("sirph.engine.stiff._LONGEST_TURN", 256)
    assert ode.solve(ode.problem(x=(1, "y"), y=(0, "-x")), [1e12]).status[0] == Status.TOO_MANY_STEPS
