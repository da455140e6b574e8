"""What holds for every kernel: the same bits however a run is made, few convolutions, and little memory."""

import _thread
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import TIME, build, number, symbol
from sirph.engine import elementary
from sirph.engine.code import Code, module
from sirph.engine.emit import emit
from sirph.engine.integrate import integrate
from sirph.engine.jit import Library, lane_count
from sirph.engine.job import Job, Workspace
from sirph.engine.kernel import Kernel, kernel_for
from sirph.engine.problem import Problem
from sirph.engine.taylor.program import plan
from sirph.engine.taylor.task import Task
from sirph.engine.threads import run_chunks

TIMES = np.array([0, 0.5, 1, 1, 7, 20, 40.0])
FORCE = "b*(1 + sin(t)/3)*(1 until 30*b then 0.5)*S*min(I, 0.1)^1.1/(S + I)"
RICH = {"S": (0.99, f"-{FORCE} + exp(-t)/9"), "I": (0.01, f"{FORCE} - k*I")}


@pytest.fixture(scope="module")
def rich(ode):
    return ode.problem(**RICH, triggers=[("I > 0.2", {"k": "2*k"})], tallies={"n": FORCE})


def test_a_run_has_the_same_bits_in_any_lane_batch_and_thread(ode, rich):
    rates = np.random.default_rng(0).uniform(0.2, 2, 5000)

    def solve(**options):
        inputs = {"k": 0.1, **options.pop("inputs", {})}
        found = ode.explore(rich, 40, ["n"], ["I", "S*I"], "I < 0.005", inputs, **options)
        courses = ode.solve(rich, TIMES, ["S", "log(I)", "n"], inputs, **options).values
        return np.column_stack([*courses, *found.finals, *found.peak_times, *found.peak_values, found.end_time])

    alone = np.concatenate([solve(inputs={"b": rate}) for rate in rates[:11]])
    assert np.isfinite(alone).all()
    assert_array_equal(solve(batch={"b": rates[10::-1]})[::-1], alone)
    together = solve(batch={"b": rates}, threads=1)  # enough runs for the model to be written out
    assert_array_equal(together[:11], alone)
    assert_array_equal(solve(batch={"b": rates}, threads=3), together)


@pytest.mark.parametrize("lanes", [2, 4])
def test_other_processors_give_the_same_bits(rich, lanes, monkeypatch):
    monkeypatch.setattr("sirph.engine.taylor.specialised._MOST_UNROLLED", 0)
    batch, outputs = {"b": np.linspace(0.2, 2, 7)}, (*rich.states, symbol("n"))
    kernel = Kernel(Task(rich, outputs), lanes)
    kernel.expect(10**6)
    job = Job(kernel, {"k": 0.1}, batch, None, TIMES, 3, 2)
    job.run(1)
    assert_array_equal(job.values, integrate(rich, {"k": 0.1}, TIMES, outputs, batch=batch).values)


def convolutions(problem):
    return sum(step.op in ("mul", "div") for step in plan(Task(problem, ()), 4).tapes["higher"])


@pytest.mark.parametrize(
    ("slopes", "count"),
    [
        (["-S*(a*I + b*A)", "S*(a*I + b*A) - I", "I - A"], 1),
        (["-a*S*I - A*S*b", "I*a*S + b*(S*A) - I", "I - A"], 1),
        (["-a*S*I - b*S*A", "p*a*S*I + p*b*S*A - I", "(1 - p)*S*(b*A + a*I) - A"], 1),
        (["-0.3*S*I/N - 0.2*S*A/N", "0.7*(0.3*S*I/N + 0.2*S*A/N) - I", "0.09*S*I/N + 0.06*S*A/N - A"], 1),
        (["-(a until 3 then b)*S*I - p*S*A", "(a until 3 then b)*S*I + p*S*A", "I"], 1),
        (["-a*S*I/(S + I + A) - b*S*A/(S + I + A)", "S*(a*I + b*A)/(S + I + A)", "I"], 2),
        (["-a*S*I - b*S*A", "a*S*I - I", "b*S*A - A"], 2),
    ],
)
def test_the_force_stays_factored(ode, slopes, count):
    problem = ode.problem(**{name: (0.3, slope) for name, slope in zip("SIA", slopes, strict=True)})
    inputs = {"a": 2.0, "b": 0.7, "p": 0.4, "N": 0.9}
    assert convolutions(problem) == count
    assert_allclose(
        np.array(ode.solve(problem, [2.5], inputs=inputs).values)[:, 0], ode.by_scipy(problem, [2.5], inputs)
    )


