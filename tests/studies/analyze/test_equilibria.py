import numpy as np
import pytest
from open_models import (
    AGES,
    DEATH_AFTER_A_STAY,
    DENGUE,
    SUPERINFECTION,
    VACCINATED_AT_BIRTH,
    endemic,
    model,
    says,
    sir,
    steady,
)
from pytest import approx

import sirph
from sirph.structure.layout import Layout
from sirph.structure.network import Network
from sirph.structure.scenario import prepare

FIGURE_1 = {"S": 0.273280929175782, "I": 0.14843928235661566, "R": 0.5782797884676023}
PRINTED = (
    "S' = L - (L + gs)*S + gr*R - b*S*I + S*nu*I; I' = I*(b*S - g - nu - L) + I*nu*I;"
    "R' = gs*S + g*I - (gr + L)*R + R*nu*I; L = 0.1; b = 5; g = 0.5; gr = 1/6; gs = 0.01; nu = 0.9; I(0) = 1e-6"
)


def test_the_three_approximations_have_one_endemic_state_each():
    found = sirph.analyze(sirph.load("sirs_varying")).approximations
    assert found["scaled"][1].state == approx(FIGURE_1)
    assert [e.state["I"] for e in found["first"]] == approx([0, 0.058])
    assert [e.state["I"] for e in found["intermediate"]] == approx([0, 0.0889368494268])
    assert found["scaled"][1].population_growth == approx(-0.9 * FIGURE_1["I"])


@pytest.mark.parametrize("start", ["1 - 1e-6", "1"])
def test_the_scaled_equations_as_printed_are_judged_on_the_simplex(start):
    laws = steady(model(f"{PRINTED}; S(0) = {start}"))
    assert [(e.state, e.stable) for e in endemic(laws)] == [(approx(FIGURE_1), True)]
    assert laws.R0.value == approx(3.21285140562249)


def test_phases_written_out_for_fractions_are_added_up_again():
    laws = sirph.analyze(DEATH_AFTER_A_STAY)
    counts = sirph.simulate(DEATH_AFTER_A_STAY, [1500]).isel(t=0)
    assert endemic(laws)[0].state == approx({n: float(counts[n] / (counts.S + counts.I + counts.R)) for n in "SIR"})
    assert laws.compartments.infected == ["I"]
    assert not says(laws, "backward")
    scaled = sirph.simulate(DEATH_AFTER_A_STAY, [1500], approximation="scaled")
    assert float(scaled.I[0]) == approx(endemic(laws)[0].state["I"])


def test_hosts_whose_births_replace_their_dead_beside_vectors():
    laws = steady(DENGUE)
    assert laws.equilibria[0].state == approx({"S": 1e4, "I": 0, "R": 0, "X": 5e4, "Y": 0})
    assert laws.R0.value == approx((0.09 * 5 / (0.1 * 0.14004)) ** 0.5)


def test_groups_without_their_vaccination():
    assert steady(AGES).R0_naive == approx(steady(AGES.set(v=0)).R0.value)


def test_jacobians_of_groups_in_one_walk():
    scenario = prepare(AGES)
    network, layout = Network(scenario.system, scenario.values()), Layout(scenario.system)
    points = network.samples(np.arange(layout.size), 3)
    one_by_one = layout.jacobians(list(scenario.system.slopes.values()), points, scenario.values())
    assert network.jacobians(points) == approx(one_by_one)


def test_treatment_up_to_a_capacity_is_not_taken_for_linear():
    laws = steady(sir(recovery="0.1*I + min(I, 1)", L=10, mu=0.1, beta=0.01))
    assert [e.state["I"] for e in endemic(laws)] == approx(sorted(np.roots([0.02, -0.7, 1])))
    assert [e.stable for e in laws.equilibria] == [True, False, True]


def test_strains_alone_and_together():
    found = [(e.state["A"] > 0, e.state["B"] > 0, e.stable) for e in endemic(steady(SUPERINFECTION))]
    assert found == [(False, True, False), (True, True, True), (True, False, False)]


def test_invasions_lead_to_the_stable_set_of_many_strains():
    strains = [
        f"S -> I{k} : {b}*S*I{k}; I{k} -> : 0.1*I{k} + I{k}^2" for k, b in enumerate([0.4, 0.11, 0.5, 0.05, 0.45, 0.12])
    ]
    laws = steady(model(";".join(["-> S : mu; S(0) = 1", *strains]), dying="S", mu=0.1))
    assert [[n for n, value in e.state.items() if value] for e in laws.equilibria if e.stable] == [
        ["S", "I0", "I2", "I4"]
    ]


