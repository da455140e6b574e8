"""The optimal policy, against reference values and independent runs."""

import numpy as np
import pytest

import sirph
from sirph.studies.control.policy import steps

pytestmark = pytest.mark.usefixtures("casadi")


def test_least_final_size_of_sir(sir):
    plan = sirph.control(sir, reduce="beta", at_most=1, until=100)
    assert plan.final["S"] == pytest.approx(0.321983, rel=1e-5)


def test_least_final_size_of_seir(seir, seir_by_scipy):
    plan = sirph.control(seir, reduce="beta", at_most=0.6, until=100)
    assert plan.final["R"] == pytest.approx(0.75592977, rel=1e-7)
    assert plan.final["R"] == pytest.approx(seir_by_scipy(plan.policy)[3, -1], rel=1e-8)
    assert 0 <= plan.gap < 1e-6


@pytest.mark.parametrize(("until", "limit", "effort"), [(300, 0.05, 47.23), (110, 0.055, None)])
def test_a_cap_holds_between_steps_and_after_the_window(seir, seir_by_scipy, until, limit, effort):
    plan = sirph.control(seir, reduce="beta", at_most=0.6, until=until, cap={"I": limit})
    for outcome in (plan, plan.approximate):
        peak = seir_by_scipy(outcome.policy)[2].max()
        assert 0.998 * limit < peak <= limit
        assert outcome.highest["I"] == pytest.approx(peak, rel=1e-6)
        assert outcome.policy.reduction.max() <= 0.6 and outcome.policy.t[-1] <= until
    assert plan.effort < plan.approximate.effort < 1.01 * plan.effort
    assert effort is None or plan.effort == pytest.approx(effort, rel=5e-4)


def test_sir_under_a_cap_has_a_closed_form(sir):
    """With I held at the cap, s falls at the rate γ·cap, and the cut is 1 - 1/(ℛ s)."""
    from scipy.optimize import brentq

    s = brentq(lambda s: 1 - s + np.log(s / 0.99) / 3 - 0.1, 1 / 3, 0.99)
    effort = (s - 1 / 3 - np.log(3 * s) / 3) / (0.1 * 0.1)
    plan = sirph.control(sir, reduce="beta", at_most=1, until=200, cap={"I": 0.1})
    assert effort < plan.effort < 1.001 * effort and plan.approximate.effort < 1.01 * effort


def test_the_lowest_peak_is_named_and_can_be_had(seir, seir_by_scipy):
    with pytest.raises(sirph.SirphError, match=r"under 0\.05: the lowest peak that can be had is 0\.1871"):
        sirph.control(seir, reduce="beta", at_most=0.1, until=300, cap={"I": 0.05})
    assert seir_by_scipy(steps([0, 300], [0.1]))[2].max() == pytest.approx(0.1871, abs=1e-4)
    assert sirph.control(seir, reduce="beta", at_most=0.1, until=300, cap={"I": 0.1871}).highest["I"] <= 0.1871


def test_a_wave_after_the_window_counts_against_the_cap(seir):
    with pytest.raises(sirph.SirphError, match=r"lowest peak that can be had is 0\.0538"):
        sirph.control(seir, reduce="beta", at_most=0.6, until=100, cap={"I": 0.05})


def test_a_cap_at_the_level_of_the_start(sir):
    plan = sirph.control(sir, reduce="beta", at_most=0.8, until=1000, cap={"I": 0.01})
    assert plan.highest["I"] == plan.approximate.highest["I"] == pytest.approx(0.01, rel=1e-13)


def test_a_cap_on_a_total_is_the_twin_of_a_budget(seir):
    capped = sirph.control(seir, reduce="beta", at_most=0.6, until=200, cap={"R": 0.8})
    budgeted = sirph.control(seir, reduce="beta", at_most=0.6, until=200, budget=capped.effort)
    assert budgeted.effort <= capped.effort * (1 + 1e-12)
    assert budgeted.final["R"] == pytest.approx(0.8, rel=3e-4)


def test_several_caps_and_one_on_new_cases(seir, seir_by_scipy):
    plan = sirph.control(seir, reduce="beta", at_most=0.6, until=300, cap={"new(I)": 0.006, "E + I": 0.075})
    _, E, I, _ = seir_by_scipy(plan.policy)
    assert 0.998 < max(0.25 * E.max() / 0.006, (E + I).max() / 0.075) <= 1