def _grown(parts):
    def positive(x):
        return 1 + x * x

    return st.one_of(
        st.builds(build, st.sampled_from(["add", "sub", "mul", "mul", "min", "max"]), parts, parts),
        st.builds(build, st.sampled_from(["neg", "sin", "cos", "tanh", "abs"]), parts),
        st.builds(build, st.sampled_from(["div", "share"]), parts, parts.map(positive)),
        st.builds(build, st.sampled_from(["log", "sqrt"]), parts.map(positive)),
        st.builds(lambda a, b, c: a * b + c * a - b * c, parts, parts, parts),
        st.builds(lambda a, b: positive(a) ** build("sin", b), parts, parts),
        st.builds(lambda a, b: build("where", build("lt", TIME, number(0.4)), a, b), parts, parts),
    )


X, Y = symbol("x"), symbol("y")
EXPRESSIONS = st.recursive(
    st.sampled_from([X, Y, X, Y, TIME, symbol("a"), symbol("b"), number(2), number(-0.3)]), _grown, max_leaves=9
)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(EXPRESSIONS, EXPRESSIONS)
def test_random_equations_agree_with_scipy(ode, first, second):
    slopes = build("sin", first) - X, build("tanh", second + first) / 2
    problem, inputs = Problem((X, Y), slopes, (number(0.3), number(-0.8))), {"a": 0.6, "b": -1.3}
    found = np.array(integrate(problem, inputs, TIMES[:3], (X, Y)).values)[:, 0]
    assert_allclose(found, ode.by_scipy(problem, TIMES[:3], inputs, atol=1e-13), atol=1e-8)


def on_lanes(write, values, lanes):
    code = Code("f", lanes, data="ptr", count="i64")
    with code.loop(0, "%count") as i:
        code.store(write(code, code.load("%data", i)), "%data", i)
    result = values.copy()
    Library(module([code])).function("f", "ptr", "i64")(result.ctypes.data, len(values) // lanes)
    return result


ARGUMENTS = np.concatenate(
    [
        [0, np.inf, -np.inf, np.nan, -1, 1e-310, 709.7, -740],
        np.geomspace(1e-20, 800, 996),
        -np.geomspace(1e-20, 700, 996),
    ]
)


@pytest.mark.parametrize("name", ["exp", "log", "expm1", "log1p"])
def test_elementary_functions(name):
    wide, narrow = (on_lanes(getattr(elementary, name), ARGUMENTS, lanes) for lanes in (8, 1))
    assert_array_equal(wide, narrow)
    with np.errstate(all="ignore"):
        assert_allclose(wide, getattr(np, name)(ARGUMENTS), rtol=7e-16, atol=1e-322)


def test_emitted_code_means_what_numpy_does(ode):
    texts = ["min(x, 1) + max(2, x)", "x^2 - abs(x)^0.3", "(1 if x > 0 and not x >= 2 or x == -1 else tanh(x))"]
    for root in [*map(ode.read, texts), build("share", number(1), X)]:
        found = on_lanes(lambda code, x, root=root: emit(code, [root], {X: x})[0], ARGUMENTS, lane_count())
        assert_allclose(found, evaluate_all([root], {"x": ARGUMENTS})[0], rtol=1e-13)


def test_new_values_need_no_new_kernel(ode):
    ode.solve(ode.problem(x=("a", "-k*x")), TIMES, inputs={"a": 1, "k": 2})
    made = kernel_for.cache_info().misses
    ode.solve(ode.problem(x=("a", "-k*x")), [3, 4], inputs={"a": 5}, batch={"k": np.ones(3)}, tolerance=1e-4)
    assert kernel_for.cache_info().misses == made


def test_memory_is_the_result_and_little_more(ode):
    problem, batch = ode.problem(x=(1, "-k*x")), {"k": np.ones(20_000)}
    ode.solve(problem, TIMES, batch=batch)
    tracemalloc.start()
    [values] = ode.solve(problem, np.linspace(0, 5, 100), batch=batch).values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes + 1e6


@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupt_ends_the_work(ode, monkeypatch, threads):
    drive, calls = Workspace.drive, []

    def interrupted(space, steps):
        calls.append(steps)
        if len(calls) == 2:
            _thread.interrupt_main()
        return drive(space, steps)

    monkeypatch.setattr(Workspace, "drive", interrupted)
    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        ode.solve(ode.problem(x=(1, "k*y"), y=(0, "-x")), [1e5], batch={"k": np.ones(100_000)}, threads=threads)
    assert len(calls) < 20 and threading.active_count() == before


def test_chunks_cover_the_range_and_pass_errors_on():
    seen = []
    run_chunks(lambda start, stop: seen.extend(range(start, stop)), 103, 10, 3)
    assert sorted(seen) == list(range(103))
    with pytest.raises(ZeroDivisionError):
        run_chunks(lambda start, stop: 1 / (start - 50), 103, 10, 3)


def test_the_floating_point_mode_is_restored(ode):
    ode.solve(ode.problem(x=(1, "-x")), TIMES)
    assert np.float64(1e-300) * 1e-20 > 0


def test_importing_the_engine_loads_no_heavy_library():
    check = "import sys, sirph.engine.integrate; sys.exit(bool({'scipy', 'xarray', 'sympy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
