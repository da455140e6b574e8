"""The implicit method itself: its coefficients, its order, its Jacobian and the sparsity of its factors."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sirph.algebra.expr import substitute_all, total
from sirph.engine.job import Job, Workspace
from sirph.engine.kernel import kernel_for
from sirph.engine.problem import Problem
from sirph.engine.stiff import radau
from sirph.engine.stiff.elimination import filled_pattern
from sirph.engine.stiff.linearisation import Linearisation
from sirph.engine.taylor.layout import FIELD, REGISTERS
from sirph.engine.taylor.program import plan
from sirph.engine.taylor.task import Task


def test_the_order_conditions():
    """Butcher's B(2s - 1), C(s) and D(s - 1) together give order 2s - 1."""
    A, c, s = np.linalg.inv(radau.SLOPES), radau.NODES, radau.STAGES
    b = A[-1]
    for k in range(1, 2 * s):
        assert b @ c ** (k - 1) == pytest.approx(1 / k, abs=1e-14)
    assert abs(b @ c ** (2 * s - 1) - 1 / (2 * s)) > 1e-10
    for k in range(1, s + 1):
        assert_allclose(A @ c ** (k - 1), c**k / k, atol=1e-14)
    for k in range(1, s):
        assert_allclose(b * c ** (k - 1) @ A, b * (1 - c**k) / k, atol=1e-14)


def test_no_decaying_mode_grows_and_the_fastest_vanish():
    def growth(z):
        return abs(1 + np.linalg.solve(radau.SLOPES - z * np.eye(radau.STAGES), np.full(radau.STAGES, z))[-1])

    assert (radau.SHIFTS.real > 0).all() and (radau.SHIFTS.imag > 1).all()
    assert max(map(growth, 1j * np.geomspace(1e-2, 1e6, 200))) < 1 + 1e-13
    assert growth(-1e10) < 1e-8


def one_step(problem, length, tolerance):
    """The states at the middle and the end of one implicit step."""
    job = Job(kernel_for(Task(problem, problem.states)), {}, None, tolerance, length * np.array([0.5, 1]), 2, 2)
    space = Workspace(job)
    space.drive(1)
    space.context[FIELD["implicit"]], space.rows[REGISTERS.index("scale"), 0] = 1, length
    assert not space.drive(2)
    return job.values[:, 0]


def test_the_measured_orders(ode):
    circle = ode.problem(x=(1, "-y"), y=(0, "x"))

    def errors(length):
        x, y = one_step(circle, length, 0.1)
        return np.abs(x + 1j * y - np.exp(1j * length * np.array([0.5, 1])))

    assert np.log2(errors(1)[0] / errors(0.5)[0]) == pytest.approx(radau.STAGES + 1, abs=0.3)
    assert np.log2(errors(4)[1] / errors(2)[1]) == pytest.approx(2 * radau.STAGES, abs=0.5)


@pytest.mark.parametrize(
    "push",
    [
        "x*y",
        "x/(1 + y)",
        "x^1.5*sqrt(y)",
        "exp(x) + log(y)",
        "sin(x)*cos(y) + tanh(x + y*t)",
        "x^y",
        "x^3 if y > 0 else sqrt(-x)",
        "x if y < 0 else max(x*y, 0.1)",
    ],
)
def test_every_operation_is_differentiated(ode, push):
    """At this rate, Newton's method converges in one long step only if the Jacobian is right."""
    rest = re.sub(r"\b[xy]\b", lambda name: {"x": "1.3", "y": "0.8"}[name[0]], push)
    problem = ode.problem(x=(1.3, f"1e9*(({rest}) - ({push}))"), y=(0.8, "1e-4"))
    found = one_step(problem, 1e-3, 1e-6)
    assert_allclose(found, ode.by_scipy(problem, [5e-4, 1e-3], method="Radau", rtol=1e-10), rtol=1e-9)


def test_a_total_that_every_class_feels_keeps_the_factors_sparse(ode):
    count = 500
    ring = ode.problem(**{f"x{k}": (1, f"x{(k - 1) % count} - x{k}*N") for k in range(count)})
    slopes = substitute_all(ring.slopes, {"N": total(ring.states)})
    found = Linearisation(plan(Task(Problem(ring.states, tuple(slopes), ring.starts), ()), 4))
    assert sum(map(len, filled_pattern(found.jacobian).values())) < 10 * count


def test_incomplete_factors_slow_a_run_but_do_not_spoil_it(ode, monkeypatch):
    for name in ("_MOST_UPDATES", "_UPDATES_PER_ENTRY"):
        monkeypatch.setattr(f"sirph.engine.stiff.elimination.{name}", 0)
    ring = {f"x{k}": (k, f"{7 + k}*x{(k - 1) % 6} - {7 + (k + 1) % 6}*x{k} - x{k}/100") for k in range(6)}
    problem = ode.problem(**ring, y=(0, "1e7*(x0 - y)"))
    found = np.ravel(ode.solve(problem, [100]).values)
    assert_allclose([found[:6].sum(), found[6]], [15 / np.e, found[0]], rtol=1e-8)