def test_counts_and_a_tiny_seed_only_shift_the_plan(seir):
    small = seir.set({"S(0)": 1, "I(0)": 1e-9})
    tiny = seir.set({"S(0)": 8e7, "I(0)": 8e7 * 1e-16})
    delay = np.log(1e7) / sirph.analyze(seir).growth_rate
    first = sirph.control(small, reduce="beta", at_most=0.6, until=400, cap={"I": 0.06})
    second = sirph.control(tiny, reduce="beta", at_most=0.6, until=400 + delay, cap={"I": 8e7 * 0.06})
    assert second.effort == pytest.approx(first.effort, rel=1e-3)
    assert second.approximate.policy.t[1] - first.approximate.policy.t[1] == pytest.approx(delay, abs=0.02)


def test_a_jump_makes_two_spells_better_than_one(variant):
    plan = sirph.control(variant(more="at 30: S -> R : 0.2*S"), reduce="beta", at_most=0.6, until=100)
    assert plan.gap > 0.01
    assert sirph.analyze(plan.controlled).infections == pytest.approx(plan.infections, rel=1e-8)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("I/N", "I/(1 + 3*I)"),
        ("beta = 0.3", "beta = 0.3*(1 + 0.3*sin(t/20))"),
        ("R : gamma*I", "R : gamma*I\nS -> R : 0.004*S"),
    ],
)
def test_outside_the_form_there_is_the_optimum_alone(variant, old, new):
    model = variant(old, new)
    plan = sirph.control(model, reduce="beta", at_most=0.6, until=100, budget=18)
    lockdown = sirph.control(model, reduce="beta", at_most=0.6, until=100, lockdown=30)
    assert plan.approximate is None and plan.gap is None and "does not apply" in plan.notes[0]
    assert plan.infections <= lockdown.infections * (1 + 1e-7) < plan.uncontrolled.infections
    assert sirph.simulate(plan.controlled, [5000])["R"].item() == pytest.approx(plan.final["R"], rel=1e-7)


def test_a_part_of_the_force_of_infection():
    plan = sirph.control(sirph.load("seihrd"), reduce="beta_i", at_most=0.6, until=60, minimize="D")
    assert plan.approximate is None and "whole force of infection" in plan.notes[0]
    assert plan.final["D"] < 0.85 * plan.uncontrolled.final["D"]


def test_groups_with_a_chosen_compartment():
    model = sirph.parse(
        "groups: young, old\nC = [[8, 1], [4, 3]]\nS -> I : q*S*(C @ (I/N))\nI -> (1-f)*R + f*D : 0.2*I\n"
        "q = 0.05\nf = [0.001, 0.05]\nS(0) = [8000, 2000]\nI(0) = 1"
    )
    options = {"at_most": 0.8, "until": 100, "budget": 20, "minimize": "D"}
    shielding, everyone = (sirph.control(model, reduce=name, **options) for name in ("q[old]", "q"))
    assert shielding.approximate is None and everyone.gap < 0.01
    for plan in (shielding, everyone):
        assert plan.final == pytest.approx(sirph.analyze(plan.controlled).final, rel=1e-7)
        assert plan.final["D[old]"] < 0.8 * plan.uncontrolled.final["D[old]"]


def test_an_open_model_under_a_cap():
    plan = sirph.control(sirph.load("sirs"), reduce="beta", at_most=0.6, until=200, cap={"I": 8000})
    assert 7980 < sirph.simulate(plan.controlled, np.arange(0, 3000, 0.05))["I"].max() <= 8000
    assert plan.infections is None


def test_a_cap_below_the_endemic_level():
    with pytest.raises(sirph.SirphError, match="lowest peak that can be had is 750"):
        sirph.control(sirph.load("sis"), reduce="beta", at_most=0.6, until=100, cap={"I": 500})


def test_a_failed_solver_gives_no_optimum(seir, variant, monkeypatch):
    from sirph.studies.control.optimiser import program

    monkeypatch.setitem(program._IPOPT, "max_iter", 2)
    with pytest.warns(sirph.SirphWarning, match="IPOPT failed"):
        plan = sirph.control(seir, reduce="beta", at_most=0.6, until=100)
    assert plan.method is plan.policy is plan.final is plan.gap is None and plan.approximate.policy
    with pytest.raises(sirph.SirphError, match="IPOPT failed"):
        sirph.control(variant("I/N", "I/(1 + 3*I)"), reduce="beta", at_most=0.6, until=100)


def test_events_on_the_state_are_beyond_the_optimiser(variant):
    with pytest.raises(sirph.SirphError, match="an event depends on the state"):
        sirph.control(variant(more="when I > 0.1: beta = 0.25"), reduce="beta", at_most=0.6, until=100)
