import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from sirph.algebra.calculus import derivatives
from sirph.algebra.evaluate import evaluate, evaluate_all
from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, constant, lift, make, symbol
from sirph.errors import Place, SirphError
from sirph.model.distributions.phase_type import PhaseType
from sirph.model.distributions.phases import phases
from sirph.model.dwell import Dwell

m, s = symbol("m"), symbol("s")


def after(law, values=None, varying="", **arguments):
    written = tuple((name, value if isinstance(value, Expr) else constant(value)) for name, value in arguments.items())
    return phases(Dwell(law, written), values or {}, frozenset(varying), Place("model.sir", 2))


def vector(*entries):
    return make("vector", *map(lift, entries))


def rates(found):
    return [rate for *_, rate in found.moves] + [rate for rate in found.exits if rate is not ZERO]


def law_of(found, group=0, **values):
    def numbers(exprs):
        return [value[group] if np.ndim(value) else value for value in evaluate_all(exprs, values)]

    A = np.zeros((len(found.entry),) * 2)
    for (i, j, _), rate in zip(found.moves, numbers([rate for *_, rate in found.moves]), strict=True):
        A[i, j] = rate
    return PhaseType(numbers(found.entry), A - np.diag(A.sum(axis=1) + numbers(found.exits)))


def scipy_law(law, mean, sd):
    if law == "gamma":
        return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    spread = math.log1p((sd / mean) ** 2)
    if law == "lognormal":
        return stats.lognorm(math.sqrt(spread), scale=mean * math.exp(-spread / 2))
    shape = optimize.brentq(lambda c: math.log(math.gamma(1 + 2 / c) / math.gamma(1 + 1 / c) ** 2) - spread, 0.1, 99)
    return stats.weibull_min(shape, scale=mean / math.gamma(1 + 1 / shape))


def distance(law, exact):
    levels = np.linspace(0, 1, 1001)[1:-1]
    return np.abs(law.cdf(exact.ppf(levels)) - levels).max()


def assert_close(law, exact, tolerance=0.01):
    assert [law.mean, law.sd] == pytest.approx([exact.mean(), exact.std()], rel=1e-11)
    assert distance(law, exact) <= tolerance


@pytest.mark.parametrize(
    ("law", "arguments", "exact"),
    [
        *[("exponential", given, stats.expon(scale=4)) for given in ({"mean": 4}, {"rate": 0.25}, {"scale": 4})],
        ("erlang", {"mean": 6, "k": 3}, stats.gamma(3, scale=2)),
        ("erlang", {"rate": 0.5, "shape": 3}, stats.gamma(3, scale=2)),
        ("erlang", {"scale": 2, "k": 3}, stats.gamma(3, scale=2)),
        *[("gamma", {"shape": 2.5} | more, stats.gamma(2.5, scale=2)) for more in ({"scale": 2}, {"rate": 0.5})],
        *[("gamma", {"mean": 5} | more, stats.gamma(2.5, scale=2)) for more in ({"shape": 2.5}, {"variance": 10})],
        ("gamma", {"mean": 1, "cv": 2}, stats.gamma(0.25, scale=4)),
        ("lognormal", {"meanlog": -1, "sdlog": 0.5}, stats.lognorm(0.5, scale=math.exp(-1))),
        ("lognormal", {"mu": 0, "sigma": 0.5}, stats.lognorm(0.5)),
        ("lognormal", {"median": 3, "sigma": 2}, stats.lognorm(2, scale=3)),
        ("weibull", {"shape": 2.5, "scale": 6}, stats.weibull_min(2.5, scale=6)),
        ("weibull", {"shape": 0.5, "mean": 6}, stats.weibull_min(0.5, scale=3)),
    ],
)
def test_each_form_means_what_scipy_means(law, arguments, exact):
    found = after(law, **arguments)
    assert_close(law_of(found), exact)
    assert evaluate_all([found.mean, found.sd], {}) == pytest.approx([exact.mean(), exact.std()], rel=1e-12)
    assert not found.note


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.sampled_from(["gamma", "lognormal", "weibull"]), st.floats(-1.5, 0.69), st.floats(1e-3, 1e3))
def test_fits_are_short_chains_close_to_their_target(law, log_cv, mean):
    sd = mean * math.exp(log_cv)
    found = after(law, mean=mean, sd=sd)
    assert_close(law_of(found), scipy_law(law, mean, sd))
    assert len(found.entry) <= min(50, 8 + 2 * (mean / sd) ** 2)
    assert [(i, j) for i, j, _ in found.moves] == [(i, i + 1) for i in range(len(found.entry) - 1)]
    assert not found.note


