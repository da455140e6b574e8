import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sirph

SIR = "S -> I : beta*S*I/N\nI -> R : gamma*I\nbeta = 0.3\ngamma = 0.1\nS(0) = 0.99\nI(0) = 0.01\n"
SEIR = SIR.replace("S -> I", "E -> I : sigma*E\nsigma = 0.25\nS -> E")


@pytest.fixture
def sir():
    return sirph.parse(SIR)


@pytest.fixture
def seir():
    return sirph.parse(SEIR)


@pytest.fixture
def variant():
    """The SIR model with one piece of its text replaced, and more lines."""
    return lambda old="", new="", more="": sirph.parse((SIR.replace(old, new) if old else SIR) + more)


@pytest.fixture
def casadi():
    return pytest.importorskip("casadi")


@pytest.fixture
def seir_by_scipy():
    """S, E, I and R under a policy, densely, by a method that shares nothing with the product's."""

    def slopes(_, x, cut):
        new = 0.3 * (1 - cut) * x[0] * x[2]
        return [-new, new - 0.25 * x[1], 0.25 * x[1] - 0.1 * x[2], 0.1 * x[2]]

    def run(policy):
        states = [np.array([[0.99], [0], [0.01], [0]])]
        for start, end, cut in zip(policy.t, [*policy.t[1:], 3000], policy.reduction, strict=True):
            times = np.linspace(start, end, 5 + int(20 * (end - start)))
            found = solve_ivp(
                slopes, (start, end), states[-1][:, -1], "DOP853", times, args=(cut,), rtol=1e-11, atol=1e-15
            )
            states.append(found.y)
        return np.hstack(states)

    return run
