"""Tables that hold exact expectations, made without the fit's own arithmetic, give back the true values."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sirph
from sirph.studies.fit.data.reports import read_data
from sirph.studies.fit.fit import Fitting
from sirph.studies.fit.options import FitOptions

WEEK = np.array([1.4, 1.2, 1.1, 1.1, 1.0, 1.2, 0.0])
CASES = {"observe": {"cases": "new(I)"}, "estimate": "beta", "likelihood": "poisson", "starts": 2}


def dated(table, first="2021-03-01"):
    return table.assign(date=pd.Timestamp(first) + pd.to_timedelta(table.t - 1, "D")).drop(columns="t")


def test_a_delay_is_as_a_chain_of_compartments(town, reports):
    chain = "\n -> A : beta*S*I/(S + I + R)\nA -> B : A/2\nB -> C : B/2\ninfected: I"
    table = reports(sirph.parse(str(town).replace("/N", "/(S + I + R)") + chain), range(1, 80), cases="new(C)")
    fit = sirph.fit(town.set(beta=0.5), table, **CASES, delay="erlang(mean=4, k=2)")
    assert fit.estimates["beta"].value == pytest.approx(0.3, rel=1e-4)
    assert any("10 reports of cases are left out" in note for note in fit.notes)
    assert fit.curves.dropna().fitted.to_numpy() == pytest.approx(table.cases[10:], rel=1e-3)


@pytest.mark.parametrize(("to", "closed"), [(None, 35), (21, 35), (38, 38)])
def test_the_last_weeks_are_incomplete(town, reports, to, closed):
    fine = reports(town, np.arange(1, 3501) / 100, cases="new(I)")
    arrived = fine.cases * stats.gamma(4).cdf(closed - fine.t + 0.005)
    table = pd.DataFrame({"t": range(7, 36, 7), "cases": arrived.to_numpy().reshape(5, -1).sum(axis=1)})
    fit = sirph.fit(town.set(beta=0.5), table, **CASES, incomplete="gamma(mean=4, sd=2)", to=to, forecast=7)
    assert fit.estimates["beta"].value == pytest.approx(0.3, rel=1e-4)
    whole = reports(town, range(7, 43, 7), cases="new(I)").cases[: len(fit.curves)]
    assert fit.curves.underlying.to_numpy() == pytest.approx(whole, rel=1e-3)
    assert fit.curves.fitted.iloc[-1] == pytest.approx(whole.iloc[-1], rel=1e-3)


def test_weekdays_with_no_reports_on_sundays(town, reports):
    table = reports(town, range(1, 43), cases="new(I)")
    fit = sirph.fit(
        town.set(beta=0.5), dated(table.assign(cases=table.cases * np.tile(WEEK, 6))), **CASES, weekday=True
    )
    assert fit.estimates["beta"].value == pytest.approx(0.3, rel=1e-5)
    assert list(fit.series["cases"].weekdays)[::6] == ["Monday", "Sunday"]
    assert list(fit.series["cases"].weekdays.values()) == pytest.approx(WEEK, abs=1e-4)


def test_mondays_that_cover_the_weekend_make_no_spike(town, reports):
    table = dated(reports(town, [t for t in range(1, 41) if t % 7 not in (6, 0)], cases="new(I)"))
    fit = sirph.fit(town.set(beta=0.5), table, **CASES, weekday=True, forecast=0)
    assert list(fit.series["cases"].weekdays.values()) == pytest.approx([1] * 5, abs=1e-4)
    lines = {line.get_label(): line.get_ydata() for line in sirph.plot(fit).axes[0].lines}
    assert (np.diff(lines["fit"]) > 0).all()
    assert len(lines["reports, averaged\nover their interval"]) == 5


def test_shares_and_other_columns_by_group_from_a_long_table(reports):
    text = "groups: a, b\nS -> I : q*S*sum(I)/sum(N)\nI -> R : 0.2*I\nq = [0.3, 0.6]\nS(0) = 5000\nI(0) = 5"
    model, rows, effort = sirph.parse(text), [], np.linspace(0.2, 1, 12)
    for group, tested in (("a", 300), ("b", 120)):
        own = reports(model, range(5, 61, 5), positive=f"{tested}*(R/N)[{group}]", cases=f"new(I)[{group}]")
        rows.append(own.assign(place=group, tested=tested, effort=effort, cases=own.cases * effort))
    observe = {"positive[a]": "(R/N)[a]", "positive[b]": "(R/N)[b]", "cases[b]": "effort*new(I)[b]"}
    kinds = {"positive[a]": "binomial:tested", "positive[b]": "binomial:tested", "cases[b]": "poisson"}
    fit = sirph.fit(model.set(q=[0.5, 0.5]), pd.concat(rows), observe=observe, likelihood=kinds, estimate="q", starts=2)
    assert [each.value for each in fit.estimates.values()] == pytest.approx([0.3, 0.6], rel=1e-5)
    places = fit.quantiles[["target", "location"]].drop_duplicates().to_numpy().tolist()
    assert places == [["positive", "a"], ["positive", "b"], ["cases", "b"]]


def test_gradients_through_all_of_it(reports):
    text = "S -> I : beta*m*S*I/N\nI -> R : gamma*I\nbeta = 0.5\ngamma = 0.2\nS(0) = 9000\nI(0) = 50\n"
    model = sirph.parse(text + "m = series([0, 9, 30], [1, 0.6, 0.9])^p * steps([0, 15], [1, 1.2])\np = 1")
    table = reports(model, range(1, 29), seed=0, cases="new(I)").assign(effort=np.linspace(0.5, 1, 28))
    options = FitOptions(
        observe={"cases": "effort^p*rho*new(I) + I/100"}, estimate="rho,p", prior={"gamma": "gamma(mean=0.2, sd=0.1)"},
        smooth="beta", weekday=True, delay="gamma(mean=2, sd=1)", incomplete="exponential(mean=2)",
    )  # fmt: skip
    objective = Fitting(model, read_data(model, table, options), options).estimation.objective
    point = objective.space.guess + 0.1 * np.sin(np.arange(len(objective.space.guess)))
    above, below = (objective.costs(point + step * np.eye(len(point))) for step in (1e-5, -1e-5))
    assert not objective.predictor.differenced
    assert objective.local(point[None]).gradient[0] == pytest.approx((above - below) / 2e-5, rel=1e-5, abs=1e-5)


def test_a_prior_moves_the_mode_the_interval_and_the_draws(town, reports):
    table, prior = reports(town, range(1, 7), seed=3, cases="new(I)"), stats.lognorm(0.2, scale=0.22)
    fit = sirph.fit(town, table, **CASES | {"estimate": ()}, prior={"beta": "lognormal(median=0.22, sdlog=0.2)"})
    grid = np.linspace(0.05, 0.6, 2000)
    means = sirph.simulate(town, range(7), parameters={"beta": grid}, outputs=["new(I)"])["new(I)"].to_numpy()[:, 1:]
    likelihood = stats.poisson.logpmf(table.cases.to_numpy(), means).sum(axis=1)
    logs, beta = likelihood + prior.logpdf(grid), fit.estimates["beta"]
    inside, weights = grid[logs > logs.max() - 1.9207], np.exp(logs).cumsum()
    assert [beta.value, beta.lower, beta.upper] == pytest.approx([grid[logs.argmax()], *inside[[0, -1]]], abs=4e-4)
    assert fit.log_likelihood == pytest.approx(np.interp(beta.value, grid, likelihood), abs=1e-3)
    expected = np.interp([0.1, 0.5, 0.9], weights / weights[-1], grid)
    assert fit.draws.beta.quantile([0.1, 0.5, 0.9]).to_numpy() == pytest.approx(expected, abs=0.005)


TABLE = pd.DataFrame({"t": range(1, 6), "y": [1, 4, 9, 20, 31], "n": [5, 9, 30, 15, 80], "gap": [1, None, 1, 1, 1]})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"likelihood": "binomial"}, "needs the numbers tested"),
        ({"likelihood": "binomial:n"}, "row 3.*20, out of only 15"),
        ({"likelihood": "binomial:n", "to": 3, "observe": {"y": "S"}}, "must be a share"),
        ({"likelihood": "binomial:m"}, "no column"),
        ({"observe": {"y": "efort*new(I)"}}, "no name efort, and the table no such column"),
        ({"observe": {"y": "n"}}, "names nothing of the model"),
        ({"observe": {"y": "I"}, "delay": 2}, "is a level"),
        ({"delay": "gamma(4, 2)"}, "named arguments"),
        ({"delay": "gamma(mean=40, sd=2)"}, "no report of y can be used"),
        ({"incomplete": {"z": 2}}, "observed columns"),
        ({"weekday": True}, "under two weeks"),
        ({"prior": {"beta": "cauchy(mean=1, sd=1)"}}, "choices are"),
        ({"prior": {"beta": "normal(mean=1, sd=0)"}}, "must be positive"),
        ({"prior": {"beta": "normal(mean=gamma, sd=1)"}}, "no number"),
        ({"prior": {"R0": "normal(mean=2, sd=1)"}}, "R0\\*gamma"),
        ({"prior": {"beta": "uniform(0, 1)"}, "estimate": "beta=2:3"}, "no weight"),
        ({"smooth": "beta"}, "too few"),
        ({"smooth": "I(0)"}, "no plain parameter"),
        ({"backtest": 9}, "no room"),
        ({"backtest": [7]}, "no reports on both sides"),
    ],
)
def test_refusals(town, options, message):
    with pytest.raises(sirph.SirphError, match=f"(?s){message}"):
        sirph.fit(town, TABLE, **{"observe": {"y": "new(I)"}, "estimate": "beta"} | options)
