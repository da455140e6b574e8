"""Closed models at the edges of the matrix form, and past them."""

import math

import numpy as np
import pytest
import sympy
from pytest import approx
from scipy.optimize import brentq
from scipy.special import lambertw

import sirph
from sirph.cli.main import run

SIR = "S -> I : beta*S*I/N; I -> R : gamma*I; gamma = 0.1"


def model(text):
    return sirph.parse(text.replace(";", "\n"))


def analyze(text):
    return sirph.analyze(model(text))


def says(laws, words):
    return any(words in note for note in laws.notes)


def attack_rate(R0):
    return 1 + lambertw(-R0 * math.exp(-R0)).real / R0


@pytest.mark.parametrize(
    ("R0", "infections"), [(1, 0), (0.5, 0), (1.000001, 1.9999973333364443e-06), (3, attack_rate(3))]
)
def test_a_vanishing_seed_keeps_its_digits_at_the_threshold(R0, infections):
    laws = analyze(f"S -> I : {R0}*S*I; I -> R : I")
    assert laws.infections == approx(infections, rel=1e-8, abs=0)
    assert laws.prevalence_peak.time is None
    assert says(laws, "vanishing seed")


def test_tiny_seeds_and_tiny_remainders_keep_their_digits():
    assert analyze(f"{SIR}; beta = 0.05; S(0) = 1; I(0) = 1e-15").infections == approx(1e-15, rel=1e-9)
    assert analyze(f"{SIR}; beta = 0.1; S(0) = 1; I(0) = 1e-16").infections == approx(math.sqrt(2e-16), rel=1e-6)
    assert analyze(f"{SIR}; beta = 5; S(0) = 0.999; I(0) = 0.001").final["S"] == approx(
        0.999 * math.exp(-50), rel=1e-12
    )


def test_the_immune_count_as_susceptible_for_r0_alone():
    laws = analyze(f"{SIR}; beta = 0.2; S(0) = 699; I(0) = 1; R(0) = 300")
    assert (laws.R0.value, laws.R_initial, laws.herd_immunity) == approx((2, 1.398, 0.5))
    assert laws.overshoot == approx(500 - laws.final["S"])


def test_the_classic_peaks_and_final_size_by_lambert():
    laws = sirph.analyze(sirph.load("sir"))
    R, s, i = 2.574, 0.99, 0.01
    at_peak = -lambertw(-2 * R * s * math.exp(-1 - R * (s + i)), -1).real / (2 * R)
    assert laws.incidence_peak.value == approx(0.2574 * at_peak * laws.Y_at(at_peak), rel=1e-9)
    values = {sympy.Symbol(name): x for name, x in {"beta": 0.2574, "gamma": 0.1, "S(0)": s, "I(0)": i}.items()}
    assert float(laws.formulas["final_susceptible"].subs(values)) == approx(laws.final["S"])
    assert float(laws.formulas["Y_peak"].subs(values)) == approx(laws.peaks["I"].value)


def test_a_counter_holds_nobody():
    laws = analyze("S' = -b*S*I/N; I' = b*S*I/N - g*I; R' = g*I; C' = b*S*I/N; b = .3; g = .1; S(0) = 995; I(0) = 5")
    assert laws.compartments.counters == ["C"]
    assert laws.final["C"] == approx(laws.infections) == approx(995 - laws.final["S"])


def test_a_reservoir_is_an_infected_class():
    laws = analyze("S -> I : (b*I + c*W)*S; -> W : a*I; W -> : d*W; I -> R : g*I")
    a, b, c, d, g = sympy.symbols("a b c d g")
    assert laws.kind == "sir-ph"
    assert sympy.simplify(laws.R0.formula - b / g - a * c / (g * d)) == 0


def test_missing_values_leave_the_numbers_that_do_not_need_them():
    laws = analyze("S -> E : beta*S*I/N; E -> I : sigma*E; I -> R : gamma*I; beta = .3; gamma = .1")
    assert (laws.R0.value, laws.infections) == approx((3, attack_rate(3)))
    assert laws.growth_rate is laws.peaks is laws.generation_time.mean is None


def test_no_number_comes_from_a_made_up_value():
    laws = analyze("S -> A : 5*S*A; S -> B : b*S*B; A -> R : A; B -> R : B")
    assert str(laws.R0.formula) == "Max(5, b)"
    assert laws.R0.value is laws.herd_immunity is laws.R_initial is laws.growth_rate is None
    laws = analyze("S -> I : 0.01*beta*S*I; I -> R : I")
    assert laws.infections is laws.herd_immunity is laws.final is laws.Y.peak is None


