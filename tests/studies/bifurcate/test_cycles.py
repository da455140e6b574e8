"""Cycles and their special points, against runs of SciPy's integrator."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import sirph

BOOSTED = """
S' = mu - beta*I*S + 2*k*W - mu*S
I' = beta*I*S - (g + mu)*I
R' = g*I - 2*k*R + nu*beta*I*W - mu*R
W' = 2*k*R - 2*k*W - nu*beta*I*W - mu*W
mu = 0.0125
beta = 260
g = 17
k = 0.1
S(0) = 0.06
I(0) = 0.001
R(0) = 0.8
W(0) = 0.139
"""
SEASONAL = "-> S : 0.1\nS -> : 0.1*S\nS -> I : b*(1 + eps*cos(2*pi*t))*S*I\nI -> : 25*I\nS(0) = 0.25\nI(0) = 0.003\n"


def test_a_limit_cycle_from_one_hopf_point_to_the_other():
    model = sirph.parse(BOOSTED)
    found = sirph.bifurcate(model, vary={"nu": (1, 16)})
    assert [point.criticality for point in found.points] == ["supercritical", "subcritical"]
    [branch], [fold] = found.cycles, found.cycle_points
    assert fold.kind == "fold of cycles" and any("stable cycle too" in note for note in found.notes)
    stable = np.array([own is True for own in branch.stable])
    assert np.interp(5, branch.at[stable], branch.period[stable]) == pytest.approx(2.41505, rel=1e-3)
    # From the cycle at nu = 14, to either side of the fold.
    moved = (model.set({"nu": f"12 until 300 then 14 until 600 then {fold.at * side}"}) for side in (0.995, 1.005))
    swings = [np.ptp(sirph.simulate(each, np.linspace(5000, 5005, 50)).I.values) for each in moved]
    assert swings[0] > 1e-3 > 1e3 * swings[1]
    assert sirph.plot(found)


def test_at_a_doubling_a_multiplier_is_minus_one():
    found = sirph.bifurcate(sirph.parse(SEASONAL + "b = 100"), vary={"eps": (0, 0.2)})
    [point] = [point for point in found.cycle_points if point.period == 1]

    def year(z):
        def slopes(t, y):
            force = 100 * (1 + point.at * np.cos(2 * np.pi * t))
            return [0.1 - 0.1 * y[0] - force * y[0] * np.exp(y[1]), force * y[0] - 25]

        return solve_ivp(slopes, (0, 1), z, method="DOP853", rtol=1e-12, atol=1e-14).y[:, -1]

    z = fsolve(lambda z: year(z) - z, [0.25, np.log(0.003)], xtol=1e-12)
    jacobian = np.transpose([(year(z + step) - year(z - step)) / 2e-6 for step in 1e-6 * np.eye(2)])
    assert (point.kind, point.period) == ("period doubling", 1)
    assert np.linalg.eigvals(jacobian).min() == pytest.approx(-1, abs=1e-5)
    assert found.regimes[0].multiples == [1] and found.regimes[-1].multiples[0] == 2
    assert "period doubling" in repr(found) and sirph.plot(found)


def test_the_threshold_of_a_forced_model_is_that_of_its_mean():
    found = sirph.bifurcate(sirph.parse(SEASONAL + "eps = 0.1"), vary={"b": (10, 40)})
    [point] = found.points
    assert (point.at, point.direction) == (pytest.approx(25), "forward")
    assert [part.outcome for part in found.regimes] == ["eliminated", "endemic"]
