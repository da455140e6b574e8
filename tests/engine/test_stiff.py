"""Runs that go to the implicit method, and runs that fail."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm
from scipy.special import gammainc

from sirph.algebra.expr import ONE, build, constant, number, symbol
from sirph.engine.integrate import integrate
from sirph.engine.job import Job, Workspace
from sirph.engine.kernel import Kernel, kernel_for
from sirph.engine.problem import Problem, Status
from sirph.engine.taylor.layout import FIELD
from sirph.engine.taylor.task import Task
from sirph.solving.variational import extend

FAST = {"x": (1, "-x"), "y": (0, "k*(x - y)")}
ROBERTSON = {"a": (1, "-0.04*a + 1e4*b*c"), "b": (0, "0.04*a - 1e4*b*c - 3e7*b^2"), "c": (0, "3e7*b^2")}
HIRES = {
    "a": (1, "-1.71*a + 0.43*b + 8.32*c + 0.0007"),
    "b": (0, "1.71*a - 8.75*b"),
    "c": (0, "-10.03*c + 0.43*d + 0.035*u"),
    "d": (0, "8.32*b + 1.71*c - 1.12*d"),
    "u": (0, "-1.745*u + 0.43*v + 0.43*w"),
    "v": (0, "-280*v*z + 0.69*d + 1.71*u - 0.43*v + 0.69*w"),
    "w": (0, "280*v*z - 1.81*w"),
    "z": (0.0057, "-280*v*z + 1.81*w"),
}
RELAXATION = {"x": (2, "y"), "y": (-0.66, "k*((1 - x^2)*y - x)")}


def methods(problem, until, inputs=None):
    """For each step, whether it is implicit."""
    space = Workspace(Job(kernel_for(Task(problem, (), True)), inputs or {}, None, None, np.array([until]), 0, 3))
    found = []
    while space.drive(1):
        found.append(bool(space.context[FIELD["implicit"]]))
    return found


@pytest.mark.parametrize(("equations", "times"), [(ROBERTSON, [0.4, 40, 4e3, 4e6]), (HIRES, [5, 100, 321.8122])])
def test_the_classic_problems_against_scipy(ode, equations, times):
    problem = ode.problem(**equations)
    wanted = ode.by_scipy(problem, times, method="Radau", rtol=1e-9, atol=1e-18)
    assert_allclose(np.array(ode.solve(problem, times).values)[:, 0], wanted, rtol=2e-8)
    assert len(taken := methods(problem, times[-1])) < 250 and any(taken)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9, 1e-13])
@pytest.mark.parametrize("rate", [1e3, 1e8, 1e20])
def test_a_fast_state_keeps_the_tolerance_between_steps(ode, tolerance, rate):
    problem, times = ode.problem(y=(2, "k*(2 + sin(t) - y) + cos(t)")), np.arange(0, 100, 0.05)
    [found] = ode.solve(problem, times, inputs={"k": rate}, tolerance=tolerance).values
    assert_allclose(found[0], 2 + np.sin(times), rtol=3 * tolerance)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(0, 2**30))
def test_random_networks_of_fast_and_slow_flows(ode, seed):
    random, count = np.random.default_rng(seed), 12
    rates = 10 ** random.uniform(-2, 4, (count, count)) * (random.random((count, count)) < 0.2)
    matrix = rates - np.diag(rates.sum(axis=0) + 0.01)
    slopes = [" + ".join(f"({float(rate)!r})*x{j}" for j, rate in enumerate(row) if rate) for row in matrix]
    found = ode.solve(ode.problem(**{f"x{k}": (1, slope) for k, slope in enumerate(slopes)}), [100]).values
    assert_allclose(np.ravel(found), expm(100 * matrix).sum(axis=1), rtol=1e-7, atol=1e-13)


def test_the_methods_take_turns_as_stiffness_comes_and_goes(ode):
    problem = ode.problem(x=(1, "z"), z=(0, "-x"), y=(0, "(1e6 until 300 then 1)*(x - y)"))
    taken = methods(problem, 3000.0)
    assert len(taken) < 2500 and any(taken) and not any(taken[-1000:])
    assert not any(methods(ode.problem(x=(1, "z"), z=(0, "-x")), 3000.0))


@pytest.mark.parametrize("lanes", [2, 4, 8])
def test_runs_that_change_method_at_different_times_keep_their_bits(ode, lanes):
    problem = ode.problem(**RELAXATION, z=(1, "-min(x, 0)"), triggers=[("z > 2", {"z": "1"})], tallies={"n": "x^2"})
    rates, times, outputs = (
        np.array([1e6, 1, 3e4, np.nan, 1e3, 1e8, 20, 1e5, 4e6]),
        np.linspace(0, 5, 21),
        ["y", "z", "n"],
    )
    job = Job(Kernel(Task(problem, tuple(map(symbol, outputs))), lanes), {}, {"k": rates}, None, times, 3, 2)
    job.run(1)
    assert job.summary[0].tolist() == [0, 0, 0, Status.NOT_FINITE, 0, 0, 0, 0, 0]
    for run in np.flatnonzero(rates > 0):
        assert_array_equal(
            job.values[:, run], np.array(ode.solve(problem, times, outputs, {"k": rates[run]}).values)[:, 0]
        )


def test_a_jump_whose_transient_is_shorter_than_a_tick_of_the_clock(ode):
    problem, times = ode.problem(y=(1, "1e20*((2 until 1000 then 3) + sin(t/100) - y)")), np.array([999, 1001, 2000])
    assert_allclose(ode.solve(problem, times).values[0][0], np.sin(times / 100) + np.array([2, 3, 3]), rtol=1e-9)


def test_a_stiff_run_fills_a_chain_of_empty_states(ode):
    chain = {f"x{k}": (0, f"x{k - 1} - x{k}") for k in range(1, 30)}
    problem = ode.problem(y=(1, "1e6*(2 + sin(t/30) - y)"), x0=(0, "(0 until 50 then 1) - x0"), **chain)
    assert_allclose(np.ravel(ode.solve(problem, [51]).values)[1:], gammainc(np.arange(1, 31), 1), rtol=1e-8)


def test_states_that_are_all_rounding_error_do_not_stall_a_run(ode):
    problem = ode.problem(x=(1, "1 - exp(x)"), y=(0, "1e6*(x - y)"))
    assert len(methods(problem, 1e4)) < 300
    assert_allclose(np.ravel(ode.solve(problem, [1e4]).values), 0, atol=1e-14)


def test_a_closed_population_stays_closed_for_ever(ode):
    problem = ode.problem(S=(0.99, "0.01*R - 0.3*S*I"), I=(0.01, "0.3*S*I - 0.1*I"), R=(0, "0.1*I - 0.01*R"))
    assert_allclose(np.ravel(ode.solve(problem, [1e11]).values), [1 / 3, 2 / 33, 20 / 33], rtol=1e-7)


@pytest.mark.parametrize(
    ("start", "slope", "end"), [(1, "-sqrt(max(x, 0))", 0), (1, "-x^0.3", 0), (0, "max(t - 5, 0)^0.5", 16 / 3)]
)
def test_a_root_of_zero_on_the_way(ode, start, slope, end):
    assert_allclose(ode.solve(ode.problem(x=(start, slope)), [9]).values[0], end, rtol=1e-8, atol=1e-25)


@pytest.mark.parametrize(("groups", "latency", "movement"), [(20, 1e5, 0.1), (20, 1, 1e5), (90, 1e5, 0.01)])
def test_groups_that_are_stiff_within_or_between(groups, latency, movement):
    E, I, M = symbol("E", (groups,)), symbol("I", (groups,)), symbol("M", (groups, groups))
    ring, recovery = np.roll(np.eye(groups), 1, 0) - np.eye(groups), np.linspace(0.1, 0.3, groups)
    slopes = 0.25 * I - latency * E, latency * E - constant(recovery) * I + symbol("m") * build("matmul", M, I)
    rates = movement * np.array([1, 1e-6])
    found = integrate(
        Problem((E, I), slopes, (number(0), ONE)), {"M": ring}, np.array([0, 30.0]), (I,), batch={"m": rates}
    )
    for rate, course in zip(rates, found.values[0], strict=True):
        one = np.eye(groups)
        matrix = np.block([[-latency * one, 0.25 * one], [latency * one, rate * ring - np.diag(recovery)]])
        assert_allclose(course[1], expm(30 * matrix)[groups:, groups:].sum(axis=1), rtol=1e-8)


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
    ("slope", "end"),
    [("x^2", 1), ("100*x", 7.05), ("-1/x", 0.5), ("log(1 - t)", 1), ("1/(x - 1)", 0), ("1/(t - 1.1)", 1.1)],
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
    monkeypatch.setattr("sirph.engine.job._MOST_STEPS", 1e5)
    assert ode.solve(ode.problem(x=(1, "y"), y=(0, "-x")), [1e12]).status[0] == Status.TOO_MANY_STEPS


def test_a_stiff_batch_has_the_same_bits_on_any_number_of_threads(ode):
    problem, batch = ode.problem(x=(1, "-x*y"), y=(0, "k*(x - y)")), {"k": np.geomspace(1, 1e9, 1500)}
    shared, alone = (ode.solve(problem, [1, 30], batch=batch, threads=threads).values for threads in (3, 1))
    assert np.isfinite(alone).all()
    assert_array_equal(shared, alone)


def test_a_survey_may_be_given_fewer_steps(ode):
    problem, rates = ode.problem(x=(1, "k*y"), y=(0, "-k*x")), np.array([1, 1e4])
    assert ode.explore(problem, 100, batch={"k": rates}, most_steps=1e4).status.tolist() == [0, Status.TOO_MANY_STEPS]


def test_the_variational_equations_of_a_stiff_batch_give_exact_gradients(ode):
    problem, rates = ode.problem(x=(1, "-a*x"), y=(0, "k*(x - y)")), np.array([1e4, 1e6, 1e8])
    extended = extend(problem, (symbol("y"),), tuple(((name, ONE),) for name in "ak"))
    solved = integrate(extended.problem, {"a": 0.5}, np.array([0, 30.0]), extended.outputs, batch={"k": rates})
    y, by_a, by_k = (values[:, 1] for values in solved.values)
    assert_allclose(y, rates / (rates - 0.5) * np.exp(-15), rtol=1e-8)
    assert_allclose(by_a, y * (1 / (rates - 0.5) - 30), rtol=1e-8)
    assert_allclose(by_k, -0.5 * y / (rates * (rates - 0.5)), rtol=1e-6)
