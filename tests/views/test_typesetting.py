import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import make, number, symbol, total, walk
from sirph.algebra.parse import parse_expression
from sirph.views.typeset.notations import Latex, MathML, latex_text
from sirph.views.typeset.typesetter import Typesetter


def latex(text, **options):
    value = parse_expression(text, "test")
    return Typesetter(Latex(), value.names, **options).whole(value).markup.replace(" ", "").replace(r"\,", " ")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("beta*S*I/N", r"\frac{\beta S I}{N}"),
        ("β + gamma_s + R0", r"\beta+\gamma_{s}+R_{0}"),
        ("z + Lambda - (a - b)", r"z+\Lambda-(a-b)"),
        ("force*2", r"\mathrm{force}\cdot2"),
        ("(a*b)^c_1", r"{(a b)}^{c_{1}}"),
        ("a*(C @ x)", r"a (C\bulletx)"),
        ("beta1 - beta_1", r"\mathrm{beta1}-\text{beta\_1}"),
        ("beta/β", r"\frac{\mathrm{beta}}{\beta}"),
        ("2.5e-7*x", r"2.5\times{10}^{-7} x"),
        ("max(max(a, b), c)", r"\mathrm{max}(a, b, c)"),
        ("1 until 30 then x", r"1\text{until}30\text{then}x"),
    ],
)
def test_latex(text, expected):
    assert latex(text) == expected


def spoken(element):
    """MathML as a reader takes it, in the model language: things side by side multiply."""
    if element.tag in ("mi", "mn", "mo"):
        return element.text.translate(str.maketrans("−×·", "-**"))
    parts = [spoken(child) for child in element if child.tag != "mspace"]
    if element.tag == "mfrac":
        return f"(({parts[0]})/({parts[1]}))"
    if element.tag == "msup":
        return f"{parts[0]}^({parts[1]})"
    text = re.sub(r"(?<=[\w)]) (?=[\w(])", "*", " ".join(parts))
    return f"sqrt({text})" if element.tag == "msqrt" else text


leaves = st.sampled_from([*map(symbol, "abc"), *map(number, (2, 0.5, -3, 2e-7))])
formulas = st.recursive(
    leaves,
    lambda inner: st.one_of(
        st.builds(make, st.sampled_from(["add", "sub", "mul", "div"]), inner, inner),
        st.builds(make, st.just("neg"), inner),
        st.builds(make, st.just("pow"), inner, st.just(number(2))),
    ),
    max_leaves=12,
)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(formulas, st.sampled_from([62, 4]))
def test_what_is_printed_has_the_value_of_the_formula(formula, widest):
    values = {"a": 1.3, "b": 0.7, "c": 2.9}
    assume(all(np.isfinite(evaluate(node, values)) for node in walk([formula])))
    markup = Typesetter(MathML(), widest=widest).whole(formula).markup
    read = parse_expression(spoken(ElementTree.fromstring(f"<math>{markup}</math>")), "test")
    assert evaluate(read, values) == pytest.approx(evaluate(formula, values), rel=1e-6, abs=1e-9)


def test_a_wide_fraction_is_opened_so_that_lines_can_break():
    long = total(symbol(f"k{k}") * symbol("x") for k in range(60))
    row = Typesetter(Latex()).row(long / (1 + long))
    assert max(chunk.width for chunk in row) < 20
    assert r"\frac" not in "".join(chunk.markup for chunk in row)


def test_a_formula_of_vast_written_size_is_not_written_out():
    value = symbol("x")
    for _ in range(80):
        value = value * value + 1
    assert "too long" in Typesetter(Latex()).whole(value).markup


def test_text_stays_text_in_latex():
    assert latex_text("\\input{a} 5% é β 中 --x") == (
        r"\textbackslash{}input\{a\} 5\% \'{e} \ensuremath{\beta} {[}U+4E2D{]} -{}-x"
    )
