"""What a cut does to a model, and what is refused."""

import math

import pytest
from numpy.testing import assert_allclose

import sirph
from sirph.studies.control.cutting import cuttable
from sirph.studies.control.policy import steps

HALF = steps([0, 1000], [0.5])


@pytest.mark.parametrize(
    ("old", "new", "names", "by_hand"),
    [
        ("beta = 0.3", "beta = R0*gamma\nR0 = 3", ["R0"], "beta = 0.15"),
        ("beta = 0.3", "beta = R0*gamma\nR0 = 3", ["beta"], "beta = 0.15"),
        ("beta = 0.3", "beta = 2*b\nb = R0*gamma/2\nR0 = 3", ["beta", "R0"], "beta = 0.15"),
        ("beta = 0.3", "beta = 0.6 until 9 then 0.4", ["beta"], "beta = 0.3 until 9 then 0.2"),
        ("beta = 0.3", "beta = 0.6 until 9 then 0.4", ["beta.2"], "beta = 0.6 until 9 then 0.2"),
        ("beta = 0.3", "beta = 0.6\nat 9: beta = beta/3", ["beta"], "beta = 0.3 until 9 then 0.1"),
        ("beta = 0.3", "beta = 0.6*S", ["beta"], "beta = 0.3*S"),
        ("beta = 0.3", "beta = cut\ncut = 0.6", ["cut"], "beta = 0.3"),
        ("beta = 0.3", "beta = 0.3\nR0 = beta/gamma\nR(0) = R0/10", ["beta"], "beta = 0.15\nR(0) = 0.3"),
    ],
)
def test_each_name_is_cut_once_and_starts_stay(variant, old, new, names, by_hand):
    saved = sirph.parse(str(cuttable(variant(old, new), names).under(HALF, "A half.")))
    found, expected = (sirph.simulate(model, [0, 5, 40])["I"] for model in (saved, variant(old, by_hand)))
    assert_allclose(found, expected, rtol=1e-8)


def test_the_mean_of_a_dwell_time(variant):
    model = variant("R : gamma*I", "R after erlang(mean=10, k=3)")
    cut = cuttable(model, ["I.mean"]).under(HALF, "")
    assert_allclose(sirph.simulate(cut, [30])["I"], sirph.simulate(model.set({"I.mean": 5}), [30])["I"], rtol=1e-8)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reduce": "betta"}, "Did you mean beta"),
        ({"reduce": "I"}, "not a parameter"),
        ({"reduce": "I(0)"}, "not a parameter"),
        ({"reduce": "cut"}, "not a parameter"),
        ({"reduce": "spare"}, "no rate depends on spare"),
        ({"reduce": []}, "Name one or more"),
        ({"reduce": 3}, "Name one or more"),
        ({"at_most": 60}, "0.6 for 60%"),
        ({"at_most": 0}, "above 0"),
        ({"at_most": math.nan}, "greatest cut"),
        ({"until": math.inf}, "finite"),
        ({"until": 1e9}, "End it sooner"),
        ({"start": 100}, "before 100"),
        ({"budget": -1}, "budget"),
        ({"lockdown": 101}, "does not fit"),
        ({"lockdown": 10, "budget": 3}, "Leave out the budget"),
        ({"cap": {"I": 0.1}, "minimize": "R"}, "different aims"),
        ({"cap": "I=0.1"}, "expressions and their limits"),
        ({"cap": {"I": 0}}, "above 0"),
        ({"cap": {"J": 0.1}}, "no name J"),
        ({"cap": {"I/R": 1}}, "finite"),
        ({"minimize": "I"}, "give a cap"),
        ({"minimize": "new(I)"}, "Name a compartment"),
        ({"optimal": "no"}, "True or False"),
    ],
)
def test_bad_options(variant, options, words):
    with pytest.raises(sirph.SirphError, match=words):
        sirph.control(variant(more="spare = 1"), **{"reduce": "beta", "at_most": 0.5, "until": 100, **options})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("I(0) = 0.01", "", "nobody is infected"),
        ("gamma = 0.1", "", "gamma has no value"),
        ("I -> R", "I -> S", "does not die out"),
        ("beta*S*I/N", "beta*S", "no infection"),
        ("gamma*I", "I/(30*beta)", "cut by 1"),
    ],
)
def test_unfit_models(variant, old, new, words):
    with pytest.raises(sirph.SirphError, match=words):
        sirph.control(variant(old, new), reduce="beta", at_most=1, until=100)


def test_a_rate_of_zero_can_leave_nothing_to_control():
    with pytest.raises(sirph.SirphError):
        sirph.control(sirph.load("seirs").set({"gamma_e": 0, "S(0)": 0}), reduce="beta", at_most=0.5, until=100)
