"""What the tests of readers and of structure share."""

from pathlib import Path

import numpy as np
import pytest

import sirph
from sirph.algebra.evaluate import evaluate_all
from sirph.structure.scenario import prepare
from sirph.structure.validity import check_values

SHARED = Path(__file__).parents[2] / "shared"
SIR = "S -> I : beta*S*I\nI -> R : gamma*I\nbeta = 0.3\ngamma = 0.1\nS(0) = 0.99\nI(0) = 0.01\n"
AGES = "groups: young, old\nS -> I : q*S*(C @ (I/N))\nI -> R : g*I\nq = 0.1\ng = 0.2\nS(0) = [10, 10]\nI(0) = 1\n"


def checked(text):
    scenario = prepare(sirph.parse(text))
    scenario.require_values()
    check_values(scenario)
    return scenario


def refusal(text):
    with pytest.raises(sirph.SirphError) as caught:
        checked(text)
    return caught.value


def _at_start(scenario, time):
    system, values = scenario.system, {**scenario.inputs, "t": time}
    starts = (np.broadcast_to(start, system.shape)[()] for start in evaluate_all(system.problem.starts, values))
    return values | dict(zip(system.states, starts, strict=True))


def slopes(model, time=0.0, **state):
    """The right-hand side at the start, or at a given state, with no integrator."""
    scenario = prepare(model)
    found = evaluate_all(scenario.system.problem.slopes, _at_start(scenario, time) | state)
    return dict(zip(scenario.system.states, found, strict=True))


def value(model, name, time=0.0):
    """A name's value at a time, with the compartments at their starts."""
    scenario = prepare(model)
    system, values = scenario.system, _at_start(scenario, time)
    return np.asarray(evaluate_all(system.inline([system.meanings[name]]), values)[0]).tolist()
