"""Equations in which a loss and its gains are not written alike."""

import warnings
from math import exp

import pytest
from scipy.optimize import brentq

import sirph

START = "; b = 0.5; g = 0.2; S(0) = 690; I(0) = 10; R(0) = 300"


def analyze(text):
    return sirph.analyze(sirph.parse(text.replace("; ", "\n")))


@pytest.mark.parametrize(
    ("equations", "R0", "infected", "removed"),
    [
        ("I' = b*S*I/N - g/(1-p)*I; R' = g*I; D' = p*g/(1-p)*I; p = 0.3", 1.75, "I", "RD"),
        ("I' = b*S*I/N - g*I; H' = h*I - H/10; R' = (g-h)*I + H/10; h = 0.02", 2.5, "IH", "R"),
        ("I' = b*S*I/N - g*I; R' = p*g*I; D' = q*g*I; p = 0.98; q = 0.02", 2.5, "I", "RD"),
        ("I' = c*S*(I+A)/N - g*I; A' = (b-c)*S*(I+A)/N - g*A; R' = g*(I+A); c = 0.1", 2.5, "IA", "R"),
        ("I' = 0.7*b*S*(I+A)/N - g*I; A' = q*b*S*(I+A)/N - g*A; R' = g*(I+A); q = 0.3", 2.5, "IA", "R"),
    ],
)
def test_gains_that_add_up_to_the_loss_keep_the_matrix_form(equations, R0, infected, removed):
    force = "(I+A)" if "A" in infected else "I"
    laws = analyze(f"S' = -b*S*{force}/N; {equations}{START}")
    expected = brentq(lambda z: z - 690 * (1 - exp(-R0 * (z + 10) / 1000)), 0, 690)
    assert (laws.kind, laws.R0.value, laws.infections) == ("sir-ph", pytest.approx(R0), pytest.approx(expected))
    assert ({*laws.compartments.infected}, {*laws.compartments.removed}) == ({*infected}, {*removed})


def test_terms_that_are_equal_only_by_value_get_a_warning():
    text = f"S' = -b*S*I/1000; I' = b*S*I/1000 - g*I; R' = p*I; D' = q*I; p = 0.19; q = 0.01{START}"
    with pytest.warns(UserWarning, match="leaves out R and D"):
        analyze(text)
    with warnings.catch_warnings(action="error"):
        analyze(f"{text}; counters: R, D")


def test_an_undefined_total_without_the_recovered_gets_a_warning():
    text = "S' = -b*S*I/N; I' = b*S*I/N - g*I; b = 0.5; g = 0.2; S(0) = 990; I(0) = 10"
    with pytest.warns(UserWarning, match=r"it is S \+ I"):
        analyze(text)
    with warnings.catch_warnings(action="error"):
        analyze(f"{text}; N = 1000")


def test_vaccinating_the_recovered_does_not_make_them_a_ward():
    laws = analyze(f"S -> I : b*S*I/N; I -> R : g*I; S -> V : v*S; R -> W : v*R; v = 0.01{START}")
    assert list(laws.compartments.infected) == ["I"]


def test_an_open_epidemic_that_burns_out_promises_no_waves():
    laws = analyze(f"S -> E : b*S*I/N; E -> S : E/20; E -> I : E/5; I -> R : g*I{START}")
    assert laws.final and not any("waves" in note for note in laws.notes)


def test_a_fatality_that_rises_with_the_load_is_a_split_of_the_exit():
    wards = "H' = g*I - H/9; R' = (1-f)*H/9; D' = f*H/9; f = 0.1 + 0.3*H/(H + 50)"
    laws = analyze(f"S' = -b*S*I/N; I' = b*S*I/N - g*I; {wards}{START}")
    assert (laws.R0.value, {*laws.compartments.removed}) == (pytest.approx(2.5), {"R", "D"})


@pytest.mark.parametrize("waning", ["", "; R -> S : w*R; w = 0"])
def test_a_branch_whose_rate_is_zero_stays_in_the_closed_forms(waning):
    laws = analyze(f"S -> I : b*S*I/N; I -> R : g*I; I -> Q : q*I; Q -> R : Q/9; q = 0{waning}{START}")
    assert (laws.kind, {*laws.compartments.infected}) == ("sir-ph", {"I", "Q"})
    assert float(laws.R0.formula.subs({"b": 3, "g": 1, "q": 1})) == 1.5


def test_of_two_sinks_with_one_equation_the_recovered_hold_the_people():
    assert analyze(f"S' = -b*S*I/N; I' = b*S*I/N - g*I; Cum' = g*I; R' = g*I{START}").compartments.removed == ["R"]


def test_two_sinks_with_one_equation_get_a_warning_where_the_choice_matters():
    text = f"S' = -b*S*I/N; I' = b*S*I/N - g*I; Cum' = g*I; R' = g*I; N = 1000{START}".replace("R", "Z")
    with pytest.warns(sirph.SirphWarning) as caught:
        analyze(text)
    assert any("same equation" in str(warning.message) for warning in caught)
    assert analyze(f"{text}; counters: Cum").R0.value == pytest.approx(2.5)
