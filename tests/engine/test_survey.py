import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw

from sirph.engine.problem import Status

SIR = {"S": ("1 - seed", "-b*S*I"), "I": ("seed", "b*S*I - I")}


@pytest.mark.parametrize("seed", [1e-3, 1e-15])
def test_the_peak_and_the_end_of_an_epidemic(ode, seed):
    b = np.linspace(1.2, 15, 19)
    problem = ode.problem(**SIR, tallies={"n": "b*S*I"})
    found = ode.explore(problem, 1e9, ["S", "n"], ["I"], "I < 1e-25", {"seed": seed}, batch={"b": b})
    left = -lambertw(-b * (1 - seed) * np.exp(-b)).real / b
    assert_allclose(found.finals, [left, 1 - seed - left], rtol=3e-8)
    assert_allclose(found.peak_values[0], 1 - (1 + np.log(b * (1 - seed))) / b, rtol=1e-8)
    assert found.settled.all() and (found.end_time < 1000).all()
    at_peak = ode.solve(problem, found.peak_times[0][:1], ["S"], {"seed": seed, "b": b[0]}).values[0]
    assert_allclose(at_peak, 1 / b[0], rtol=1e-9)


@pytest.mark.parametrize(
    ("peak", "time", "value"),
    [
        ("x", 0, 1),
        ("-x", 20, -np.exp(-20)),
        ("t*x", 1, np.exp(-1)),
        ("t^3*x^2", 1.5, 1.5**3 * np.exp(-3)),
        ("t until 3 then 0", 3, 3),
        ("0 until 3 then x", 3, np.exp(-3)),
        ("0 until 20 then 1", 20, 1),
        ("min(t, 4 - t)", 2, 2),
        ("exp(-((t - 7)/0.01)^2)", 7, 1),
        ("sin(t) + t/100", np.arccos(-0.01) + 4 * np.pi, np.sqrt(1 - 1e-4) + (np.arccos(-0.01) + 4 * np.pi) / 100),
        ("sqrt(t)*x^9", 1 / 18, np.sqrt(1 / 18 / np.e)),
        ("5", 0, 5),
    ],
)
def test_where_peaks_lie(ode, peak, time, value):
    found = ode.explore(ode.problem(x=(1, "-x")), 20, peaks=[peak])
    assert_allclose([found.peak_times[0][0], found.peak_values[0][0]], [time, value], rtol=1e-8)
    assert (found.settled[0], found.end_time[0]) == (False, 20)


def test_several_turning_points_in_one_step(ode):
    found = ode.explore(ode.problem(x=(0, "-(t - 0.1)*(t - 0.2)*(t - 0.6)")), 1, peaks=["x"])
    assert_allclose(found.peak_times[0], 0.6, rtol=1e-12)


def test_both_sides_of_a_jump_count(ode):
    problem = ode.problem(x=(0, "1"), triggers=[("x > 2", {"x": "-5"})])
    found = ode.explore(problem, 4, ["x"], ["x", "-x"])
    assert_allclose([*found.finals, *found.peak_times, *found.peak_values], [[-3], [2], [2], [2], [5]], rtol=1e-13)


def test_a_survey_of_no_length(ode):
    found = ode.explore(ode.problem(x=(3, "1")), 0, ["x"], ["x"])
    assert (found.finals[0][0], found.peak_values[0][0], found.peak_times[0][0]) == (3, 3, 0)


def test_a_failed_run_reports_nothing(ode):
    found = ode.explore(ode.problem(x=(1, "k*x")), 10, ["x"], ["x"], batch={"k": np.array([-1, 1000, np.nan])})
    assert found.status.tolist() == [0, Status.NOT_FINITE, Status.NOT_FINITE]
    for values in (*found.finals, *found.peak_times, *found.peak_values):
        assert np.isnan(values).tolist() == [False, True, True]
