"""Sums of very many classes take short cuts, which must change nothing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sirph
from sirph.algebra.expr import LONGEST_RUN, symbol
from sirph.algebra.parse import parse_expression
from sirph.algebra.vanishing import reviving, vanishes
from sirph.structure.scenario import prepare

COUNT = LONGEST_RUN + 20
INFECTED = [f"I{k}" for k in range(COUNT)]


def pairs(force):
    flows = (f"S{k} -> I{k} : force*S{k}\nI{k} -> R : 0.1*I{k}\nS{k}(0) = 99\nI{k}(0) = 1" for k in range(COUNT))
    return sirph.parse("\n".join([f"force = {force}", *flows]))


def test_a_long_sum_prints_and_adds_up_as_written():
    text = "1" + "".join(f" {'+-'[k % 3 == 0]} {k}*x" for k in range(2, 400))
    found = parse_expression(text, "a test")
    assert str(found) == text
    model = sirph.parse(f"S -> I : S*I\nI -> R : I\nS(0) = 1\nx = 1\ny = {found}")
    assert sirph.simulate(model, [0], outputs=["y"])["y"] == 1 + sum(-k if k % 3 == 0 else k for k in range(2, 400))


@pytest.mark.parametrize("weight", ["", "a*"])
def test_what_a_long_sum_vanishes_with(weight):
    rate = symbol("S") * parse_expression(" + ".join(weight + name for name in INFECTED), "a test")
    assert vanishes(rate, {*INFECTED}) and vanishes(rate, {"S"}) and not vanishes(rate, {*INFECTED[1:]})
    assert reviving(rate, {*INFECTED}) == {*INFECTED}


def test_many_classes_in_one_force_are_one_epidemic():
    model = pairs(f"0.3*({' + '.join(INFECTED)})/N")
    roles = prepare(model).roles
    assert (roles.infected, len(roles.susceptible), roles.removed) == (tuple(INFECTED), COUNT, ("R",))
    one = sirph.parse("S -> I : 0.3*S*I/N\nI -> R : 0.1*I\nS(0) = 99\nI(0) = 1")
    times = np.array([20, 60])
    assert_allclose(sirph.simulate(model, times)["R"], COUNT * sirph.simulate(one, times)["R"], rtol=1e-8)


def test_a_negative_weight_in_a_long_sum_is_refused():
    model = pairs(f"({' + '.join(INFECTED[1:])} + w*I0)/N\nw = -1")
    with pytest.raises(sirph.SirphError, match="is negative"):
        sirph.simulate(model, [1])
