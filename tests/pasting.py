"""What the tests of other people's formats share."""

import warnings

import numpy as np
import pytest

import sirph
from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import substitute
from sirph.views.report.equations import dynamics

SIR = "S' = -beta*S*I\nI' = beta*S*I - gamma*I"


def read(text, **options):
    """The model, and all its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = sirph.parse(text, **options)
    return model, "\n".join(str(warning.message) for warning in caught)


def refusal(text, **options):
    with pytest.raises(sirph.SirphError) as caught:
        read(text, **options)
    return str(caught.value)


def values_of(model):
    return {name: str(definition.value) for name, definition in model.defined.items()}


def assert_same_equations(model, twin):
    """By their values at random points, with every definition that holds a name written in."""
    twin = sirph.parse(twin) if isinstance(twin, str) else twin
    assert set(model.compartments) == set(twin.compartments)
    ours, theirs = _slopes(model), _slopes(twin)
    names = sorted({name for slope in (*ours.values(), *theirs.values()) for name in slope.names})
    point = dict(zip(names, np.random.default_rng(1).uniform(0.2, 1.5, (len(names), 12)), strict=True))
    point["pi"] = point.get("π", np.pi)
    for name, slope in ours.items():
        assert evaluate(slope, point) == pytest.approx(evaluate(theirs[name], point), rel=1e-12), name


def _slopes(model):
    meanings = {name: definition.value for name, definition in model.defined.items() if definition.value.names}
    slopes = {equation.name: equation.value for equation in model.equations}
    if model.flows:
        slopes = {line.left.args[0].name: line.right for line in dynamics(model)[0].lines}
    for _ in range(5):
        slopes = {name: substitute(slope, meanings) for name, slope in slopes.items()}
    return slopes
