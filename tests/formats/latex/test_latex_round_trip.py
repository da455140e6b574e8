"""The LaTeX that sirph prints reads back as the same model."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pasting import assert_same_equations, read, refusal

import sirph
from sirph.algebra.expr import make, number, symbol
from sirph.views.derivation import latex_document
from sirph.views.typeset.notations import Latex
from sirph.views.typeset.typesetter import Typesetter

NAMES = ["S", "I_h", "Ia", "beta", "gamma_s_v", "epsilon", "Lambda", "k_1", "rate", "d", "e", "t", "K"]
LEAVES = st.sampled_from([*map(symbol, NAMES), *map(number, [2, 0.5, 12345, 3e-7, -1])])


def _grown(parts):
    positive = parts.map(lambda x: make("add", make("abs", x), number(1)))
    return st.one_of(
        st.builds(make, st.sampled_from(["add", "sub", "mul", "mul", "min", "max"]), parts, parts),
        st.builds(make, st.just("div"), parts, positive),
        st.builds(
            make,
            st.just("pow"),
            st.one_of(positive, st.sampled_from(NAMES).map(symbol)),
            LEAVES.filter(lambda x: x.names),
        ),
        st.builds(make, st.sampled_from(["neg", "sin", "tanh"]), parts),
        st.builds(make, st.sampled_from(["sqrt", "log"]), positive),
        st.builds(lambda a, b, c: make("where", make("lt", a, b), c, a), parts, parts, parts),
    )


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.recursive(LEAVES, _grown, max_leaves=10))
def test_any_expression(value):
    printed = Typesetter(Latex(), NAMES).whole(value).markup
    others = r"\dot I_h = -I_h \\ \frac{d\mathrm{Ia}}{dt} = -\mathrm{Ia}"
    model, _ = read(rf"\title{{The laws of m}}\[\dot S = {printed} - S \\ {others}\]")
    assert_same_equations(model, f"S' = {value} - S\nI_h' = -I_h\nIa' = -Ia\ne = 1")


@pytest.mark.parametrize("name", ["seihrd", "host_vector", "siapsqr", "sir_births", "sirs_varying", "sirs"])
def test_the_whole_document(name):
    model = sirph.load(name)
    again, _ = read(latex_document(sirph.analyze(model)))
    assert_same_equations(again, model)
    assert again.defined.keys() - {"N"} == model.defined.keys() - {"N"}
    assert sirph.simulate(again, [30]).to_array().values == pytest.approx(
        sirph.simulate(model, [30])[list(again.compartments)].to_array().values
    )


def test_what_is_told_in_words_is_refused():
    model = sirph.parse("S -> I : b*S*I\nI -> R after erlang(mean=5, k=2)\nb = 1")
    assert "dwell times" in refusal(latex_document(sirph.analyze(model)))