@pytest.mark.parametrize("law", ["gamma", "lognormal", "weibull"])
@pytest.mark.parametrize("sd", [2.3, 7])
def test_growth_rates_are_within_a_thousandth(law, sd):
    fitted, exact = law_of(after(law, mean=5.1, sd=sd)), scipy_law(law, 5.1, sd)
    stays = exact.ppf((np.arange(20_000) + 0.5) / 20_000)

    def transform(r):
        return 1 - r * fitted.alpha @ np.linalg.solve(r * np.eye(len(fitted.A)) - fitted.A, np.ones(len(fitted.A)))

    def growth(transform, R0):
        latent = optimize.brentq(lambda r: R0 * transform(r) / (1 + r) - 1, 1e-3, 9)
        return latent, optimize.brentq(lambda r: R0 * (1 - transform(r)) / (5.1 * r) - 1, 1e-3, 9)

    for R0 in (1.4, 2.2):
        assert growth(transform, R0) == pytest.approx(growth(lambda r: np.exp(-r * stays).mean(), R0), rel=1e-3)


@pytest.mark.parametrize(("law", "sd"), [("weibull", 0.16), ("weibull", 0.08), ("gamma", 3)])
def test_a_miss_keeps_the_moments_and_tells_its_error(law, sd):
    found, exact = after(law, mean=1, sd=sd), scipy_law(law, 1, sd)
    told = float(found.note.split("function by up to ")[1].split()[0])
    assert_close(law_of(found), exact, 1.02 * told)
    assert distance(law_of(found), exact) > 0.98 * told


