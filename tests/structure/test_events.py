import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import AGES, SIR, value
from scipy.integrate import solve_ivp

import sirph
from sirph.structure.scenario import prepare

STEPS = {
    "x = 5": lambda x, t: 5,
    "x = x/2": lambda x, t: x / 2,
    "x = x(0)": lambda x, t: 8,
    "x = twice + t": lambda x, t: 2 * x + t,
}


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.tuples(st.integers(-1, 4), st.sampled_from(sorted(STEPS)), st.booleans()), min_size=1, max_size=3),
    st.booleans(),
    st.booleans(),
)
def test_timed_events_become_the_schedule_that_a_replay_gives(events, named_times, derived):
    lines = ["A -> B : x*A", "A(0) = 1", "twice = 2*x", "base = 4", "x = 2*base" if derived else "x = 8"]
    for k, (moment, action, is_on) in enumerate(events):
        guard = "" if is_on else " and base > 9"
        lines += [f"T{k} = {moment}", f"when t >= {f'T{k}' if named_times else moment}{guard}: {action}"]
    model = sirph.parse("\n".join(lines))
    assert not prepare(model).system.triggers
    for time in (0, 0.5, 1, 2.5, 3, 9):
        expected = 8
        for moment, action, is_on in sorted(events, key=lambda event: max(event[0], 0)):
            expected = STEPS[action](expected, max(moment, 0)) if is_on and moment <= time else expected
        assert value(model, "x", time) == pytest.approx(expected)


def test_a_window_fires_once_at_its_opening():
    model = sirph.parse(SIR + "when 10 < t < 20: beta = 1\nwhen t > 30 and t < 25: beta = 2")
    assert [value(model, "beta", time) for time in (9, 15, 40)] == [0.3, 1, 1]


def test_an_event_for_one_group():
    model = sirph.parse(AGES + "C = [[1, 1], [1, 1]]\nat 5: g[old] = 1\nat 7: g[young] = 2*g[old]")
    assert [value(model, "g", time) for time in (5, 7)] == [[0.2, 1], [2, 1]]


def test_a_move_keeps_the_people_and_reads_the_values_from_before():
    model = sirph.parse("A -> B : k*A\nk = 0.1\np = 0.3\nA(0) = 1\nat 10: p = 0.9, A -> B : p*A")
    result = sirph.simulate(model, [9.999, 10, 20])
    assert result["A"].values == pytest.approx([math.exp(-0.9999), 0.7 / math.e, 0.7 / math.e**2], rel=1e-7)
    assert (result["A"] + result["B"]).values == pytest.approx(1)


@pytest.mark.parametrize("condition", ["t >= 1", "A < 100*exp(-1)"])
def test_a_start_keeps_the_value_from_before_any_event(condition):
    model = sirph.parse(f"A -> B : A*A(0)/100\nn = 100\nA(0) = n\nwhen {condition}: n = 0")
    assert sirph.simulate(model, [3])["A"].item() == pytest.approx(100 * math.exp(-3), rel=1e-7)


def test_a_strict_condition_on_the_time_is_false_at_that_time():
    model = sirph.parse("A' = 0\nA(0) = 1\nwhen t > 0: A = 2\nwhen 5 < t: A = 3*A\nat 5: A = A + 1")
    assert sirph.simulate(model, [0, 1, 5, 6])["A"].values.tolist() == [1, 2, 3, 9]


def test_an_event_that_only_records_is_run_when_its_value_is_asked_for():
    model = sirph.parse("A -> B : A\nA(0) = 1\nhalf = 0\nwhen A < 0.5: half = t")
    assert not prepare(model).system.triggers
    assert sirph.simulate(model, [0.5, 2], outputs=["half"])["half"].values == pytest.approx([0, math.log(2)])


def test_contacts_are_cut_above_one_level_until_a_lower_one():
    model = sirph.parse(SIR + "when I > 0.1: beta = 0.05\nwhen I < 0.02: beta = beta(0)")
    time, state, is_cut = 0.0, [0.99, 0.01], False
    while time < 150:
        beta, level = (0.05, 0.02) if is_cut else (0.3, 0.1)

        def crossing(t, y, level=level):
            return y[1] - level

        crossing.terminal = True
        slope = lambda t, y, b=beta: [-b * y[0] * y[1], b * y[0] * y[1] - 0.1 * y[1]]  # noqa: E731
        run = solve_ivp(slope, (time, 150), state, "DOP853", events=crossing, rtol=1e-12, atol=1e-15)
        time, state, is_cut = run.t[-1], run.y[:, -1], not is_cut
    result = sirph.simulate(model, [150])
    np.testing.assert_allclose([result["S"].item(), result["I"].item()], state, rtol=1e-6)


def test_fractions_keep_timed_changes():
    text = "-> S : 0.02*N\nS -> I : b*S*I/N\nI -> : g*I\nS(0) = 99\nI(0) = 1\n"
    model = sirph.parse(text + "b = 0.5\ng = 0.1*k\nk = 1\nat 5: b = b/2, g = 0.05")
    counts, shares = sirph.simulate(model, [20]), sirph.simulate(model, [20], approximation="scaled")
    assert shares.to_array().values[1] == pytest.approx((counts["I"] / (counts["S"] + counts["I"])).values, rel=1e-6)
