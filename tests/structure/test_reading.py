"""What a compartment is, in models whose spelling misleads."""

import numpy as np
import pytest
from model_checks import slopes
from scipy.optimize import brentq

import sirph
from sirph.algebra import normal_form
from sirph.structure.scenario import prepare

SIR = "S' = -b*S*I/N; I' = b*S*I/N - g*I; R' = g*I; b = 0.5; g = 0.2; S(0) = 9990; I(0) = 10"
TOWNS = (
    "groups: a, b, c; M = [[0, 0.2, 0.1], [0.2, 0, 0.3], [0.1, 0.3, 0]]; leave = [0.3, 0.5, 0.4]; b = [0.6, 0.5, 0.4];"
    " S' = -b*S*I/1000 + M @ S - leave*S; I' = b*S*I/1000 - 0.2*I + M @ I - leave*I; R' = 0.2*I + M @ R - leave*R;"
    " S(0) = 1000 - I; I(0) = [10, 0, 0]"
)


def parse(text):
    return sirph.parse(text.replace("; ", "\n"))


def moves(text):
    system = prepare(parse(text)).folded
    return {system.describe(t) for t in system.transfers if t.source and t.target}


def roles(text):
    found = prepare(parse(text)).roles
    return "|".join(" ".join(sorted(n)) for n in (found.susceptible, found.infected, found.removed, found.counters))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I' = -(m0 + (m1 - m0)*b/(b + I))*I; R' = (m0*I + m1*b)*I/(b + I)", {"I -> R"}),
        ("I' = -g*I; R' = g*I; H' = 0.05*g*I - H/10; D' = 0.2*H/10", {"I -> R", "H -> D"}),
        ("S' = -b*S*I*(1 - a*I); I' = b*S*I - a*b*S*I^2", {"S -> I"}),
        ("S' = S*exp(-b*I) - S; I' = S*(1 - exp(-b*I))", {"S -> I"}),
        ("V' = p*I - c*V - b*T*V; T' = -b*T*V; I' = b*T*V - d*I", {"T -> I"}),
        ("S' = -b*S*I if t < 9 else 0; I' = (b*S*I - g*I) if t < 9 else -g*I; R' = g*I", {"S -> I", "I -> R"}),
        ("A' = -x*A*B; B' = -y*A*B; C' = (x + y)*A*B", {"A -> C", "B -> C"}),
    ],
)
def test_terms_net_into_one_transfer(text, expected):
    assert moves(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = l - d*x - b*x*v; y' = b*x*v - a*y - p*y*z; v' = k*y - u*v; z' = c*y*z - h*z", "x|v y||z"),
        ("S' = r*S*(1 - (S + I)/K) - b*S*I - a*S*P; I' = b*S*I - c*I; P' = k*a*S*P - d*P", "S|I||P"),
        ("X' = a*X - b*X*Y; Y' = k*b*X*Y - d*Y", "||X|Y"),
        ("x' = -b*x*y; y' = b*x*y - a*y*(y + z); z' = a*y*(y + z)", "x|y|z|"),
        ("S -> I : b*S*(I + iota)^0.97; I -> R : g*I", "S|I|R|"),
        ("S' = A - b*S*I/N - d*S; I' = b*S*I/N - (g + a + d)*I; N' = A - d*N - a*I", "S|I||N"),
        ("I' = b*(N - I)*I/N - (g + a + d)*I; N' = A - d*N - a*I", "S|I||N"),
        ("X' = a*X - c*X*N - b*X*Y; Y' = b*X*Y - (e + c*N)*Y; N' = a*X - c*N*N - e*Y", "X|Y||N"),
        ("X' = r*X - a*X*(S + I); S' = k*a*X*S - b*S*I - d*S; I' = b*S*I + k*a*X*I - e*I", "S|I||X"),
        ("S' = L + w*R - b*I*S - m*S; I' = b*I*(S + q*R) + r*R - g*I; R' = g*I - (w + r + q*b*I)*R", "S|I R||"),
        ("S -> V : v*S; S -> I : (b*I + i)*S; V -> I : q*(b*I + i)*V; I -> R : g*I", "S V|I|R|"),
        ("S' = r*(S + I) - b*S*I - c*(S + I)*S; I' = b*exp(-d*T)*S*I - (g + c*(S + I))*I", "S|I||"),
        ("I' = b*I - b*I^2/N - g*I", "S|I||"),
        ("I' = b*(N - I - (1 - s)*V)*I/N - c*I; V' = f*(N - I - V) - s*b*V*I/N - w*V", "S V|I||"),
        ("S' = m - b*S*I - (m + v)*S + w*(1 - S - I); I' = b*S*I - (g + m)*I", "S|I|R|"),
        ("S' = m - b*S*Y - m*S; I' = b*S*Y - g*I; Y' = c*(M - Y)*I - u*Y", "S S_Y|I Y||"),
        ("-> I : b*S*I; I -> R : g*I; S = 1 - I - R", "S|I|R|"),
        ("S -> I : b*S*I; I -> R : g*I; S -> Q : k*S*I; Q -> W : Q/14", "S|I|Q R W|"),
        ("S -> I : p*b*S*I; S -> A : (1 - p)*b*S*I; I -> R : g*I; A -> R : h*A", "S|A I|R|"),
    ],
)
def test_roles(text, expected):
    assert roles(text) == expected


