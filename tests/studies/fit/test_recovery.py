"""Exact data give back the values that made them, however they were reported."""

import numpy as np
import pandas as pd
import pytest

import sirph


def values(fit):
    return {name: each.value for name, each in fit.estimates.items()}


def test_the_first_count_covers_one_interval_and_a_missing_one_is_no_zero(town, reports):
    table = reports(town, range(7, 77, 7), cases="new(I)").iloc[2:].copy()
    table.loc[5, "cases"] = np.nan
    fit = sirph.fit(town.set(beta=0.2), table, observe={"cases": "new(I)"}, estimate="beta")
    assert values(fit) == pytest.approx({"beta": 0.3}, rel=1e-7)
    assert fit.series["cases"].reports == 7


def test_a_count_from_before_the_start_is_left_out(town, reports):
    table = pd.concat([pd.DataFrame({"t": [0], "y": [99.0]}), reports(town, range(1, 9), y="new(I)")])
    fit = sirph.fit(town.set(beta=0.2), table, observe={"y": "new(I)"}, estimate="beta")
    assert values(fit) == pytest.approx({"beta": 0.3}, rel=1e-7)
    assert any("left out" in note for note in fit.notes)


def test_totals_with_a_gap_beside_a_level(town, reports):
    table = reports(town, range(5, 80, 5), total="new(I)", ill="I")
    table["total"] = table["total"].cumsum().mask(table["t"].isin([30, 35]))
    observe = {"total": "rho*new(I)", "ill": "I"}
    guess = town.set({"beta": 1, "gamma": 0.5, "I(0)": 1})
    fit = sirph.fit(guess, table, observe=observe, estimate="beta,gamma,rho,I(0)", cumulative=True)
    assert values(fit) == pytest.approx({"beta": 0.3, "gamma": 0.1, "rho": 1, "I(0)": 10}, rel=1e-6)


@pytest.mark.parametrize("given", ["", "b = 0.3\ng = 5", "b = 0\ng = 0"])
def test_first_guesses_may_be_absent_or_far_out(town, reports, given):
    model = sirph.parse(f"S -> I : b*S*I\nI -> R : g*I\nS(0) = 999_990\nI(0) = 10\n{given}")
    fit = sirph.fit(model, reports(town, range(7, 77, 7), y="new(I)"), observe={"y": "new(I)"}, estimate="b,g")
    assert values(fit) == pytest.approx({"b": 3e-7, "g": 0.1}, rel=1e-6)


LOCKDOWN = "S -> I : beta*S*I/N\nI -> R : 0.2*I\nS(0) = 99_990\nI(0) = 10\n"


@pytest.mark.parametrize(
    "change", ["beta = a until T then b", "beta = a\nat T: beta = b"], ids=["schedule", "timed event"]
)
def test_the_time_of_a_change(reports, change):
    model = sirph.parse(f"{LOCKDOWN}{change}\na = 0.5\nb = 0.15\nT = 20.4")
    table = reports(model, range(1, 50), seed=1, y="new(I)")
    options = {"observe": {"y": "new(I)"}, "estimate": "a,b,T", "likelihood": "poisson"}
    fit = sirph.fit(model.set(a=1, b=0.3, T=35), table, **options)
    assert values(fit) == pytest.approx({"a": 0.5, "b": 0.15, "T": 20.4}, rel=0.02)
    assert [period.from_ for period in fit.periods] == [0, values(fit)["T"]]
    later, b = fit.periods[1].R0, fit.estimates["b"]
    assert [later.value, later.lower, later.upper] == pytest.approx([5 * b.value, 5 * b.lower, 5 * b.upper], rel=1e-4)
    assert any("finite differences" in note for note in fit.notes)


def test_an_optimum_on_a_kink(reports):
    model = sirph.parse(f"{LOCKDOWN}beta = a until T then b\na = 0.5\nb = 0.15\nT = 20")
    table = reports(model, range(1, 50), y="I").round()
    table.loc[table["t"] == 20, "y"] += 400
    fit = sirph.fit(model.set(T=15), table, observe={"y": "I"}, estimate="a,b,T", likelihood="poisson")
    assert values(fit)["T"] == pytest.approx(20, abs=1e-5)
    held = sirph.fit(model, table, observe={"y": "I"}, estimate="a,b", likelihood="poisson")
    assert fit.log_likelihood == pytest.approx(held.log_likelihood, abs=1e-3)


def test_a_schedule_stands_for_its_levels_and_a_dwell_time_has_a_mean(reports):
    text = "S -> I : beta*S*I/N\nI -> p*R + (1-p)*D after erlang(mean={}, k=2)\nbeta = {} until 20 then {}\np = {}\n"
    truth, guess = (
        sirph.parse(text.format(*v) + "S(0) = 1e5\nI(0) = 9") for v in [(5, 0.5, 0.1, 0.98), (9, 1, 1, 0.5)]
    )
    observe = {"ill": "I", "dead": "new(D)"}
    fit = sirph.fit(guess, reports(truth, range(2, 50, 2), **observe), observe=observe, estimate="beta,I.mean,p")
    assert values(fit) == pytest.approx({"beta.1": 0.5, "beta.2": 0.1, "I.mean": 5, "p": 0.98}, rel=1e-6)
    assert sirph.analyze(sirph.parse(str(fit.model))).infections == pytest.approx(fit.infections.value, rel=1e-7)


def test_a_dwell_time_far_from_its_first_shape(reports):
    model = sirph.parse("A -> B after gamma(mean=6, sd=3)\nA(0) = 1000")
    table = reports(model, range(1, 15), y="new(B)")
    fit = sirph.fit(model.set({"A.mean": 2.8}), table, observe={"y": "new(B)"}, estimate="A.mean", starts=4)
    assert values(fit) == pytest.approx({"A.mean": 6}, rel=5e-3)


def test_a_mean_of_zero_is_safe(reports):
    model = sirph.parse("S -> I : beta*S*I/N\nI -> R : 0.2*I\nbeta = 0 until 5 then 0.6\nS(0) = 990\nI(0) = 10")
    table = reports(model, range(1, 30), seed=1, y="new(I)")
    options = {"observe": {"y": "new(I)"}, "estimate": "beta.2", "likelihood": "poisson"}
    clean = sirph.fit(model, table, **options)
    table.loc[0, "y"] = 2
    stray = sirph.fit(model, table, **options)
    assert values(stray) == pytest.approx(values(clean))
    assert not clean.notes and "next to nobody" in stray.notes[0]


def test_a_poor_guess_of_the_background_does_not_do_away_with_the_epidemic(town, reports):
    model = town.set({"beta": 2.4, "gamma": 2, "I(0)": 70})
    table = reports(model, range(1, 34), positive="1e6*(0.013 + 2*new(I)/N)").assign(tested=1e6)
    table["positive"] = (table.positive * np.random.default_rng(0).gamma(100, 0.01, 33)).round()
    options = {"observe": {"positive": "usual + rho*new(I)/N"}, "likelihood": "betabinomial:tested"}
    fit = sirph.fit(model.set({"beta": 2.5, "I(0)": 1000}), table, estimate="beta,I(0),rho,usual", **options)
    assert [fit.estimates[name].value for name in ("beta", "usual")] == pytest.approx([2.4, 0.013], rel=0.1)