@pytest.mark.parametrize(
    ("flows", "culprit"),
    [
        ("S -> I : .3*S*I/N; I -> R : .1*I; I -> D : .05*I; N = S + I + R", "line 1"),
        ("S -> I : .0003*S*I/(1 + .01*I); I -> R : .1*I", "line 1"),
        ("S -> I : .3*S*I/N; I -> R : min(.1*I, 20)", "line 2"),
        ("S -> I : .3*S*I/N + 1e-4*S; I -> R : .1*I", "line 1"),
        ("S -> I : b*S*I/N; I -> R : .1*I; b = .12*(1 + .9*cos(2*pi*t/365 + 3))", "gradually"),
        ("S -> I : b*S*I/N; I -> R : .1*I; b = .3; when I > 50: b = .05; when I < 10: b = .3", "event"),
        ("S -> I : .3*S*I/N; S -> J : .2*S*J/N; I -> R : .1*I; J -> R : .1*J; J(0) = 9", "strains"),
    ],
)
def test_outside_the_form_the_cause_is_named_and_the_end_is_simulated(flows, culprit):
    text = f"{flows}; S(0) = 999; I(0) = 1"
    laws, path = analyze(text), sirph.simulate(model(text), [*np.arange(0, 1500, 0.02), 4e5])
    assert laws.kind == "general" and says(laws, culprit)
    assert laws.final["R"] == approx(path.R[-1].item(), rel=1e-7)
    assert laws.peaks["I"].value == approx(path.I.max().item(), rel=2e-3)
    assert laws.Y is laws.agreement is None


@pytest.mark.parametrize("arrival", ["at 30: I = 1", "-> I : 0 until 30 then 1 until 31 then 0"])
def test_cases_that_arrive_later_are_no_vanishing_seed(arrival):
    laws = analyze(f"{SIR}; beta = .3; N = 1000; S(0) = 1000; {arrival}")
    assert 60 < laws.prevalence_peak.time < 75
    assert not says(laws, "vanishing")


def test_a_vanishing_seed_outlasts_every_schedule():
    laws = analyze(f"{SIR}; beta = .3 until 20 then .05 until 50 then .2")
    assert [period.R0 for period in laws.periods] == approx([3, 0.5, 2])
    assert laws.infections == approx(attack_rate(2))
    assert laws.prevalence_peak.value == approx(0.5 - math.log(2) / 2)


def test_a_second_wave_after_a_long_lockdown_is_found():
    text = f"{SIR}; beta = .3 until 10 then 0 until 900 then .3; S(0) = 9999; I(0) = 1"
    laws = analyze(text)
    assert laws.prevalence_peak.time > 1300
    assert laws.final["R"] == approx(sirph.simulate(model(text), [3000]).R.item(), rel=1e-8)
    assert laws.person_time["I"] == approx(10 * laws.final["R"])


@pytest.mark.parametrize("exit", ["", "I -> R : 0*I", "I -> J : I; J -> I : J", "I -> R : (.1 until 9 then 0)*I"])
def test_the_infected_need_a_way_out(exit):
    text = f"S -> I : .3*S*I/N; {exit}; S(0) = 99; I(0) = 1"
    with pytest.raises(sirph.SirphError, match="no way out of I"):
        analyze(text)
    assert sirph.simulate(model(text), [1000]).S.item() < 1e-6


def test_no_r0_without_a_derivative_or_an_infection(tmp_path, capsys):
    laws = analyze("S -> I : .3*S*I^0.9/N; I -> R : .1*I; S(0) = 99; I(0) = 1")
    assert laws.R0.value is None and says(laws, "no finite derivative")
    (tmp_path / "decay.sir").write_text("A -> B : A\nA(0) = 1")
    assert run(["analyze", str(tmp_path / "decay.sir")]) == 0
    assert "no infection" in capsys.readouterr().out


def test_extinction_is_that_of_the_branching_process():
    starts = "; S(0) = 999_997; I(0) = 3"
    assert analyze(f"{SIR}; beta = .25{starts}").extinction_probability == approx((0.4 / 0.999997) ** 3)
    assert analyze(f"{SIR}; beta = .05{starts}").extinction_probability == 1
    each = brentq(lambda q: q - (1 + 2 * 0.999997 * (1 - q) / 3) ** -3, 0, 0.9)
    erlang = analyze(f"S -> I : .4*S*I/N; I -> R after erlang(mean=5, k=3){starts}")
    assert erlang.extinction_probability == approx(each**3)
    assert analyze(f"S -> I : .3*S*I^2/N; I -> R : .1*I{starts}").extinction_probability is None
    assert sirph.analyze(sirph.load("sir")).extinction_probability is None


def ladder(classes):
    lines = [f"S -> I1 : S*({' + '.join(f'b{k}*I{k}' for k in range(1, classes + 1))})"]
    for k in range(1, classes + 1):
        lines += [f"I{k} -> R : g{k}*I{k}", f"b{k} = {0.1 + k / 200}", f"g{k} = {0.05 + k / 900}"]
        lines += [f"I{k - 1} -> I{k} : u*I{k - 1}", f"I{k} -> I{k - 1} : d*I{k}"] * (k > 1)
    return ";".join([*lines, "u = 1; d = 0.3; S(0) = .99; I1(0) = .01"])


