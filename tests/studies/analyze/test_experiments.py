"""Each figure is the outcome of its experiment, and the advice on the screen works when it is followed."""

import re

import numpy as np
import pytest

import sirph

RATES = "b = 0.6; g = 0.2; m = 0.01; S(0) = 9990; I(0) = 10"
DEATHS = "S -> : m*S; I -> : m*I; R -> : m*R"
OPEN = f"-> S : m*1e4; S -> I : b*S*I/1e4; I -> R : g*I; {DEATHS}; {RATES}"
CLOSED = f"S -> I : b*S*I/1e4; {RATES}"


def parse(text):
    return sirph.parse(text.replace("; ", "\n"))


def analyze(text):
    return sirph.analyze(parse(text))


def following_advice(text, words):
    """The laws before and after adding the line that the first screen gives in the note with these words."""
    laws = analyze(text)
    [note] = [note for note in laws.notes if words in note]
    assert " ".join(note.split()[:4]) in str(laws)
    return laws, analyze(f"{text}; {re.search(r'declare (.*)[.]$', note)[1]}")


def test_a_ward_can_be_declared_recovered_and_the_recovered_a_ward():
    before, after = following_advice(f"{CLOSED}; I -> X : g*I; X -> Y : X/9", "taken as infected")
    assert (before.compartments.infected, after.compartments.infected) == (["I", "X"], ["I"])
    before, after = following_advice(f"{CLOSED}; I -> R : g*I; R -> Y : R/9", "by the name")
    assert (before.compartments.infected, after.compartments.infected) == (["I"], ["I", "R"])
    assert after.prevalence_peak.value > before.prevalence_peak.value


def test_a_group_at_low_risk_can_be_declared_vaccinated():
    before, after = following_advice(f"{OPEN}; S -> L : 0.02*S; L -> I : 0.1*b*L*I/1e4; L -> : m*L", "unvaccinated")
    assert (before.R0_naive, after.R0_naive) == pytest.approx((before.R0.value, 0.6 / 0.21))
    assert after.R0.value == pytest.approx(before.R0.value)


def test_a_traced_contact_can_be_declared_a_case_and_a_silent_case_traced():
    text = f"{CLOSED}; I -> R : g*I; S -> Q : k*S*I/1e4; Q -> W : Q/14; k = 0.2"
    before, after = following_advice(text, "taken as no infection")
    lost = 9990 - before.final["S"]
    assert (before.infections, after.infections) == pytest.approx((0.75 * lost, lost))
    before, after = following_advice(f"S -> p*I + (1 - p)*Q : b*S*I/1e4; I -> R : g*I; p = 0.75; {RATES}", "traced")
    lost = 9990 - before.final["S"]
    assert (before.infections, after.infections) == pytest.approx((lost, 0.75 * lost))


def test_a_share_with_no_value_can_be_declared_a_product():
    before, after = following_advice("S' = -k*S*V; I' = k*S*V - e*I; V' = b*e*I - c*V", "hold people")
    assert [laws.populations[0].compartments for laws in (before, after)] == [["S", "I", "V"], ["S", "I"]]


def test_a_declared_susceptible_class_is_not_infected_by_its_own_news():
    text = f"{OPEN}; S -> A : 5*S*A/1e4; A -> S : A; A -> I : 0.5*b*A*I/1e4; A -> : m*A; A(0) = 1"
    laws = analyze(f"{text}; susceptible: S, A")
    assert laws.compartments.infected == ["I"]
    assert laws.R0.value == pytest.approx(0.6 / 0.21 * (0.202 + 0.5 * 0.798))


def test_ageing_is_no_vaccination():
    laws = analyze(f"{OPEN}; S -> Old : a*S; I -> Old : a*I; R -> Old : a*R; Old -> : m*Old; a = 0.01")
    assert laws.R0_naive == laws.R0.value == pytest.approx(0.5 * 0.6 / 0.22)


def test_vaccination_of_the_newborn_is_undone():
    laws = analyze(OPEN.replace("-> S : m*1e4", "-> S : (1 - p)*m*1e4; -> P : p*m*1e4; P -> : m*P; p = 0.5"))
    assert (laws.R0_naive, laws.herd_immunity) == pytest.approx((0.6 / 0.21, 0.65))
    assert laws.critical_vaccination["p"].value == pytest.approx(0.65)


def test_the_herd_immunity_brings_R0_to_one_where_infection_saturates():
    text = "-> S : 10; S -> : 0.01*S; S -> I : 0.002*S*I/(1 + 0.005*S); I -> : 0.1*I; S(0) = 1000; I(0) = 1"
    laws = analyze(text)
    left = 1000 * (1 - laws.herd_immunity)
    assert 0.002 * left / (1 + 0.005 * left) / 0.1 == pytest.approx(1)
    assert "herd_immunity" not in laws.formulas


def test_outcomes_are_those_of_all_cases_under_the_rates_that_they_meet():
    laws = analyze(f"{CLOSED}; I -> (1 - f)*R + f*D : g*I; f = 0.2 until 15 then 0.01")
    assert laws.outcomes["D"] == pytest.approx(laws.final["D"] / (laws.infections + 10))


@pytest.mark.parametrize(
    "text",
    [
        "S -> I : 0.5*S*I/N; I -> R : 0.1*I + 0.5*min(I, 20); S(0) = 9900; I(0) = 100",
        "S -> I : 0.5*S*I/N; I -> R : 0.1*I + 0.5*min(I, 8); S(0) = 9900; I(0) = 4",
        "-> S : 100; S -> : 0.1*S; S -> I : 0.01*S*I; I -> : I; S(0) = 50; I(0) = 2",
        "S -> I : 0.25*S*I/N; I -> R : 0.2*I; S(0) = 700; I(0) = 300",
    ],
)
def test_early_extinction_is_left_out_where_the_branching_process_does_not_hold(text):
    assert analyze(text).extinction_probability is None


