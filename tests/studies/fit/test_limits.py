"""What the data leave open is said, and what cannot be fitted is refused."""

import pandas as pd
import pytest

import sirph
from sirph.studies.fit.optimum import search

EARLY = pd.DataFrame({"day": range(1, 16), "ill": [12, 15, 18, 22, 27, 33, 41, 50, 60, 74, 90, 110, 135, 164, 201]})
SCHOOL = {"data": "boarding_school", "observe": {"in_bed": "I"}, "estimate": "beta,gamma"}


def test_early_growth_fixes_only_the_difference(town):
    fit = sirph.fit(town, EARLY, observe={"ill": "I"}, estimate="beta,gamma", likelihood="poisson")
    assert not fit.identifiable
    growth = fit.combinations["beta - gamma"]
    assert 0.19 < growth.lower < 0.2 < growth.upper < 0.22
    assert fit.estimates["gamma"].lower == 0
    assert fit.R0.lower < 1.05 and fit.R0.upper is None
    assert any("only the combination beta - gamma" in note for note in fit.notes)


def test_a_product_leaves_its_parts_without_limits_and_R0_with_them(school):
    model = school.set(beta="1.5").set(beta="c*p").set(c=10, p=0.1)
    fit, plain = sirph.fit(model, **SCHOOL | {"estimate": "c,p,gamma"}), sirph.fit(school, **SCHOOL)
    assert [(each.lower, each.upper) for each in fit.estimates.values()][:2] == [(0, None), (0, None)]
    assert fit.combinations["c * p"].value == pytest.approx(plain.estimates["beta"].value, rel=1e-5)
    assert (fit.R0.lower, fit.R0.upper) == pytest.approx((plain.R0.lower, plain.R0.upper), rel=0.02)


@pytest.mark.parametrize("estimate", ["beta=2:3,gamma", {"beta": (2, None), "gamma": None}])
def test_an_estimate_on_its_bound(school, estimate):
    fit = sirph.fit(school, **SCHOOL | {"estimate": estimate})
    held = sirph.fit(school.set(beta=2), **SCHOOL | {"estimate": "gamma"})
    assert (fit.estimates["beta"].value, fit.estimates["beta"].lower, fit.identifiable) == (2, 2, False)
    assert fit.estimates["gamma"].value == pytest.approx(held.estimates["gamma"].value, rel=1e-5)
    assert "beta sits on its bound 2" in fit.notes[0]


def test_a_share_stops_at_1(reports):
    model = sirph.parse("A -> p*B + (1-p)*C : 0.2*A\np = 0.5\nA(0) = 100")
    table = reports(model.set({"p": 1, "A(0)": 130}), range(1, 12), seed=1, y="B")
    fit = sirph.fit(model, table, observe={"y": "B"}, estimate="p")
    assert (fit.estimates["p"].value, fit.R0.value) == (1, None)
    assert "not valid" in fit.notes[0]


def test_shares_that_add_up_past_1_give_no_optimum(reports):
    model = sirph.parse("A -> p*B + q*C + (1-p-q)*D : 0.2*A\np = 0.3\nq = 0.3\nA(0) = 100")
    table = reports(model.set({"p": 0.5, "q": 0.5, "A(0)": 130}), range(1, 12), seed=1, b="B", c="C")
    with pytest.raises(sirph.SirphError, match=r"(?s)does not converge.*is negative"):
        sirph.fit(model, table, observe={"b": "B", "c": "C"}, estimate="p,q", likelihood="poisson", starts=4)


def test_a_search_that_is_cut_short_is_refused(school, monkeypatch):
    monkeypatch.setattr(search, "_RACE_ROUNDS", 0)
    monkeypatch.setattr(search, "_POLISH_ROUNDS", 0)
    with pytest.raises(sirph.SirphError, match="does not converge"):
        sirph.fit(school, **SCHOOL)


def test_a_model_without_a_seed_is_refused(school):
    with pytest.raises(sirph.SirphError, match="do not change with beta and gamma"):
        sirph.fit(school.set({"I(0)": 0}), **SCHOOL)


def table(*counts):
    return {"data": pd.DataFrame({"t": range(len(counts)), "in_bed": counts})}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimate": "betta"}, "Did you mean beta"),
        ({"estimate": "beta,beta"}, "twice"),
        ({"estimate": []}, "nothing is named"),
        ({"estimate": 3}, "must list names"),
        ({"estimate": "beta=3:2"}, "no room"),
        ({"estimate": {"beta": 1.5}}, "not two numbers"),
        ({"estimate": "I(0)=1000:2000"}, "not valid for any"),
        ({"observe": {"inbed": "I"}}, "in_bed"),
        ({"observe": "in_bed=I"}, "must map columns"),
        ({"observe": {"in_bed": "rho*I"}}, "place in --estimate"),
        ({"likelihood": "gauss"}, "normal, poisson and negbin"),
        ({"likelihood": {"dead": "normal"}}, "observed columns"),
        ({"cumulative": True}, "is a level"),
        ({"starts": 0}, "starts is 0"),
        ({"seed": -1}, "seed"),
        ({"forecast": 1e12}, "forecast"),
        (table(1, 5), "too few reports"),
        (table(1, 5, -2, 9), "row 2.*negative"),
        (table(0.1, 0.2, 0.4, 0.3) | {"likelihood": "poisson"}, "fractions"),
        (table(1, 2, 3, 4) | {"observe": {"in_bed": "log(R)"}}, "no finite value at t = 0"),
    ],
)
def test_refusals(school, options, message):
    with pytest.raises(sirph.SirphError, match=message):
        sirph.fit(school, **SCHOOL | options)


@pytest.mark.parametrize(
    ("estimate", "expression", "message"),
    [
        ("force", "sum(I)", "force changes with"),
        ("C", "sum(I)", "is a matrix"),
        ("q", "I", "value for each group"),
        ("unused", "sum(I)", "nothing that is observed depends on unused"),
    ],
)
def test_names_that_are_no_single_number(estimate, expression, message):
    text = "groups: a, b\nC = [[8, 4], [1, 5]]\nforce = q*(C @ (I/N))\nS -> I : force*S\nI -> R : I\nq = 0.2\n"
    model = sirph.parse(text + "S(0) = 400\nI(0) = 1\nunused = 1")
    with pytest.raises(sirph.SirphError, match=message):
        sirph.fit(model, "boarding_school", observe={"in_bed": expression}, estimate=estimate)


def test_a_bumpy_profile_goes_on_from_what_another_has_found(public_series):
    model = sirph.parse("S -> I : beta*S*I/N\nI -> R : I/4\nbeta = 0.5 until T then 0.2\nN = 83e6\nS(0) = N - I")
    options = {"observe": {"Anzahl COVID-19-Fälle": "new(I)"}, "cumulative": True, "to": "2020-05-15"}
    fit = sirph.fit(model, public_series / "rki_fallzahlen_kum_tab.xlsx", estimate="beta,T,I(0)", **options)
    beta = fit.estimates["beta.1"]
    assert (fit.R0.lower, fit.R0.upper) == pytest.approx((4 * beta.lower, 4 * beta.upper), rel=1e-3)
