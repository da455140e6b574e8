import numpy as np
import pytest

import sirph
from sirph.structure.scenario import prepare
from sirph.theory.periodic.forcing import common_periods, forcing_period


def scenario(rate, more="", varying=()):
    return prepare(sirph.parse(f"S -> I : ({rate})*S*I\nI -> S : I\nS(0) = 1\n{more}"), varying)


@pytest.mark.parametrize(
    ("rate", "more", "period"),
    [
        ("2 + cos(2*pi*t)", "", 1),
        ("2 + sin(2*pi*(t - peak)/T)", "T = 365\npeak = 20", 365),
        ("3 + sin(2*pi*t/4) + cos(2*pi*t/6)", "", 12),
        ("(2 + sin(2*pi*t/365.25))*(1 if mod(t, 7) < 5 else 0.5)", "", 10227),
        ("1 + cos(pi*t/365)^2", "", 365),
        ("1 + abs(sin(t))", "", np.pi),
        ("2 if t - floor(t) < 0.3 else 1", "", 1),
        ("2 if t - 365*floor(t/365) < 100 else 1", "", 365),
        ("1 + mod(floor(t), 7)", "", 7),
        ("2", "every 3 from 1: I -> S : 0.5*I", 3),
        ("2 + cos(2*pi*t)", "every 0.4: I -> S : 0.5*I", 2),
        ("b*(2 + cos(2*pi*t))", "b = 1 until 5 then 2", 1),
        ("2", "", np.inf),
        ("b", "b = 1 until 5 then 2", np.inf),
        ("2 + eps*cos(t)", "eps = 0", np.inf),
        ("2 + eps*cos(t)", "eps = 0 until 5 then 1", np.inf),
        ("9 if cos(2*pi*t) > 0.99999 else 1", "", 1),
        ("2", "Seen' = (1 + cos(t))*I", np.inf),
        ("3 + cos(t) + cos(sqrt(2)*t)", "", np.nan),
        ("exp(-t)*(2 + cos(t))", "", np.nan),
        ("2 + cos(t^2)", "", np.nan),
        ("1 + floor(t)", "", np.nan),
    ],
)
def test_the_period(rate, more, period):
    assert forcing_period(scenario(rate, more)) == pytest.approx(period, nan_ok=True)


def test_each_run_has_its_own():
    both = scenario("3 + cos(2*pi*t) + cos(2*pi*t/T)", "T = 2", ["T"])
    assert common_periods(both, {"T": np.array([2, 1.5, np.e])}) == pytest.approx([2, 3, np.nan], nan_ok=True)
