import json
import shlex

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy import stats

import sirph
from sirph.cli.main import run
from sirph.theory.estimation.scores import LEVELS

CASES = {"observe": {"cases": "new(I)"}, "estimate": "beta", "likelihood": "poisson", "starts": 4}


def test_a_backtest_is_the_fit_that_could_have_been_made_then(town, reports):
    table = reports(town, range(1, 41), seed=1, cases="new(I)")
    fit = sirph.fit(town, table, **CASES, backtest=2, forecast=7)
    assert fit.backtest.origins == [26, 33]
    then = sirph.fit(town, table, **CASES, to=26, forecast=7).quantiles
    pd.testing.assert_frame_equal(fit.quantiles.query("reference_time == 26"), then)
    quantiles, observed = then.value.to_numpy().reshape(7, -1), table.cases[26:33].to_numpy()[:, None]
    losses = np.maximum(LEVELS * (observed - quantiles), (1 - LEVELS) * (quantiles - observed))
    assert pytest.approx(2 * losses.mean()) == fit.backtest.by_origin["cases"]["26"].model.WIS
    score = fit.backtest.scores["cases"]
    assert score.reports == 14 and score.relative_WIS < 0.2 and score.model.coverage_95 > 0.8
    assert [own.reports for own in fit.backtest.by_horizon["cases"].values()] == [2] * 7


def test_quantiles_mix_the_scatter_over_the_posterior(town, reports):
    table = reports(town, range(1, 13), seed=2, cases="new(I)")
    found = sirph.fit(town, table, **CASES, forecast=6).quantiles.query("horizon == 6").value.to_numpy()
    grid = np.geomspace(0.2, 0.4, 300)
    means = sirph.simulate(town, range(19), parameters={"beta": grid}, outputs=["new(I)"])["new(I)"].to_numpy()[:, 1:]
    weights = stats.poisson.pmf(table.cases.to_numpy(), means[:, :12]).prod(axis=1)
    cdf = weights @ stats.poisson.cdf(np.arange(400), means[:, -1:]) / weights.sum()
    assert found == pytest.approx(np.searchsorted(cdf, LEVELS), rel=0.05)


def test_a_smooth_rate_follows_a_wave_and_its_model_can_be_saved(town, reports):
    wavy = town.set({"beta": "0.13*exp(0.5*cos(t/9))", "S(0)": 1e9, "I(0)": 3000})
    table = reports(wavy, range(2, 61, 2), seed=0, cases="new(I)")
    fit = sirph.fit(wavy.set(beta=0.1), table, **CASES, smooth="beta")
    past = [each for each in fit.Rt if not each.forecast]
    truth = 1.3 * np.exp(0.5 * np.cos(table.t / 9))
    assert [each.value for each in past] == pytest.approx(truth, rel=0.06)
    assert np.mean([each.lower < value < each.upper for each, value in zip(past, truth, strict=True)]) > 0.85
    assert fit.Rt[-1].upper - fit.Rt[-1].lower > 2 * (past[-1].upper - past[-1].lower)
    assert 0.03 < fit.smoothing.sd.value < 0.1 and fit.infections.value is None
    again = reports(sirph.parse(str(fit.model)), range(2, 61, 2), cases="new(I)")
    assert again.cases.to_numpy() == pytest.approx(fit.curves.fitted[:30], rel=1e-7)
    flat = sirph.fit(
        wavy.set(beta=0.1), reports(wavy.set(beta=0.12), table.t, 0, cases="new(I)"), **CASES, smooth="beta"
    )
    assert flat.smoothing.sd.upper < 0.02 and flat.smoothing.parameters < 6


def test_the_command_writes_draws_for_arviz_and_a_hubs_table(tmp_path, monkeypatch, capsys):
    pytest.importorskip("emcee"), pytest.importorskip("h5netcdf")
    monkeypatch.chdir(tmp_path)
    line = "fit boarding_school boarding_school --observe in_bed=I --likelihood poisson --json --forecast 2"
    more = "--prior 'beta=normal(mean=1.7, sd=0.001)' --posterior --draws draws.nc --quantiles hub.csv"
    assert run(shlex.split(f"{line} {more}")) == 0
    found = json.loads(capsys.readouterr().out)
    with xarray.open_dataset("draws.nc", group="posterior") as chains:
        assert chains.beta.dims == ("chain", "draw") and chains.sizes["chain"] == found["posterior"]["walkers"]
        assert chains.beta.std() == pytest.approx(0.001, rel=0.08) and chains.R0.mean() == pytest.approx(3.4, rel=1e-3)
    hub = pd.read_csv("hub.csv")
    assert hub.iloc[-1].tolist()[:-1] == ["1978-02-04", "in_bed", 2, "1978-02-06", "quantile", 0.99]
    assert len(found["Rt"]) == 16 and found["peaks"]["in_bed"]["date"]["value"] == "1978-01-27"


def test_a_backtest_has_short_last_rows_and_does_without_a_later_survey(town, reports):
    table = reports(town, range(1, 51), seed=0, cases="new(I)", ill="I")
    table["cases"] = (table.cases * stats.gamma(2).cdf(50.5 - table.t)).round()
    table.loc[table.t != 43, "ill"] = np.nan
    options = CASES | {"observe": {"cases": "new(I)", "ill": "I"}, "incomplete": "erlang(k=2, mean=2)"}
    fit = sirph.fit(town, table, **options, backtest=[30], forecast=5)
    whole = sirph.fit(town, table[:30], **CASES, forecast=5)
    widths = [np.ptp(each.quantiles.query("reference_time == 30 and horizon == 5").value) for each in (fit, whole)]
    assert list(fit.backtest.scores) == ["cases"] and fit.backtest.scores["cases"].model.coverage_95 >= 0.8
    assert widths[0] > widths[1]
