"""The normal form keeps the value, and forgets the spelling."""

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from sirph.algebra.evaluate import evaluate
from sirph.algebra.normal_form import NormalForm
from sirph.algebra.parse import parse_expression

AT = {"S": 1.3, "I": 0.7, "R": 2.1, "a": 0.37, "b": 0.59, "m": 0.11}
RATES = ["b*S*I/(S + I + R)", "m*S", "a*(S + I + R)", "b*S*I/(1 + a*I)", "(1 - a)*m*I", "b*S*(1 - exp(-a*I))", "I/7"]


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.dictionaries(st.sampled_from(RATES), st.sampled_from("+-"), min_size=1, max_size=3))
def test_expanding_and_common_denominators_change_nothing(parts):
    text = "0 " + " ".join(f"{sign} {rate}" for rate, sign in parts.items())
    value, form = sympy.sympify(text, {name: sympy.Symbol(name) for name in AT}), NormalForm(frozenset("SIR"))
    written = parse_expression(text, "text")
    for other in (sympy.expand(value), sympy.together(value))[: 1 if "exp" in text else 2]:
        assert form(parse_expression(str(other), "text")) == form(written)
    assert evaluate(form.expression(form(written)), AT) == pytest.approx(evaluate(written, AT))
