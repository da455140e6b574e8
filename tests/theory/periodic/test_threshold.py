"""The periodic R0 against SciPy's integrator and against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import sirph
from sirph.structure.scenario import prepare
from sirph.theory.periodic.pulses import pulses
from sirph.theory.periodic.threshold import thresholds

DEATHS = "-> S : mu\nS -> : mu*S\nI -> : mu*I\nR -> : mu*R\nmu = 0.02\nS(0) = 1\n"
SEIR = sirph.parse(DEATHS + "S -> E : b*(1 + eps*cos(2*pi*t))*S*I\nE -> I : sigma*E\nI -> R : gamma*I\nE -> : mu*E")
PULSED = sirph.parse(DEATHS + "S -> I : 1800*S*I\nI -> R : 100*I\nevery T from 1: S -> R : p*S\np = 0.5\nT = 2")


def radius(linear, period, size):
    def slopes(t, y):
        return (linear(t) @ y.reshape(size, size)).ravel()

    end = solve_ivp(slopes, (0, period), np.eye(size).ravel(), method="DOP853", rtol=1e-11, atol=1e-14).y[:, -1]
    return abs(np.linalg.eigvals(end.reshape(size, size))).max()


@settings(max_examples=6, deadline=None, derandomize=True, database=None)
@given(st.floats(0.5, 30), st.floats(0.05, 1), st.floats(0.5, 20), st.floats(0.5, 20))
def test_at_R0_the_monodromy_matrix_has_radius_one(b, eps, sigma, gamma):
    found = thresholds(prepare(SEIR.set({"b": b, "eps": eps, "sigma": sigma, "gamma": gamma})))

    def linear(R):
        return lambda t: np.array([[-sigma - 0.02, b * (1 + eps * np.cos(2 * np.pi * t)) / R], [sigma, -gamma - 0.02]])

    assert radius(linear(found.numbers[0]), 1, 2) == pytest.approx(1, rel=1e-8)
    assert found.growth_rates[0] == pytest.approx(np.log(radius(linear(1), 1, 2)), abs=1e-6)
    assert found.of_mean_rates[0] == pytest.approx(b * sigma / (sigma + 0.02) / (gamma + 0.02))


def test_seasonal_mosquitoes():
    text = "H -> I : 0.1*H*W/1000\nI -> H : 0.05*I\n-> V : 200*(1 + 0.9*sin(2*pi*t/365))\nV -> W : 0.1*V*I/1000\n"
    found = thresholds(prepare(sirph.parse(text + "V -> : 0.1*V\nW -> : 0.1*W\nH(0) = 990\nI(0) = 10\nV(0) = 5")))
    [R], w = found.numbers, 2 * np.pi / 365

    def linear(t):
        mosquitoes = 2000 + 180 * (0.1 * np.sin(w * t) - w * np.cos(w * t)) / (0.01 + w**2)
        return np.array([[-0.05, 0.1 / R], [0.1 * mosquitoes / 1000 / R, -0.1]])

    assert radius(linear, 365, 2) == pytest.approx(1, rel=1e-7)
    assert found.of_mean_rates[0] == pytest.approx(2)


def test_groups_whose_seasons_differ():
    text = "groups: a, b\nS -> I : 0.03*(1 + 0.8*cos(2*pi*(t - peak)/365))*S*(C @ (I/N))\nI -> R : 0.2*I\n"
    model = sirph.parse(text + "C = [[8, 4], [1, 5]]\npeak = [0, 100]\nS(0) = [1000, 1000]")
    [R] = thresholds(prepare(model)).numbers

    def linear(t):
        seasons = 1 + 0.8 * np.cos(2 * np.pi * (t - np.array([0, 100])) / 365)
        return 0.03 * seasons[:, None] * np.array([[8, 4], [1, 5]]) / R - 0.2 * np.eye(2)

    assert radius(linear, 365, 2) == pytest.approx(1, rel=1e-6)


def test_an_event_that_treats_the_infected():
    model = sirph.parse("S -> I : 0.03*S*I/N\nI -> S : 0.01*I\nevery 60: I -> S : 0.8*I\nS(0) = 900\nI(0) = 100")
    assert thresholds(prepare(model)).numbers[0] == pytest.approx(0.03 / (0.01 + np.log(5) / 60), rel=1e-10)


def test_events_that_set_a_parameter():
    text = "S -> I : b*S*I\nI -> R : 0.2*I\nb = 7\nevery 10 from 2: b = 0.5\nevery 10 from 5: b = 0.1\nS(0) = 1"
    assert thresholds(prepare(sirph.parse(text))).numbers[0] == pytest.approx((0.3 * 0.5 + 0.7 * 0.1) / 0.2)


def test_growth_past_the_largest_number():
    found = thresholds(prepare(sirph.parse("S -> I : 4*(1 + cos(2*pi*t/365))*S*I\nI -> R : I\nS(0) = 1")))
    assert (found.numbers[0], found.growth_rates[0]) == pytest.approx((4, 3))


def pulsed_R0(p, T):
    """From the mean of the susceptible over the cycle (Shulgin, Stone and Agur 1998)."""
    grown = np.expm1(0.02 * T)
    return 1800 / 100.02 * (1 - p * grown / (0.02 * T * (grown + p)))


def test_pulse_vaccination():
    [pulse] = pulses(prepare(PULSED))
    assert thresholds(prepare(PULSED)).numbers[0] == pytest.approx(pulsed_R0(0.5, 2), rel=1e-10)
    assert pulsed_R0(pulse.critical_coverage(), 2) == pytest.approx(1, rel=1e-8)
    assert pulsed_R0(0.5, pulse.critical_interval()) == pytest.approx(1, rel=1e-8)
    assert pulses(prepare(PULSED.set({"T": 10})))[0].critical_coverage() is None


def test_a_sweep_and_an_adjustment_have_the_periodic_R0():
    swept = sirph.sweep(PULSED, grid={"p": [0.1, 0.5, 1], "T": [1, 2.5]})
    assert swept.R0.values == pytest.approx(pulsed_R0(swept.p.values, swept["T"].values), rel=1e-9)
    assert np.isnan(swept.endemic_I).all() and not any(swept.failure.values)
    adjusted = sirph.adjust(PULSED, scale="T", R0=2)
    assert pulsed_R0(0.5, prepare(adjusted).inputs["T"]) == pytest.approx(2, rel=1e-9)


def test_a_swept_set_with_no_period_is_marked():
    model = sirph.parse(DEATHS + "S -> I : (3 + cos(2*pi*t) + cos(2*pi*t/T))*S*I\nI -> R : I\nT = 2")
    with pytest.warns(sirph.SirphWarning, match="no period"):
        swept = sirph.sweep(model, parameters={"T": [2, np.e]})
    assert swept.R0.values == pytest.approx([3 / 1.02, np.nan], nan_ok=True)


def test_a_period_too_short_to_show_the_births_gives_no_wrong_number():
    model = sirph.parse(DEATHS + "S -> I : (3 + cos(2e9*pi*t))*S*I\nI -> R : I\nR(0) = 9")
    [R] = thresholds(prepare(model)).numbers
    assert np.isnan(R) or pytest.approx(3 / 1.02) == R
