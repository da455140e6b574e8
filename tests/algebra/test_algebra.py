"""The tidying of formulas, and the leading eigenvalue."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from random_models import quick

from sirph.algebra.evaluate import evaluate
from sirph.algebra.parse import parse_expression
from sirph.algebra.rational import Rationals
from sirph.theory.perron import leading


def tidy(text):
    return Rationals({}).tidy(parse_expression(text, "test"))


@pytest.mark.parametrize(
    ("written", "simplest"),
    [
        ("p*g + (1-p)*g + d", "g + d"),
        ("b*(1-p)*N/N/g", "b*(1 - p)/g"),
        ("(a*c + a*d + b*c + b*d)/(c + d)", "a + b"),
        ("(a*a + 2*a*b + b*b)/(a + b)", "a + b"),
        ("1/(1/T)", "T"),
        ("exp(a - a + b)*c/c", "exp(b)"),
    ],
)
def test_lowest_terms_keep_the_written_order(written, simplest):
    assert str(tidy(written)) == simplest


leaves = st.sampled_from(["a", "b", "c", "d", "2", "0.5"])
formulas = st.recursive(leaves, lambda x: st.builds("({}{}{})".format, x, st.sampled_from("++-*/"), x), max_leaves=14)


@given(formulas)
@settings(quick, max_examples=300)
def test_tidying_never_changes_the_value(text):
    values = {"a": 0.31, "b": 1.73, "c": 0.059, "d": 4.1}
    before = evaluate(parse_expression(text, "test"), values)
    assert not abs(before) < 1e9 or evaluate(tidy(text), values) == approx(before, rel=1e-7, abs=1e-9)


@quick
@given(st.integers(0, 1000), st.sampled_from([1, 2, 7, 60]))
def test_the_leading_eigenvalue_is_numpys(seed, size):
    random = np.random.default_rng(seed)
    matrix = random.random((size, size)) * (random.random((size, size)) < 2 / size) - np.diag(random.random(size))
    assert leading(matrix).value == approx(np.linalg.eigvals(matrix).real.max(), abs=1e-10)


def test_a_stiff_chain_keeps_its_growth_rate():
    assert leading(np.array([[-1e12, 1e12], [0.3, -0.1]])).value == approx(0.2, rel=1e-10)