def test_early_extinction_is_given_where_it_does():
    assert analyze(OPEN.replace("I(0) = 10", "I(0) = 2")).extinction_probability == pytest.approx(0.35**2, rel=1e-2)


def test_a_number_is_given_only_if_its_expression_lacks_the_missing_names():
    laws = analyze("S -> I : 0.6*(0.5 if temp > 20 else 1)*S*I/N; I -> R : 0.2*I; S(0) = 990; I(0) = 10")
    assert (laws.R0.value, laws.infections, laws.herd_immunity) == (None, None, None)
    assert [float(laws.R0.formula.subs("temp", temp)) for temp in (10, 25)] == pytest.approx([3, 1.5])
    text = "S -> E : 0.6*S*I/N; E -> I : sigma*E; I -> R : 0.2*I; S(0) = 990; I(0) = 10"
    laws, known = analyze(text), analyze(f"{text}; sigma = 3")
    assert (laws.R0.value, laws.infections) == pytest.approx((known.R0.value, known.infections))
    assert (laws.growth_rate, laws.person_time["E"]) == (None, None)


def test_with_symbols_only_every_population_is_present_and_the_condition_is_stated():
    laws = analyze(
        "S -> I : a*S*Y; I -> S : g*I; -> X : r*X*(1 - X/K); X -> : d*X; X -> Y : c*X*I; Y -> : d*Y; S(0) = 1"
    )
    at = {"a": 2, "g": 1, "r": 4, "d": 1, "K": 8, "c": 3}
    assert float(laws.R0.formula.subs(at)) == pytest.approx(6)
    assert any("r > d" in note for note in laws.notes)


def test_a_formula_holds_at_other_values_than_0_and_1():
    text = "-> S : m*(1 - p); -> V : m*p; V -> S : w*V; S -> I : b*S*I; I -> R : g*I; V -> : m*V; " + DEATHS
    laws = analyze(f"{text}; m = 0.02; p = 1; w = 0.02; b = 5; g = 0.98; S(0) = 0.99; I(0) = 0.01")
    assert float(laws.R0.formula.subs({"m": 0.03, "p": 0.5, "w": 0.02, "b": 4, "g": 0.97})) == pytest.approx(2.8)
    laws = sirph.analyze(parse(OPEN).set(m=0))
    assert float(laws.R0.formula.subs({"b": 3, "g": 1, "m": 1})) == pytest.approx(1.5)


def test_the_equilibria_hold_the_one_that_the_run_reaches():
    text = "-> S : 0.005*S*(1 - S/5e4)*(S/800 - 1); S -> I : 1.8e-8*S*I; I -> : 7.4246e-4*I; S(0) = 1e5; I(0) = 1000"
    model = parse(text)
    end = sirph.simulate(model, [0, 1e6])
    assert sirph.analyze(model).equilibria[-1].state == pytest.approx({name: float(end[name][-1]) for name in "SI"})


def test_breeding_that_just_makes_up_for_deaths_leaves_the_state_to_the_start():
    hosts = "S -> I : 0.2*S*Y/100; I -> R : 0.1*I; S(0) = 100"
    vectors = "-> L : 0.2*(X + Y); L -> X : 0.1*L; L -> : 0.1*L; X -> Y : 0.3*X*I/100; X -> : 0.1*X; Y -> : 0.1*Y"
    laws = analyze(f"{hosts}; {vectors}; L(0) = 0; X(0) = 300")
    # L + 2*X is kept, and L = X at rest.
    assert laws.R0.value == pytest.approx(np.sqrt(2 * 3 * 2))


def test_only_a_backward_bifurcation_is_called_so():
    def notes(force):
        text = f"-> S : 1; S -> : S; S -> I : {force}*S*I; I -> : I; S(0) = 1; I(0) = 0.1"
        return " ".join(analyze(text).notes)

    assert "is backward" in notes("0.9*(1 + 5*I)")
    hysteresis = notes("1.1*(1 - 2*I + 30*I^2)")
    assert "can persist below" in hysteresis
    assert "backward" not in hysteresis


def test_below_the_threshold_the_infected_halve_in_the_halving_time():
    model = parse(f"{CLOSED}; I -> R : 0.8*I").set({"I(0)": 1e-6, "S(0)": 1e4})
    time = sirph.analyze(model).halving_time
    assert float(sirph.simulate(model, [0, time])["I"][-1]) == pytest.approx(5e-7)


def test_a_disease_free_state_is_found_across_many_decades():
    growth = "r*F/(4 + F)"
    food = f"F' = 0.2*(100 - F) - 5e-7*{growth}*n; F(0) = 100; r = 0.7"
    laws = analyze(f"{food}; n' = ({growth} - 0.2 - d*p)*n; m' = d*n*p - 2*m; p' = 160*m - 0.2*p; d = 1e-9; n(0) = 1e7")
    assert laws.equilibria[0].state == pytest.approx({"F": 1.6, "n": 98.4 / 5e-7, "m": 0, "p": 0})


@pytest.mark.parametrize(
    ("more", "words"),
    [("R -> I : 0.01*R; removed: R", "R is infected despite"), ("susceptible: S, R", "R is declared susceptible, but")],
)
def test_a_declaration_that_the_flows_contradict_is_noted(more, words):
    assert any(words in note for note in analyze(f"{OPEN}; {more}").notes)
