"""Schedules, kinks and triggers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sirph.engine.problem import Status


def test_schedules_end_steps_exactly_in_every_run(ode):
    starts = np.array([-1, 0, 0.1, 3.3, 7, 50, 99.99, 100, 200, np.inf, 12])
    problem = ode.problem(x=(0, "0 until T then 1 until T + 0.5 then 0"))
    [found] = ode.solve(problem, [100], batch={"T": starts}).values
    assert_allclose(found[:, 0], np.clip(starts + 0.5, 0, 100) - np.clip(starts, 0, 100), rtol=1e-14)


@pytest.mark.parametrize("condition", ["t <= 2", "2 > t", "not t >= 2", "t - 2 < 0", "t < 2 or t == 3", "t*t < 4"])
def test_ways_to_write_a_time(ode, condition):
    assert_allclose(ode.solve(ode.problem(x=(0, f"1 if {condition} else 0")), [5]).values[0], 2, rtol=1e-13)


@pytest.mark.parametrize(
    ("start", "slope", "exact"),
    [
        (5, "-min(x, 1)", lambda t: np.where(t < 4, 5 - t, np.exp(4 - t))),
        (0, "max(1, x)", lambda t: np.where(t < 1, t, np.exp(t - 1))),
        (0, "abs(t - 3)", lambda t: 4.5 + (t - 3) * abs(t - 3) / 2),
        (0, "sqrt((t - 3.1)^2)", lambda t: 3.1**2 / 2 + (t - 3.1) * abs(t - 3.1) / 2),
        (2.5, "-1 if x > 0 else 0", lambda t: np.maximum(2.5 - t, 0)),
        (1, "x if log(x/3) < 0 else 0", lambda t: np.minimum(np.exp(t), 3)),
        (1, "x if x - 3 < 0 else 0", lambda t: np.minimum(np.exp(t), 3)),
        (0, "max(t^1.5, 0)", lambda t: t**2.5 / 2.5),
        (0, "2 if x > 0 else 1", lambda t: 2 * t),
        (0, "2 if x == 0 else 1", lambda t: t),
        (0, "1/x if x > 0 else 0", lambda t: 0 * t),
        (-2, "1 + (sqrt(x) - sqrt(x) + 0*log(x) if x > 9 else 0)", lambda t: t - 2),
    ],
)
def test_kinks(ode, start, slope, exact):
    times = np.linspace(0, 8, 17)
    found = ode.solve(ode.problem(x=(start, slope)), times).values[0][0]
    assert_allclose(found, exact(times), rtol=1e-8, atol=1e-13)


def test_a_threshold_that_is_barely_passed(ode):
    problem = ode.problem(x=(0, "cos(t)"), above=(0, "1 if x > 0.999999 else 0"))
    found = ode.solve(problem, [20], tolerance=1e-13).values[1]
    assert_allclose(found, 3 * 2 * np.arccos(0.999999), rtol=1e-6)


def test_a_tie_that_rounding_disturbs_is_no_chatter(ode):
    problem = ode.problem(x=(0.7, "-0.3*x*y"), y=(0.3, "0.3*x*y - y/7"), z=(0, "y/7"), w=(0, "min(x + y + z, 1)"))
    assert_allclose(ode.solve(problem, [500]).values[3], 500, rtol=1e-12)


@pytest.mark.parametrize("slope", ["1 if x < 1 else -1", "1e3 if x < 1 else -1e-3", "1e-2 if x < 0.01 else -1e3"])
def test_sliding_gives_a_status(ode, slope):
    solved = ode.solve(ode.problem(x=(0, slope)), [0, 5])
    assert solved.status[0] == Status.TOO_MANY_SWITCHES
    assert solved.values[0][0, 0] == 0 and np.isnan(solved.values[0][0, 1])


def test_timed_triggers_act_before_the_output_at_their_time(ode):
    triggers = [("t >= 0", {"x": "x + 1"}), ("t >= 2", {"x": "10*x", "k": "x"}), ("t >= 4", {"x": "0"})]
    solved = ode.solve(ode.problem(x=(0, "k"), triggers=triggers), [0, 1, 2, 3, 4], ["x", "2*k"], {"k": 1.0})
    assert_allclose(np.array(solved.values)[:, 0], [[1, 2, 30, 33, 0], [2, 2, 6, 6, 6]], rtol=1e-14)


def test_an_assigned_input_starts_afresh_in_each_run(ode):
    problem = ode.problem(x=("k", "k"), triggers=[("x > 30", {"k": "0"})])
    rates = np.arange(1.0, 21)
    assert_allclose(ode.solve(problem, [2], batch={"k": rates}).values[0][:, 0], np.minimum(3 * rates, 30), rtol=1e-13)


def test_a_thermostat(ode):
    problem = ode.problem(x=(1.5, "k*x"), triggers=[("x > 2", {"k": "-1"}), ("x < 1", {"k": "1"})])
    times = np.linspace(0, 100, 77)
    phase = (times + np.log(1.5)) % (2 * np.log(2))
    assert_allclose(
        ode.solve(problem, times, inputs={"k": 1}).values[0][0], 2 * np.exp(-abs(phase - np.log(2))), rtol=1e-7
    )


def test_a_trigger_may_set_the_time_of_another(ode):
    triggers = [("x > 1", {"k": "0", "T": "t + 2"}), ("t >= T", {"k": "3"})]
    solved = ode.solve(ode.problem(x=(0, "k"), triggers=triggers), [2, 4], inputs={"k": 1, "T": np.inf})
    assert_allclose(solved.values[0][0], [1, 4], rtol=1e-13)


def test_triggers_cascade_and_act_in_order(ode):
    triggers = [("x > 5", {"y": "x"}), ("t >= 1", {"x": "x + 3"}), ("t == 1", {"x": "2*x"})]
    x, y = ode.solve(ode.problem(x=(0, "0"), y=(0, "0"), triggers=triggers), [0.5, 1]).values
    assert (x.tolist(), y.tolist()) == ([[0, 6]], [[0, 6]])


def test_triggers_that_set_each_other_off_for_ever(ode):
    problem = ode.problem(x=(0, "1"), triggers=[("x > 1", {"x": "-2"}), ("x < -1", {"x": "2"})])
    solved = ode.solve(problem, [3])
    assert (solved.status[0], solved.end_time[0]) == (Status.TOO_MANY_SWITCHES, pytest.approx(1))


def test_a_bouncing_ball(ode):
    problem = ode.problem(x=(1, "v"), v=(0, "-2"), triggers=[("x < 0", {"v": "-v/2", "x": "0"})])
    assert_allclose(ode.solve(problem, [1.5, 2.25]).values[0][0], [0.25, 0.0625], rtol=1e-12)
    endless = ode.solve(problem, [4])
    assert (endless.status[0], endless.end_time[0]) == (Status.TOO_MANY_SWITCHES, pytest.approx(3))


def test_tallies_pass_over_jumps(ode):
    problem = ode.problem(x=(1, "0"), triggers=[("t >= 1.5", {"x": "3"})], tallies={"n": "x until 2.5 then 0"})
    assert_allclose(ode.solve(problem, [0, 1, 2, 3], ["n"]).values[0][0], [0, 1, 2, 1.5], rtol=1e-14)


@pytest.mark.parametrize("rate", [1, 1e9])
def test_a_trigger_adds_to_a_tally_up_to_the_next_output_time(ode, rate):
    triggers = [("t >= T", {"x": "x - 10", "n": "n + 10"}), ("x < 95", {"n": "n + 100"})]
    problem = ode.problem(x=(100, "0"), y=(1, "k*(2 + sin(t) - y)"), triggers=triggers, tallies={"n": "1"})
    moments = np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 1.5])
    [found] = ode.solve(problem, [1, 2, 2, 3], ["n"], {"k": rate}, batch={"T": moments}).values
    second, last = (1 + 110 * ((moments > a) & (moments <= a + 1)) for a in (1, 2))
    assert_allclose(found, np.column_stack([0 * last, second, 0 * last, last]), rtol=1e-13)
    [whole] = ode.explore(problem, 3, ["n"], inputs={"k": rate}, batch={"T": moments}).finals
    assert_allclose(whole, 3 + 110 * (moments <= 3), rtol=1e-13)


def test_a_long_timetable_in_any_order_with_other_triggers_between(ode):
    moments = np.random.default_rng(0).integers(0, 40, 70)
    triggers = [(f"t >= {moment} + lag", {"x": f"0.9*x + {k}"}) for k, moment in enumerate(moments)]
    triggers.insert(33, ("y > 20.25", {"x": "-x"}))
    lags = np.array([0, 0.5, -7, 30, 0.125])
    [found] = ode.solve(ode.problem(x=(0, "0"), y=(0, "1"), triggers=triggers), [45], ["x"], batch={"lag": lags}).values
    for lag, [end] in zip(lags, found, strict=True):
        x = 0
        for time, k in sorted([(20.25, -1), *((max(moment + lag, 0), k) for k, moment in enumerate(moments))]):
            x = x if time > 45 else -x if k < 0 else 0.9 * x + k
        assert end == pytest.approx(x, rel=1e-13)
