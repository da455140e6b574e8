"""Several susceptible classes and dwell times, and the adjustments of a contact matrix."""

import math

import numpy as np
import pytest
import sympy
from pytest import approx
from scipy.optimize import brentq

import sirph
from sirph.cli.main import run

AGES = """groups: young, old
C = [[8, 4], [1, 5]]
S -> I : q * S * (C @ (I / N))
I -> R : gamma * I
q = 0.05
gamma = 0.2
S(0) = [199990, 800000]
I(0) = [10, 0]
"""
LEMMA = """A -> E : 0.1*A*I
B -> E : 0.4*B*I
C -> E : 1.5*C*I
E -> I : 0.3*E
I -> R : 0.2*I
A(0) = 0.5
B(0) = 0.4
C(0) = 0.0999
I(0) = 0.0001
"""


def test_a_row_is_the_group_that_makes_the_contacts():
    model = sirph.parse(AGES)
    laws, end = sirph.analyze(model), sirph.simulate(model, [2000])
    assert laws.R0.value == approx(2.25)
    assert approx(np.array([[2, 1], [0.25, 1.25]])) == laws.matrices.K
    assert [part.cases for part in laws.classes.values()] == approx([3, 1.5])
    assert laws.classes["S[old]"].attack_rate == approx(end["R[old]"].item() / 800000, rel=1e-8)
    assert laws.Y is None


def test_groups_that_the_seeds_cannot_reach_stay_untouched():
    laws = sirph.analyze(sirph.parse(AGES).set(C=[[8, 4], [0, 9]]))
    assert laws.final["R[old]"] == 0
    assert laws.final["R[young]"] > 1e5


def test_an_empty_group_adds_nothing():
    laws = sirph.analyze(sirph.parse(AGES).set({"S(0)": [999, 0], "I(0)": [1, 0]}))
    assert (laws.R0.value, laws.final["R[young]"], laws.final["R[old]"]) == approx((2, 797.1540995973661, 0))
    assert laws.classes["S[old]"].attack_rate is None


def test_each_class_keeps_its_invariant():
    model = sirph.parse(AGES)
    row = sirph.simulate(model, [40]).isel(t=0)
    later = model.set({f"{name}(0)": [row[f"{name}[{g}]"].item() for g in model.groups] for name in "SIR"})
    first, second = ([part.invariant for part in sirph.analyze(m).classes.values()] for m in (model, later))
    assert first == approx(second, rel=1e-9)


def test_proportional_susceptibility_follows_one_scalar_equation():
    model = sirph.parse(LEMMA)
    laws, path = sirph.analyze(model), sirph.simulate(model, np.arange(0, 300, 0.01))
    s, rates, lemma = np.array([0.5, 0.4, 0.0999]), np.array([0.1, 0.4, 1.5]), laws.susceptibility
    spent = brentq(lambda total: 1 - s @ np.exp(-rates * total) - 0.2 * total, 1e-3, 10)
    assert lemma.exposure == approx(1.5 * spent)
    assert [part.R for part in laws.classes.values()] == approx(rates / 0.2)
    assert lemma.mean_at_start > lemma.mean_at_peak > lemma.mean_at_end
    peak = path.isel(t=int(np.argmax((path.E + path.I).values)))
    assert laws.Y.peak == approx((peak.E + peak.I).item(), rel=1e-7)
    assert np.array([peak.A, peak.B, peak.C]) @ rates / 0.2 == approx(1, abs=1e-4)
    assert lemma.herd_immunity == approx(1 - (peak.A + peak.B + peak.C).item(), abs=2e-4)
    assert lemma.herd_immunity < laws.herd_immunity


def test_two_classes_spelt_out_give_a_square_root():
    flows = [f"S{k} -> I{k} : S{k}*(b{k}1*I1 + b{k}2*I2)/N{k}\nI{k} -> R{k} : g*I{k}\nS{k}(0) = N{k}" for k in (1, 2)]
    formula = sirph.analyze(sirph.parse("\n".join(flows))).R0.formula
    values = {"b11": 0.3, "b12": 0.1, "b21": 0.05, "b22": 0.2, "g": 0.1}
    assert float(formula.subs(values)) == approx(max(np.linalg.eigvals([[3, 1], [0.5, 2]])))


def test_groups_dwell_times_and_schedules_work_together():
    model = sirph.load("seir_ages").set(q="0.035 until 80 then 0.01 until 120 then 0.03")
    laws, end = sirph.analyze(model), sirph.simulate(model, [3000])
    assert laws.final["D[elderly]"] == approx(end["D[elderly]"].item(), rel=1e-8)
    assert laws.generation_time.mean == approx(4 + 3.75)
    assert list(laws.peaks) == [f"{name}[{group}]" for name in "EI" for group in model.groups]


def test_formulas_keep_the_mean_of_a_dwell_time():
    beta, L, T, mu = sympy.symbols("beta L T mu")
    text = "S -> E : beta*S*I/N\nE -> I after erlang(mean=L, k=3)\nI -> R after lognormal(mean=T, sd=2)\nT = 5"
    assert sirph.analyze(sirph.parse(text)).R0.formula == beta * T
    competing = sirph.analyze(sirph.parse(text + "\nE -> R : mu*E")).R0.formula
    assert sympy.simplify(competing - beta * T / (1 + mu * L / 3) ** 3) == 0


def test_r0_from_a_doubling_time_follows_the_generation_time():
    laws = sirph.analyze(sirph.load("seir"))
    rate = math.log(2) / 3
    assert laws.R0_from(doubling_time=3) == approx((1 + 5.2 * rate) * (1 + 7 * rate))


def test_balancing_makes_contacts_reciprocal():
    model = sirph.adjust(sirph.parse(AGES).set(C=[[8, 6], [1, 5]]), balance="C")
    assert "C = [[8, 5],\n    [1.25, 5]]" in str(model)


@pytest.mark.parametrize("name", ["q", "C", "gamma"])
def test_any_parameter_scales_to_a_target(name):
    model = sirph.parse(AGES)
    assert sirph.analyze(sirph.adjust(model, scale=name, R0=1.3)).R0.value == approx(1.3, rel=1e-12)
    assert sirph.analyze(sirph.adjust(model, scale=name, doubling_time=2)).doubling_time == approx(2, rel=1e-10)


def test_a_whole_schedule_scales_and_the_model_is_saved(tmp_path):
    assert run(["adjust", "sidarthe_italy", "--scale", "α", "--R0", "3", "--out", str(tmp_path / "m.sir")]) == 0
    periods = sirph.analyze(sirph.load(tmp_path / "m.sir")).periods
    assert approx(3) == periods[0].R0 and periods[1].R0 > 1.7


@pytest.mark.parametrize(
    "options", [{}, {"scale": "q"}, {"R0": 2}, {"balance": "q"}, {"scale": "qq", "R0": 2}, {"scale": "I(0)", "R0": 9}]
)
def test_an_unclear_or_impossible_adjustment_is_refused(options):
    with pytest.raises(sirph.SirphError):
        sirph.adjust(sirph.parse(AGES), **options)


@pytest.mark.parametrize("name", ["sidarthe_italy", "seir_ages", "sirv", "sirs"])
def test_the_picture_has_labelled_axes(name):
    panels = sirph.plot(sirph.analyze(sirph.load(name))).axes
    assert len(panels) == (2 if name in ("seir_ages", "sirs") else 1)
    assert all(axes.get_xlabel() and axes.get_ylabel() for axes in panels)
