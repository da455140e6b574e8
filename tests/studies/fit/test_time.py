import numpy as np
import pandas as pd
import pytest

import sirph

CASES = {"observe": {"cases": "new(I)"}, "likelihood": "poisson", "starts": 4}
YEARLY = "S -> I : beta*S*I/N\nI -> R : 36.525*I\nbeta = 150\nS(0) = 999_990\nI(0) = 10\n"


@pytest.fixture(scope="module")
def table(town, reports):
    """From the tenth day after 1 March."""
    found = reports(town, range(1, 91), cases="new(I)")[9:]
    return found.assign(date=pd.Timestamp("2021-03-01") + pd.to_timedelta(found.t, "D")).drop(columns="t")


def test_dates_follow_the_models_start_and_unit(town, table):
    fit = sirph.fit(sirph.parse(YEARLY + "start: 2021-03-01\nunit: year"), table, estimate="beta", **CASES)
    assert fit.estimates["beta"].value == pytest.approx(0.3 * 365.25, rel=1e-6)
    assert fit.start == "2021-03-01" and "t counts years" in fit.data and not any("per year" in n for n in fit.notes)
    assert fit.peaks["cases"].date.value == str(table.date[table.cases.idxmax()].date())
    assert fit.curves.date[0] == table.date.iloc[0]
    S = sirph.simulate(town, range(10, 91))["S"].to_numpy()
    assert [each.value for each in fit.Rt if not each.forecast] == pytest.approx(3 * S / 1e6, rel=1e-5)
    assert all(each.lower < each.value < each.upper for each in fit.Rt)


def test_yearly_rates_with_daily_dates_are_suspected(table):
    fit = sirph.fit(sirph.parse(YEARLY), table[:12], estimate="beta", **CASES)
    assert "unit: year" in fit.notes[0]


def test_another_start_than_the_models_is_refused(table):
    model = sirph.parse(YEARLY + "start: 2021-04-01\nunit: year")
    with pytest.raises(sirph.SirphError, match="the model an earlier start:"):
        sirph.fit(model, table, estimate="beta", **CASES)
    with pytest.raises(sirph.SirphError, match="differs from the model's own, 2021-04-01"):
        sirph.fit(model, table, estimate="beta", start="2021-03-01", **CASES)


def test_the_time_of_a_change_is_a_date(town, reports):
    model = sirph.parse(str(town).replace("beta = 0.3", "beta = 0.3 until T then 0.05\nT = 40.5"))
    found = reports(model, range(1, 61), cases="new(I)")
    found = found.assign(t=pd.Timestamp("2021-03-01") + pd.to_timedelta(found.t, "D"))
    fit = sirph.fit(model.set(T=30), found, estimate="T", **CASES)
    bounded = sirph.fit(fit.model, found, estimate="T=2021-03-20:2021-04-05", **CASES)
    assert bounded.estimates["T"].value == 35
    assert fit.dates["T"].value == fit.periods[1].date == "2021-04-10"
    assert "R0 from 2021-04-10" in repr(fit) and "start: 2021-03-01" in str(fit.model)


def test_the_picture_and_the_peak_are_in_the_tables_own_times(town, reports):
    found = reports(town, range(5, 91, 5), ill="I")
    options = {"observe": {"ill": "I"}, "estimate": "beta", "likelihood": "poisson", "start": 1900, "time": "week"}
    fit = sirph.fit(town, found.assign(week=found.t + 1900).drop(columns="t"), **options)
    times = np.linspace(50, 70, 2001)
    ill, peak = sirph.simulate(town, times)["I"].to_numpy(), fit.peaks["ill"]
    assert (peak.height.value, peak.time.value) == pytest.approx((ill.max(), times[ill.argmax()]), rel=2e-4)
    assert peak.time.lower < peak.time.value < peak.time.upper
    axes = sirph.plot(fit).axes[-1]
    assert axes.get_xlabel() == "week" and axes.get_xlim()[0] > 1890
    assert sirph.fit(town, found[:8], observe={"ill": "I"}, estimate="beta", forecast=0).peaks["ill"] is None


def test_a_model_without_R0_has_none_in_its_title(reports):
    model = sirph.parse("A -> B : k*A\nk = 0.2\nA(0) = 100")
    fit = sirph.fit(model, reports(model, range(1, 9), seed=0, b="B"), observe={"b": "B"}, estimate="k")
    assert sirph.plot(fit).get_suptitle() == model.name and fit.Rt == []
