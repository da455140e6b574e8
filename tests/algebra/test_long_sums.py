"""Expressions over hundreds of names, whose sets of names are shared."""

import random

import pytest

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import names_in, symbol, symbols_in, total
from sirph.algebra.vanishing import reviving, vanishes

NAMES = [f"x{k}" for k in range(600)]


def long_sum(names, weight=1):
    return total(weight * symbol(name) for name in names)


@pytest.mark.parametrize("seed", range(5))
def test_names_are_those_of_the_symbols(seed):
    chance = random.Random(seed)
    nodes = [long_sum(chance.sample(NAMES, size)) for size in (1, 1, 1, 2, 20, 100, 130, 130, 200, 200, 300)]
    for _ in range(60):
        nodes.append(chance.choice(nodes) * chance.choice(nodes[:11]))
    for node in nodes:
        assert node.names == {x.name for x in symbols_in([node])}
    assert names_in(nodes[-3:]) == {x.name for x in symbols_in(nodes[-3:])}


@pytest.mark.parametrize("weight", [1, 2])
def test_reviving_agrees_with_the_value(weight):
    force, everyone = long_sum(NAMES[:140], weight), long_sum(NAMES[:200])
    zero = frozenset(NAMES[:170])
    for rate in (force / everyone * symbol("x199"), force * long_sum(NAMES[70:160]), force * everyone + symbol("x150")):
        values = {name: float(name not in zero) for name in NAMES}
        assert vanishes(rate, zero)
        assert not vanishes(rate, zero - {"x100"})
        assert reviving(rate, zero) == {name for name in zero if evaluate(rate, values | {name: 1.0}) > 0}