def test_a_tally_does_not_push_the_recovered_out_of_the_population():
    laws = sirph.analyze(parse(f"{SIR}; H' = 0.05*g*I - H/10; D' = 0.2*H/10"))
    assert laws.infections == pytest.approx(brentq(lambda z: z - 9990 * (1 - np.exp(-2.5e-4 * (z + 10))), 1, 1e4))


@pytest.mark.parametrize(("size", "people"), [(0.5, ["S", "I", "V"]), (20, ["S", "I"])])
def test_a_gain_beyond_its_loss_is_a_product(size, people):
    text = f"S' = -k*S*V; I' = k*S*V - e*I; V' = b*e*I - V; k = 0.004; e = 1; b = {size}; S(0) = 1000; V(0) = 1"
    assert sirph.analyze(parse(text)).populations[0].compartments == people


def test_an_undefined_burst_size_stays_a_symbol():
    laws = sirph.analyze(parse("T' = s - d*T - k*V*T; I' = k*V*T - a*I; V' = N*a*I - c*V"))
    assert float(laws.R0.formula.subs({"s": 2, "d": 1, "k": 3, "c": 4, "N": 10})) == 15
    assert laws.populations[0].compartments == ["T", "I"]


def test_infection_at_birth_is_read_alike_as_flows_and_as_equations():
    rest = "; R' = g*I - m*R; b = 0.3; g = 0.05; m = 0.05; p = 0.5; S(0) = 990; I(0) = 10"
    for births in ("m*(N - p*I)", "m*(S + R) + m*(1 - p)*I"):
        laws = sirph.analyze(parse(f"S' = {births} - b*S*I/N - m*S; I' = p*m*I + b*S*I/N - (g + m)*I{rest}"))
        assert (laws.R0.value, laws.herd_immunity) == pytest.approx((3.25, 0.75))


def test_travel_by_a_matrix_infects_nobody_and_keeps_the_people():
    model = parse(TOWNS)
    M, leave = np.array([[0, 0.2, 0.1], [0.2, 0, 0.3], [0.1, 0.3, 0]]), np.diag([0.3, 0.5, 0.4])
    K = np.diag([0.6, 0.5, 0.4]) @ np.linalg.inv(0.2 * np.eye(3) + leave - M)
    assert sirph.analyze(model).R0.value == pytest.approx(max(abs(np.linalg.eigvals(K))))
    assert (sirph.sample(model, [0, 50], seed=1, outputs=["sum(S + I + R)"])["sum(S + I + R)"] == 3000).all()
    run = sirph.simulate(model, [0, 20], outputs=["sum(new(I))", "sum(S)"])
    assert run["sum(new(I))"][-1] == pytest.approx(2990 - float(run["sum(S)"][-1]))


def test_births_by_a_matrix_are_no_travel():
    model = parse("groups: a, b; B = [[0, 3], [0, 0]]; X' = B @ X - 0.5*X; X(0) = [1, 2]")
    assert not any(transfer.departures for transfer in prepare(model).folded.transfers)
    assert slopes(model)["X"] == pytest.approx([5.5, -1])


def test_groups_that_are_spelt_out_stay_one_population_and_hosts_and_vectors_two():
    grouped = "groups: a, b; C = [[3, 1], [1, 2]]; S -> I : S*(C @ I)/1e4; I -> R : 0.2*I; S(0) = 1000; I(0) = [1, 0]"
    spelt = (
        "S1 -> I1 : S1*(3*I1 + I2)/1e4; S2 -> I2 : S2*(I1 + 2*I2)/1e4; I1 -> R1 : 0.2*I1; I2 -> R2 : 0.2*I2;"
        " S1(0) = 1000; S2(0) = 1000; I1(0) = 1"
    )
    assert sirph.analyze(parse(spelt)).infections == pytest.approx(sirph.analyze(parse(grouped)).infections)
    laws = sirph.analyze(parse(spelt.replace("3*I1 + I2", "4*I2").replace("I1 + 2*I2", "5*I1")))
    lost = [1000 - laws.final[name] for name in ("S1", "S2")]
    assert [population.infections for population in laws.populations] == pytest.approx(lost)
    assert laws.infections == pytest.approx(lost[0])
    assert "from S1" in str(laws)


def test_a_move_by_an_event_counts_in_new():
    run = sirph.simulate(parse(f"{SIR}; V' = 0; at 5: S -> V : 0.1*S"), [0, 4, 8], outputs=["new(V)"])
    assert run["new(V)"].values == pytest.approx([0, 0, float(run["V"][-1])])


@pytest.mark.parametrize("event", ["I = [[0, 0], [1, 1]] @ I", "I[a] -> I[b] : 0.5*I[a]", "I[a] -> I[b] : 2"])
def test_a_move_between_groups_by_an_event_keeps_the_phase(event):
    text = "groups: a, b; I -> R after erlang(mean=5, k=4); I(0) = [10, 0]"
    still, moved = (sirph.simulate(parse(text + more), [0, 6], outputs=["sum(I)"]) for more in ("", f"; at 3: {event}"))
    assert float(moved["sum(I)"][-1]) == pytest.approx(float(still["sum(I)"][-1]))
    assert float(moved["I[b]"][-1]) > 0


def test_reading_says_when_its_allowance_runs_out(monkeypatch):
    monkeypatch.setattr(normal_form, "_ALLOWANCE", 50)
    with pytest.warns(sirph.SirphWarning, match="too large to multiply out"):
        model = parse("X' = -(X + Y + a)^7; Y' = X; a = 1; X(0) = 1")
    assert slopes(model)["X"] == pytest.approx(-128)
