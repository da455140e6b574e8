"""Vector states, unrolled and in loop form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sirph.algebra.evaluate import evaluate, evaluate_all
from sirph.algebra.expr import ONE, TIME, ZERO, build, constant, make, number, symbol
from sirph.algebra.unroll import scalars, unroll_values
from sirph.engine.integrate import integrate, survey
from sirph.engine.jit import lane_count
from sirph.engine.job import Job
from sirph.engine.kernel import Kernel, kernel_for
from sirph.engine.problem import Problem, Trigger
from sirph.engine.taylor.task import Task

TIMES = np.array([0.0, 1, 4, 9])
q = symbol("q")


def product(a, b):
    return build("matmul", a, b)


FORCES = {
    "matrix": lambda C, v, x: q * product(C, x),
    "scaled": lambda C, v, x: product(q * C + C * C / (1 + q), x),
    "columns": lambda C, v, x: product(C * q / (v + q), x),
    "per head": lambda C, v, x: product(C, x / v) - product(C, build("share", x, v + v)) + product(x / v, C),
    "turned": lambda C, v, x: product(x, C * q * v - q * v / 100),
    "broadcast": lambda C, v, x: product(C + q * v / 100, x),
    "seasonal": lambda C, v, x: product(C * (1 + build("sin", TIME)), x),
    "fixed": lambda C, v, x: build("sum", C) * product(product(C, C), x) * build("index", C, data=1),
    "mixing": lambda C, v, x: build("share", product(v, x), build("sum", v + x)) + build("index", x, data=1),
    "listed": lambda C, v, x: make("vector", *(q * (k % 3) for k in range(x.shape[0]))) * x,
    "capped": lambda C, v, x: build("min", product(C, x), v / 20),
    "unrolled": lambda C, v, x: product(C**q, x) / 10,
}


def model(groups, force=FORCES["matrix"], **more):
    S, I, v = (symbol(name, (groups,)) for name in "SIv")
    random = np.random.default_rng(groups)
    inputs = {"q": 0.9, "v": random.uniform(0.5, 1, groups), "C": random.uniform(0, 4 / groups, (groups, groups))}
    rate = S * force(symbol("C", (groups, groups)), v, I)
    return Problem((S, I), (-rate, rate - I / 3), (v, number(0.01)), **more), inputs


@pytest.mark.parametrize("groups", [3, 13])
@pytest.mark.parametrize("force", FORCES)
def test_against_scipy(ode, groups, force):
    problem, inputs = model(groups, FORCES[force])
    found = integrate(problem, inputs, TIMES, problem.states).values
    assert_allclose(np.array(found)[:, 0], ode.by_scipy(problem, TIMES, inputs, rtol=1e-11), rtol=2e-8)
    assert kernel_for(Task(problem, problem.states)).across == (groups > 3 and force != "unrolled")


@pytest.mark.parametrize("groups", [16, 17, 37, 70])
def test_matrices_of_several_tiles(ode, groups):
    problem, inputs = model(groups, FORCES["per head"])
    found = integrate(problem, inputs, TIMES, problem.states).values
    assert_allclose(np.array(found)[:, 0], ode.by_scipy(problem, TIMES, inputs, rtol=1e-11), rtol=2e-8)


@pytest.mark.parametrize("force", FORCES)
def test_unrolling_keeps_the_value(force):
    problem, inputs = model(3, FORCES[force])
    values = {**inputs, "S": np.array([1.0, 2, 3]), "I": np.array([0.1, 0, 0.3]), "t": 2.0}
    found = evaluate_all(scalars(problem.slopes, problem.states), unroll_values(values))
    assert_allclose(found, np.ravel(evaluate_all(problem.slopes, values)), rtol=1e-13)


@pytest.mark.parametrize("groups", [2, 21])
def test_outputs_tallies_and_peaks(groups):
    count = symbol("n", (groups,))
    plain, inputs = model(groups)
    (S, I), C = plain.states, symbol("C", (groups, groups))
    problem = Problem(plain.states, plain.slopes, plain.starts, tallies=((count, -plain.slopes[0]),))
    times = np.linspace(0, 30, 3001)
    outputs = (S, I, count, build("sum", I), product(C, I * S) + TIME, build("index", count, data=1), C * q)
    s, i, n, total, mixed, one = (x[0] for x in integrate(problem, inputs, times, outputs[:-1]).values)
    assert_allclose(n[1:], -np.diff(s, axis=0), rtol=1e-6)
    assert_allclose([total, one], [i.sum(axis=1), n[:, 1]], rtol=1e-12)
    assert_allclose(mixed, (i * s) @ inputs["C"].T + times[:, None], rtol=1e-12)
    found = survey(problem, inputs, until=30, finals=(count,), peaks=(I, outputs[3]))
    assert_allclose(found.finals[0][0], s[0] - s[-1], rtol=1e-8)
    assert_allclose(found.peak_times[0][0], times[i.argmax(axis=0)], atol=0.01)
    assert_allclose(found.peak_values[1][0], total.max(), rtol=1e-5)
    assert_allclose(integrate(plain, inputs, TIMES, outputs[-1:]).values[0][0, 2], evaluate(C * q, inputs))


@pytest.mark.parametrize("groups", [2, 21])
def test_schedules_and_triggers_by_group(groups):
    x, v, ends = symbol("x", (groups,)), symbol("v", (groups,)), np.arange(groups) / 8 + 1
    slope = build("where", build("lt", TIME, constant(ends)), v, ZERO)
    trigger = Trigger(build("gt", build("sum", x), number(groups / 2)), ((v, number(2)), (x, x + 1)))
    problem = Problem((x,), (slope,), (ZERO,), (trigger,))
    found = integrate(problem, {"v": np.ones(groups)}, TIMES, (x, v)).values
    assert_allclose([found[0][0, -1], found[1][0, -1]], [1.5 + 2 * (ends - 0.5), np.full(groups, 2)], rtol=1e-12)


@pytest.mark.parametrize("groups", [2, 21])
def test_a_share_of_nobody_is_zero_until_somebody_comes(groups):
    n, x, arrivals = symbol("n", (groups,)), symbol("x", (groups,)), np.arange(groups) % 2
    problem = Problem((n, x), (constant(arrivals), build("share", n * build("exp", -TIME), n)), (ZERO, ONE))
    assert_allclose(
        integrate(problem, {}, TIMES, (x,)).values[0][0], 1 - np.outer(np.expm1(-TIMES), arrivals), rtol=1e-8
    )


def test_runs_in_loop_form_are_independent():
    problem, inputs = model(13)
    rates = np.linspace(0.5, 2, 700)
    rates[5] = np.nan
    alone = integrate(problem, {**inputs, "q": rates[6]}, TIMES, problem.states)
    together = integrate(problem, inputs, TIMES, problem.states, batch={"q": rates}, threads=2)
    assert_array_equal(together.values[1][6], alone.values[1][0])
    assert np.flatnonzero(together.status).tolist() == [5]
    with pytest.raises(ValueError, match="scalar inputs"):
        integrate(problem, inputs, TIMES, problem.states, batch={"v": rates})


def test_a_stiff_run_in_loop_form():
    x, y, pace = symbol("x", (13,)), symbol("y", (13,)), np.linspace(1, 2, 13)
    problem = Problem((x, y), (-constant(pace) * x, 1e11 * (build("sum", x) - y)), (ONE, ZERO))
    [found] = integrate(problem, {}, TIMES[1:], (y,)).values
    assert_allclose(found[0].T, np.tile(np.exp(-np.outer(pace, TIMES[1:])).sum(axis=0), (13, 1)), rtol=1e-8)


@pytest.mark.parametrize("groups", [3, 19])
def test_a_trigger_adds_to_a_tally_in_each_group(groups):
    x, n, people = symbol("x", (groups,)), symbol("n", (groups,)), np.arange(1.0, groups + 1)
    campaign = Trigger(build("ge", TIME, number(4)), ((x, x / 4), (n, n + 0.75 * x)))
    problem = Problem((x,), (-x / 10,), (constant(people),), (campaign,), ((n, x / 10),))
    left, counted = integrate(problem, {}, TIMES, (x, n)).values
    assert_allclose(counted[0, 1:], -np.diff(left[0], axis=0), rtol=1e-8)


@pytest.mark.parametrize("groups", [3, 13, 21])
@pytest.mark.parametrize("rate", [1.0, 1e5])
def test_a_model_written_out_has_the_interpreters_bits(groups, rate):
    plain, inputs = model(groups, lambda C, v, x: product(C, x / v) * build("exp", -TIME / 9) / (1 + x))
    (S, I), fast = plain.states, symbol("W", (groups,))
    problem = Problem((S, I, fast), (*plain.slopes, rate * (I - fast)), (*plain.starts, ZERO))
    kernel, found = Kernel(Task(problem, (fast, build("sum", S))), lane_count()), []
    for _ in range(2):
        job = Job(kernel, inputs, None, None, TIMES, groups + 1, 2, persistent=True)
        job.run(1)
        found.append(job.values)
        kernel.expect(10**6)
    assert list(kernel._specialised) == ["expand", "derive"][: 1 + (rate > 1)] and not job.summary[0].any()
    assert_array_equal(*found)