def test_fifty_classes_with_loops_get_a_formula():
    laws = analyze(ladder(50) + "".join(f"; I{k} -> I{k - 5} : d*I{k}" for k in range(10, 51, 10)))
    assert laws.R0._formula.names >= {"b1", "b50", "u", "d"}
    assert "long formula" in repr(laws)


def test_past_the_bound_there_is_a_number_and_a_note():
    moves = [f"I{j} -> I{k} : m{j}_{k}*I{j}; m{j}_{k} = .1" for j in range(1, 15) for k in range(1, 15) if j != k]
    laws = analyze(";".join([ladder(14), *moves]))
    assert laws.R0.value > 1 and laws.R0.formula is None
    assert says(laws, "bound on size")


@pytest.mark.parametrize(
    "ask",
    [
        lambda laws: laws.Y_at(0.01),
        lambda laws: laws.susceptible_at(0.9, branch="rising"),
        lambda laws: laws.susceptible_at(0.1, branch="up"),
        lambda laws: laws.invariant_at({"S": 0.5}),
        lambda laws: laws.person_time_between(3, 1),
        lambda laws: laws.R0_from(growth_rate=-1),
        lambda laws: laws.R0_from(),
    ],
)
def test_questions_off_the_orbit_are_refused(ask):
    with pytest.raises(sirph.SirphError):
        ask(sirph.analyze(sirph.load("sir")))


def test_stiff_and_slow_epidemics_get_their_peaks():
    stiff = analyze("S -> E : .3*S*I/N; E -> I : 1e9*E; I -> R : .1*I; S(0) = 999990; I(0) = 10")
    assert stiff.prevalence_peak.value == approx(stiff.Y.peak, rel=1e-6)
    slow = analyze("S -> I : 1.0001*S*I/N; I -> R : I; S(0) = 1e9; I(0) = 1")
    assert slow.prevalence_peak.value == approx(slow.Y.peak, rel=1e-6)
    assert slow.prevalence_peak.time > 1e4 and "1.0001" in repr(slow)


def test_a_seed_in_a_ward_starts_no_epidemic():
    text = "S -> I : .3*S*I/N; I -> H : .1*I; H -> R : H; S(0) = 999; H(0) = 1"
    laws = analyze(text)
    assert (laws.infections, laws.Y.peak, laws.overshoot, laws.final["R"]) == approx((0, 0, 0, 1))
    assert analyze(f"{text}; infected: I").infections > 900


def test_an_event_that_clears_the_infected_ends_the_epidemic():
    text = f"{SIR}; beta = .3; N = 1000; S(0) = 999; I(0) = 1; at 5: I = 0"
    assert analyze(text).final["S"] == approx(sirph.simulate(model(text), [5]).S.item())


def test_the_susceptible_may_be_left_as_a_remainder():
    laws = analyze("I' = b*S*I/N - g*I; R' = g*I; S = N - I - R; N = 1000; b = .3; g = .1; I(0) = 1")
    assert laws.final == approx(analyze(f"{SIR}; beta = .3; S(0) = 999; I(0) = 1").final)
    assert analyze("I' = .4*(1 - I)*I - .1*I; I(0) = .01").equilibria[1].state == approx({"S": 0.25, "I": 0.75})
    assert analyze("I' = .4*I*(1 - I/N) - .1*I; N = 1000; I(0) = 1").equilibria[1].state["I"] == approx(750)
    immune = analyze("S' = -.2*S*I; I' = .2*S*I - .1*I; R = 1 - S - I; S(0) = .69; I(0) = .01")
    assert (immune.R0.value, immune.R_initial, immune.final["R"] + immune.final["S"]) == approx((2, 1.38, 1))
    ross = analyze("x' = .3*y*(1 - x) - .05*x; y' = .15*x*(1 - y) - .1*y; x(0) = .01")
    assert (ross.R0.value, ross.compartments.susceptible) == (approx(3), ["S_x", "S_y"])
    assert model("x' = x*(1 - x); x(0) = .1").compartments == ("x",)


def test_vaccination_on_one_day_keeps_the_closed_forms():
    text = f"{SIR}; beta = .3; S(0) = 9999; I(0) = 1; at 10: S -> R : 0.3*S"
    laws = analyze(text)
    assert laws.kind == "sir-ph"
    assert laws.final["S"] == approx(sirph.simulate(model(text), [2000]).S.item(), rel=1e-8)


def test_an_enormous_r0_infects_everyone():
    assert analyze(f"{SIR}; beta = 1e20; S(0) = 99; I(0) = 1").infections == 99


def test_a_total_with_its_own_equation_says_who_r0_leaves_out():
    text = "S' = -.3*S*I/N; I' = .3*S*I/N - .1*I; N' = -.01*I; S(0) = 699; I(0) = 1"
    assert says(analyze(f"{text}; N(0) = 1000"), "takes the rest as immune")
    assert not says(analyze(f"{text}; N(0) = 700"), "takes the rest as immune")