def test_one_state_stands_for_a_line():
    assert [e.stable for e in endemic(steady(SUPERINFECTION.set(s=0, b=0.9)))] == [None] * 3


@pytest.mark.parametrize("excess", [1e-6, -1e-6, 1e-9])
def test_near_the_threshold_in_a_billion(excess):
    laws = sirph.analyze(VACCINATED_AT_BIRTH.set(p=0, beta=0.10004 * (1 + excess)))
    expected = [(1e9 + 100) * 4e-5 / 0.10004 * excess / (1 + excess)] * (excess > 0)
    assert [e.state["I"] for e in endemic(laws)] == approx(expected, rel=1e-6)
    assert laws.equilibria[-1].stable
    assert not says(laws, "backward")


@pytest.mark.parametrize("p", [0, 0.5, 0.9999])
def test_the_critical_share_of_the_newborn(p):
    assert sirph.analyze(VACCINATED_AT_BIRTH.set(p=p)).critical_vaccination["p"].value == approx(1 - 0.10004 / 1.5)


def test_waning_and_vertical_transmission_are_not_vaccination():
    assert set(sirph.analyze(sirph.load("backward")).critical_vaccination) == {"a", "phi"}
    text = "-> S : mu*(N - q*I); -> I : q*mu*I; S -> I : 0.5*S*I/N; I -> S : 0.1*I; S(0) = 99; I(0) = 1"
    laws = sirph.analyze(model(text, dying="S I", mu=0.05, q=0.4))
    assert laws.critical_vaccination is None
    assert laws.R0.value == approx(0.52 / 0.15)


def test_the_lyapunov_condition_is_checked():
    assert sirph.analyze(sirph.load("seirs")).lyapunov.condition_holds
    assert not sirph.analyze(sirph.load("backward")).lyapunov.condition_holds


def test_an_incidence_with_no_derivative():
    laws = sirph.analyze(sir("0.2*S*sqrt(I)", L=0.1, mu=0.1, gamma=0.2))
    assert laws.R0.value is None
    assert [e.stable for e in laws.equilibria] == [False, True]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("-> S : 1; S -> I : S*I + 1e-5*S; I -> : I; S -> : S", "no disease-free state"),
        ("-> S : 1; S -> I : S*I; I -> : I", "no disease-free state"),
        ("S' = -(S-1)*(S-2)*(S-3) - S*I; I' = S*I - I", "more than one disease-free state"),
        ("S' = S - 2 - S*I; I' = S*I - I", "unstable even without infection"),
    ],
)
def test_no_made_up_R0(text, words):
    laws = sirph.analyze(model(f"{text}; S(0) = 3; I(0) = 0.1"))
    assert laws.R0.value is None
    assert says(laws, words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("-> S : 1; S -> I : S*I/N; I -> D : 0.1*I; S -> : 0.1*S", "N = S + I."),
        ("S' = m - (m + v)*S - S*I; I' = S*I - (m + 0.1)*I; m = 0.1; v = 0.1", "No compartment holds the immune"),
        ("S -> I : S*I; B -> I : B*I/2; I -> 0.5*S + 0.5*B : I; B(0) = 1", "the one that the start gives"),
    ],
)
def test_caveats(text, words):
    assert says(sirph.analyze(model(f"{text}; S(0) = 3; I(0) = 0.1")), words)


def test_equations_for_the_infected_alone_run():
    ross = model("x' = 0.3*y*(1 - x) - 0.05*x; y' = 0.15*x*(1 - y) - 0.1*y; x(0) = 0.01")
    assert float(sirph.simulate(ross, [1000]).x[0]) == approx(16 / 21)


def test_a_population_that_grows_for_ever_has_no_endemic_state():
    flows = "-> S : 14 \n S -> I : 3*S*I/N \n T -> I : 2*T*I/N \n I -> T : I \n S(0) = 990 \n I(0) = 10"
    assert not sirph.analyze(sirph.parse(flows)).equilibria


def test_hosts_who_are_immune_for_good_are_named():
    model = sirph.parse(str(sirph.load("host_vector")).replace("Hi -> H :", "Hi -> Hr :"))
    assert any("start in Hr" in note for note in sirph.analyze(model.set({"Hr(0)": 500})).notes)


def test_boosted_immunity_is_no_dead_end_host():
    flows = ["S -> I : .3*S*I", "I -> R : .1*I", "R -> W : .01*R", "W -> R : W*I", "W -> S : .01*W"]
    assert not any("infects nobody" in note for note in sirph.analyze(sirph.parse("\n".join(flows))).notes)
