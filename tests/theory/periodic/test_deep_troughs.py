"""A relaxation oscillation of phages and bacteria, whose hosts fall through thirty decades."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sirph

PHAGES = """
F' = 0.2*(100 - F) - 5e-7*0.7*F/(4 + F)*n
n' = (0.7*F/(4 + F) - 0.2 - 1e-9*p)*n
m' = 1e-9*n*p - 2*m
p' = 160*m - 0.2*p
F(0) = 100
n(0) = 1e7
p(0) = 1
"""


def test_the_period_of_a_cycle_with_a_deep_trough():
    def slopes(_, y):
        F, (n, m, p) = y[0], np.exp(y[1:])
        growth = 0.7 * F / (4 + F)
        return [0.2 * (100 - F) - 5e-7 * growth * n, growth - 0.2 - 1e-9 * p, 1e-9 * n * p / m - 2, 160 * m / p - 0.2]

    def outbreak(_, y):
        return y[3] - 20

    outbreak.direction = 1
    [times] = solve_ivp(slopes, (0, 1000), [100, 16, 0, 0], "LSODA", events=outbreak, rtol=1e-10, atol=1e-10).t_events
    [cycle] = sirph.analyze(sirph.parse(PHAGES)).cycles
    assert cycle.stable and cycle.period == pytest.approx(times[-1] - times[-2], rel=1e-5)
