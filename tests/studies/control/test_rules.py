"""The reduced model, the approximate policy and the lockdown. None of them needs CasADi."""

import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sirph
from sirph.solving.case import open_case
from sirph.studies.control.policy import steps
from sirph.theory.final_size.linear_map import endings
from sirph.theory.final_size.reduced_sir import reduced
from sirph.theory.final_size.relation import ending


def test_the_reduced_model_of_seir(seir):
    small = reduced(open_case(seir).form)
    assert_allclose([small.R, small.generation_time, *small.weights, *small.mix], [3, 14, 1, 1, 4 / 14, 10 / 14])


def test_the_reduced_model_of_sir_is_exact(sir):
    small, s, Y = reduced(open_case(sir).form), np.array([0.99]), np.array([0.01])
    end = sirph.simulate(sir.set(beta=0.18), [40])
    after = end["S"] + end["I"] - np.log(end["S"]) / 3
    assert_allclose(small.gain(s, Y, 0.4, np.array([40.0])), 1 - np.log(0.99) / 3 - after, rtol=1e-7)
    assert_allclose(small.peak(s, Y, 0.4), sirph.analyze(sir.set(beta=0.18)).peaks["I"].value, rtol=1e-8)


def test_many_endings_agree_with_one():
    case = open_case(sirph.load("seir_ages"))
    states = case.start[:, None] * np.random.default_rng(1).uniform(0.2, 1, (len(case.start), 8))
    finals, infections = endings(case.form).finals(states)
    for k in range(8):
        one = ending(case.form, states[:, k])
        assert_allclose([*finals[:, k], infections[k]], [*one.state, one.infections], rtol=1e-9)


def test_the_rule_is_told_by_the_state(seir):
    plan = sirph.control(seir, reduce="beta", at_most=0.6, until=100, optimal=False)
    assert plan.approximate.rule == "Cut beta by 60% once susceptibles fall to 56.6% (t = 34.75), until t = 100."
    assert sirph.simulate(seir, plan.approximate.policy.t[1:2])["S"].item() == pytest.approx(0.566, abs=5e-4)
    assert plan.approximate.final["R"] == pytest.approx(0.75592977, rel=1e-7)


def test_without_casadi_the_rule_still_comes(seir, monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    with pytest.warns(sirph.SirphWarning, match=r'pip install "\.\[control\]"'):
        plan = sirph.control(seir, reduce="beta", at_most=0.6, until=300, cap={"I": 0.05})
    assert plan.policy is None and plan.approximate.highest["I"] <= 0.05 and "pip install" in plan.notes[0]
    with pytest.raises(sirph.SirphError, match=r"(?s)under 0\.05 was found.*0\.1871.*pip install"):
        sirph.control(seir, reduce="beta", at_most=0.1, until=300, cap={"I": 0.05})


def test_no_other_start_beats_the_lockdown(seir):
    plan = sirph.control(seir, reduce="beta", at_most=0.7, until=150, lockdown=30)
    starts = np.append(np.linspace(0, 120, 241), plan.policy.t[1])
    scanned = seir.set(beta="0.3 until T then 0.09 until T + 30 then 0.3")
    sizes = sirph.simulate(scanned, [3000], parameters={"T": starts})["R"].to_numpy().ravel()
    assert_allclose([sizes.min(), sizes[-1]], plan.final["R"], rtol=1e-7)
    assert plan.method == "lockdown" and plan.effort == pytest.approx(21)


def test_a_lockdown_under_a_cap_levels_the_two_peaks(sir):
    plan = sirph.control(sir, reduce="beta", at_most=0.9, until=100, lockdown=20, cap={"I": 0.2})
    times = np.arange(0, 200, 0.002)
    infected = sirph.simulate(plan.controlled, times)["I"].to_numpy()
    assert_allclose(
        [infected[times < plan.policy.t[2]].max(), infected[times > plan.policy.t[2]].max()],
        plan.highest["I"],
        rtol=1e-3,
    )
    with pytest.raises(sirph.SirphError, match="no such lockdown"):
        sirph.control(sir, reduce="beta", at_most=0.9, until=100, lockdown=20, cap={"I": 0.1})


def test_a_long_window_reaches_the_threshold_with_no_optimiser(sir, monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    plan = sirph.control(sir, reduce="beta", at_most=1, until=500)
    assert plan.method == "optimal" and plan.final["S"] == pytest.approx(1 / 3, rel=2e-4)


def test_a_cap_that_holds_anyway(sir):
    plan = sirph.control(sir, reduce="beta", at_most=0.5, until=100, cap={"I": 0.5})
    assert plan.effort == plan.gap == 0 and plan.final == plan.uncontrolled.final


def test_a_ward_lets_the_rule_begin_later():
    plan = sirph.control(
        sirph.load("seihrd"), reduce="beta_e,beta_i", at_most=0.8, until=400, cap={"H": 0.04}, optimal=False
    )
    assert "and then just enough" in plan.approximate.rule and 0.039 < plan.approximate.highest["H"] <= 0.04


def test_a_slow_epidemic_is_followed_to_its_peak(sir):
    slow = sir.set({"beta": 0.1002, "S(0)": 1, "I(0)": 1e-18})
    plan = sirph.control(slow, reduce="beta", at_most=0.5, until=100, lockdown=10)
    assert plan.uncontrolled.highest["I"] == pytest.approx(1 - (1 + np.log(1.002)) / 1.002, rel=1e-4)


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.floats(1.5, 6), st.floats(0.3, 1), st.floats(0, 20), st.floats(0.4, 0.9), st.floats(-9, -3))
def test_the_rule_keeps_the_cap_the_window_and_the_greatest_cut(R0, most, start, share, seed):
    model = sirph.load("seir").set({"R0": R0, "E(0)": 0, "I(0)": 1e6 * 10**seed})
    limit = share * sirph.analyze(model).peaks["I"].value
    try:
        plan = sirph.control(model, reduce="R0", at_most=most, start=start, until=900, cap={"I": limit}, optimal=False)
    except sirph.SirphError:
        strongest = model.set(beta=f"R0*gamma until {start} then R0*gamma*{1 - most}")
        assert sirph.analyze(strongest).peaks["I"].value > 0.999 * limit
        return
    policy = plan.approximate.policy
    assert 0.99 * limit < sirph.simulate(plan.approximate.controlled, np.arange(0, 1500, 0.1))["I"].max() <= limit
    assert policy.reduction.max() <= most and policy.t[np.argmax(policy.reduction > 0)] >= start


def test_steps_merge_and_average():
    policy = steps([2, 4, 4, 6, 10], [0.5, 0.9, 0.5, 0.25])
    assert policy.t.tolist() == [0, 2, 6, 10] and policy.reduction.tolist() == [0, 0.5, 0.25, 0]
    assert policy.effort == 3 and policy.means(np.array([0.0, 4, 8, 12])).tolist() == [0.25, 0.375, 0.125]