def test_simple_laws_need_no_values_and_no_scipy():
    assert after("erlang", mean=m, k=3).exits == (ZERO, ZERO, 3 / m)
    assert after("exponential", rate=m).exits == (m,)
    assert after("gamma", mean=m, cv=0.5).mean is m
    script = (
        "import sys; from sirph.model.distributions.phase_type import PhaseType as P;"
        "P.erlang(mean=2, k=3).cdf(1); P.gamma(mean=6, sd=2); sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_change_of_scale_changes_nothing():
    first = after("gamma", {"m": 5.1, "s": 2.3}, mean=m, sd=s)
    assert after("gamma", {"m": 5.1 * 7, "s": 2.3 * 7}, mean=m, sd=s) == first
    assert after("gamma", {"m": 5.1}, "m", mean=m, sd=m / 3) == after("gamma", {"m": 70}, mean=m, sd=m / 3)
    assert law_of(after("weibull", {"m": 6}, "m", shape=2.5, scale=m), m=600).mean == pytest.approx(532.3582905)


@pytest.mark.parametrize(("law", "sd"), [("gamma", 2.5), ("lognormal", 2.3), ("weibull", 3.5)])
def test_a_shape_that_varies_keeps_exact_moments(law, sd):
    found = after(law, {"m": 5}, "m", mean=m, sd=sd)
    for mean in np.geomspace(2.5, 10, 14):
        assert_close(law_of(found, m=mean), scipy_law(law, mean, sd), 0.02)
    t = np.linspace(0, 20, 41)
    assert law_of(found, m=5).cdf(t) == pytest.approx(law_of(after(law, mean=5, sd=sd)).cdf(t), abs=1e-11)
    for mean in (2.4, 10.3, 0, -5):
        assert np.isnan(evaluate_all(rates(found), {"m": mean})).all()


@pytest.mark.parametrize("mean", [5, 4.321])
def test_gradients_are_exact_even_at_a_knot(mean):
    found = after("gamma", {"m": 5}, "m", mean=m, sd=2.5)
    parts = [*found.entry, *rates(found)]
    slopes = np.array(evaluate_all(derivatives(parts, {"m": ONE}), {"m": mean}))
    differences = np.subtract(*(evaluate_all(parts, {"m": mean - step}) for step in (0, 1e-7))) / 1e-7
    assert slopes == pytest.approx(differences, abs=1e-6)


def test_a_weibull_shape_can_vary():
    found, exact = after("weibull", {"s": 1.5}, "s", shape=s, scale=6), stats.weibull_min(1.9, scale=6)
    assert_close(law_of(found, s=1.9), exact, 0.02)
    assert evaluate(found.mean, {"s": 1.9}) == pytest.approx(exact.mean(), rel=1e-13)


def test_a_schedule_counts_as_varying():
    found = after("gamma", mean=build("where", build("lt", TIME, lift(9)), lift(5), lift(4)), sd=2.5)
    assert_close(law_of(found, t=20), scipy_law("gamma", 4, 2.5), 0.02)


@pytest.mark.parametrize(("groups", "varying"), [(3, ""), (30, ""), (3, "m")])
def test_each_group_has_its_own_shape(groups, varying):
    means = np.linspace(5, 9, groups)
    found = after("gamma", {"m": means}, varying, mean=symbol("m", (groups,)), sd=2.3)
    for group, mean in enumerate(means):
        assert_close(law_of(found, group, m=means), scipy_law("gamma", mean, 2.3))
    counted = after("erlang", mean=6, k=[1, 3])
    assert [law_of(counted, group).sd for group in (0, 1)] == pytest.approx([6, 6 / math.sqrt(3)])


def test_a_written_law_has_its_moments_as_expressions():
    A = vector(vector(-(m + s), m, s), vector(0.5, -2, 1), vector(0, m, -3 * m))
    found, values = after("phase_type", alpha=vector(s, 1 - s, 0), A=A, varying="s"), {"m": 0.7, "s": 0.1}
    exact = PhaseType([0.1, 0.9, 0], evaluate(A, values))
    assert evaluate_all([found.mean, found.sd], values) == pytest.approx([exact.mean, exact.sd])
    assert law_of(found, **values).cdf(2) == pytest.approx(exact.cdf(2))
    assert found.exits[0] is ZERO
    assert np.isnan(evaluate(found.exits[1], {"m": 0.7, "s": 1.1}))


def test_a_written_law_takes_tables_and_groups():
    found = after("phase_type", alpha=[1, 0, 0], A=[[-0.3, 0.1, 0.2], [0, -1, 0], [0, 0, -2]])
    assert (found.exits[0], found.mean.data) == (ZERO, pytest.approx(4))
    rate, values = symbol("m", (3,)), {"m": np.array([1.0, 2, 4])}
    found = after("phase_type", values, alpha=[1, 0], A=vector(vector(-rate, rate), vector(0, -1)))
    assert evaluate(found.mean, values) == pytest.approx([2, 1.5, 1.25])


def test_observed_durations():
    exact = stats.lognorm(0.5, scale=6)
    for durations in (exact.rvs(20_000, random_state=1), exact.rvs(20_000, random_state=1).round()):
        law = law_of(after("observed", durations=durations))
        assert [law.mean, law.sd] == pytest.approx([durations.mean(), durations.std()], rel=1e-12)
        assert distance(law, exact) < 0.02
    few = after("observed", durations=exact.rvs(60, random_state=2))
    assert len(few.entry) < 10
    assert "within the noise" in few.note


@pytest.mark.parametrize(
    ("law", "arguments", "words"),
    [
        ("gama", {"mean": 1}, "Did you mean gamma"),
        ("gamma", {"": 1}, r"(?s)must be named.*mean=…"),
        ("gamma", {"mean": 1}, r"(?s)mean alone.*gamma\(mean=…, sd=…\)"),
        ("weibull", {"shape": 1, "scal": 1}, "Did you mean scale"),
        ("gamma", {"mean": 5, "sd": 0}, "the sd of gamma is 0"),
        ("gamma", {"mean": m, "sd": 1, "values": {"m": -2}}, "the mean of gamma is m = -2"),
        ("gamma", {"mean": [1, np.nan], "sd": 1}, "nan in group 2"),
        ("gamma", {"mean": [1, 2], "sd": [1, 2, 3]}, "mean has 2 entries and sd has 3"),
        ("gamma", {"mean": m, "sd": 1}, "Give m a value"),
        ("gamma", {"mean": 10, "sd": 0.01}, "least sd possible.*0.3164"),
        ("lognormal", {"mu": 1, "sigma": 40}, "too widely spread"),
        ("lognormal", {"mu": 1000, "sigma": 1}, "mean of lognormal is inf"),
        ("weibull", {"shape": 1e-300, "scale": 1}, "too widely spread"),
        ("erlang", {"mean": 1, "k": 2.5}, "k of erlang is 2.5"),
        ("erlang", {"mean": 1, "k": 1e9}, "from 1 to 1000"),
        ("erlang", {"mean": 1, "k": s, "values": {"s": 2}, "varying": "s"}, "cannot vary with s"),
        ("phase_type", {"alpha": [1, 0], "A": [[-1]]}, "must be 2×2"),
        ("phase_type", {"alpha": [1, 0], "A": vector(vector(-1, 1), vector(-1))}, "square"),
        ("phase_type", {"alpha": vector(s), "A": [[-1]], "values": {"s": 2}}, "adds up to 2"),
        ("observed", {"durations": [3, 3]}, "two different"),
        ("observed", {"durations": []}, "two different"),
        ("observed", {"durations": [3, -1]}, "duration 2 is -1"),
        ("observed", {"durations": [[1, 2], [3, 4]]}, "one column"),
    ],
)
def test_refusals(law, arguments, words):
    with pytest.raises(SirphError, match=words) as refused:
        after(law, **arguments)
    assert str(refused.value).startswith("model.sir, line 2")
