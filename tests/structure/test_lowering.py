import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import AGES, SIR, checked, slopes, value

import sirph
from sirph.structure.scenario import prepare


def transfers(text):
    system = prepare(sirph.parse(text)).folded
    return {system.describe(transfer): str(transfer.rate) for transfer in system.transfers}


def test_equations_pair_into_flows():
    found = transfers("S' = m - b*S*I - u*S\nI' = b*S*I - (g + u + d)*I\nR' = g*I - u*R")
    assert found == {
        "-> S": "m",
        "S -> I": "b*S*I",
        "S ->": "u*S",
        "I -> R": "g*I",
        "I ->": "(u + d)*I",
        "R ->": "u*R",
    }


def test_shares_and_derived_names_pair():
    found = transfers("E' = -E/D\nI' = p*k*E\nA' = (1 - p)*k*E\nk = 1/D")
    assert found.keys() == {"E -> I", "E -> A"}


def test_births_in_proportion_to_the_total_do_not_pair_with_deaths():
    assert transfers("S' = m*(S + I) - m*S - S*I\nI' = S*I - m*I").keys() == {"-> S", "S ->", "S -> I", "I ->"}


def test_a_supply_that_runs_out_is_one_flow():
    found = transfers("S' = -r*(1 - D/A)\nD' = r*(1 - D/A)\nV' = r*(1 - D/A) - k*V")
    assert found.keys() == {"S -> V", "V ->", "-> D", "D ->"}


def test_an_unwritten_start_has_a_value_per_group():
    model = checked(AGES.replace("[10, 10]", "5 + sum(R) + sum(0)") + "C = [[1, 1], [1, 1]]").model
    assert value(model, "S(0)") == 5


TERM = st.tuples(
    st.sampled_from("+-"),
    st.sampled_from(["a", "b", "(1-a)", "0.5*a", "(a+b)", "2"]),
    st.sampled_from(["X", "Y", "X*Y", "Y*Z", "1", "X/(X+Y)", "(X+Y+Z)", "Z*(1-X)"]),
)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.tuples(*[st.lists(TERM, min_size=1, max_size=4)] * 3))
def test_whatever_the_pairing_the_flows_add_up_to_the_equations(equations):
    known = {"a": 0.3, "b": 0.7, "X": 1.5, "Y": 2.25, "Z": 0.4}
    factor = {"(1-a)": 0.7, "0.5*a": 0.15, "(a+b)": 1, "2": 2, "1": 1, "X*Y": 3.375, "Y*Z": 0.9, "X/(X+Y)": 0.4}
    factor |= known | {"(X+Y+Z)": 4.15, "Z*(1-X)": -0.2}
    lines = [
        f"{x}' = {' '.join(f'{s} {c}*{m}' for s, c, m in terms)}" for x, terms in zip("XYZ", equations, strict=True)
    ]
    lines += ["P -> Q : P", *(f"{name}{'(0)' * name.isupper()} = {given}" for name, given in known.items())]
    found = slopes(sirph.parse("\n".join(lines)))
    for name, terms in zip("XYZ", equations, strict=True):
        assert found[name] == pytest.approx(sum(int(f"{s}1") * factor[c] * factor[m] for s, c, m in terms), abs=1e-12)


def test_the_total_counts_the_dead_but_no_counter():
    model = sirph.parse("S -> I : S*I/N\nI -> D : I\n-> C : I\ncounters: C\nS(0) = 6\nI(0) = 1\nD(0) = 3\nC(0) = 50")
    assert slopes(model)["S"] == pytest.approx(-0.6)


def test_a_total_that_changes_is_followed():
    assert slopes(sirph.parse("S -> I : S*I/N\nI -> : I\nS(0) = 9\nI(0) = 1"), S=3.0)["S"] == -0.75


@pytest.mark.parametrize(("lines", "start"), [("", 1), ("N = 500", 500), ("N = 500\nI(0) = 2\nS(0) = N - I", 498)])
def test_starts(lines, start):
    assert value(sirph.parse(f"S -> I : S*I/N\nI -> R : I\n{lines}"), "S(0)") == start


def test_a_constant_total_that_the_starts_miss_is_warned_of():
    with pytest.warns(sirph.SirphWarning, match="N is 5, but the starts add up to 1"):
        checked(SIR + "N = 5")


def test_an_empty_group_contributes_nothing():
    model = sirph.parse(AGES + "C = [[1, 1], [1, 1]]").set({"S(0)": [9, 0], "I(0)": [1, 0]})
    assert slopes(model)["S"] == pytest.approx([-0.09, 0])


def test_people_who_start_in_a_dwell_time_have_just_entered_and_other_flows_compete():
    found = slopes(sirph.parse("E -> I after erlang(mean=1, k=2)\nE -> : 0.5*E\nE(0) = 1"))
    assert found == {"E#1": -2.5, "E#2": 2, "I": 0}


def test_what_no_rate_needs_may_be_undefined():
    text = SIR + "days = 1/w\nw = 0\nR -> S : R/w if w > 0 else 0"
    assert slopes(checked(text).model)["R"] == pytest.approx(0.001)


def test_one_groups_start_can_vary():
    runs = sirph.simulate(sirph.parse(AGES + "C = [[1, 1], [1, 1]]"), [0], parameters={"I[old](0)": [2, 3]})
    assert (runs["I[young]"].values.tolist(), runs["I[old]"].values.tolist()) == ([[1], [1]], [[2], [3]])
