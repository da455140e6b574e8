"""Every function of the language goes through every back end, and each must agree with NumPy's value."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import bisect

import sirph
from sirph.algebra.calculus import derivative, jump_tests
from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import TIME, make, number, symbol
from sirph.algebra.operations import FUNCTIONS
from sirph.algebra.parse import parse_expression
from sirph.algebra.symbolic import to_sympy
from sirph.engine.integrate import integrate
from sirph.engine.problem import Problem
from sirph.engine.stochastic.intervals import FROM, TO, bounds
from sirph.views.typeset.notations import Latex, MathML, Mathtext
from sirph.views.typeset.typesetter import Typesetter

END = 3.0
TIMES = np.linspace(0.0137, END - 0.0171, 23)
FINE = np.linspace(0, END, 30_001)
X = symbol("x")


@pytest.fixture(params=FUNCTIONS)
def call(request):
    """The function along a curve in time, which crosses 0 wherever the function allows it."""
    function = FUNCTIONS[request.param]
    first = 0.4 * TIME * TIME + (0.3 if function.outline == "rising from 0" else -1.3)
    return make(request.param, *[first, 0.9 + 0.1 * TIME][: function.arity])


def at(root, times):
    return evaluate(root, {"t": times}) + 0 * times


def jumps(root):
    before = FINE[:-1][np.abs(np.diff(at(root, FINE))) > 0.05]
    return [bisect(lambda t, a=a: abs(at(root, t) - at(root, a)) - 0.05, a, a + 1.01 * FINE[1]) for a in before]


def test_text_reads_back(call):
    assert np.array_equal(at(parse_expression(str(call), "a test"), TIMES), at(call, TIMES))


def test_derivative_is_the_slope(call):
    slope = (at(call, TIMES + 1e-6) - at(call, TIMES - 1e-6)) / 2e-6
    assert at(derivative(call, "t"), TIMES) == pytest.approx(slope, abs=1e-7)


def test_the_record_tells_its_kinks_and_jumps(call):
    has_jumps, kinks = (np.abs(np.diff(at(root, FINE))).max() > 0.05 for root in (call, derivative(call, "t")))
    assert FUNCTIONS[call.op].breaks == ("jump" if has_jumps else "kink" if kinks else "never")
    assert bool(jump_tests([call])) == has_jumps


def test_machine_code_and_taylor_series(call):
    area = symbol("area")
    run = integrate(Problem((area,), (call,), (number(0),)), {}, np.r_[0, TIMES], (call, area))
    assert run.values[0][0, 1:] == pytest.approx(at(call, TIMES), rel=1e-14)
    exact = quad(lambda t: at(call, t), 0, TIMES[-1], points=jumps(call), epsabs=1e-11, epsrel=1e-11, limit=500)[0]
    assert run.values[1][0, -1] == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("width", [1e-9, 0.3, 2.0])
def test_bounds_hold_and_close_in(call, width):
    low, high = (evaluate(end, {FROM.name: TIMES, TO.name: TIMES + width}) for end in bounds([call])[0])
    values = at(call, TIMES + np.linspace(0, width, 50)[:, None])
    assert np.all((low - 1e-12 <= values) & (values <= high + 1e-12))
    assert width > 1e-9 or np.all(high - low < 1e-6)


def test_sympy(call):
    assert [float(to_sympy(call).subs("t", t)) for t in TIMES] == pytest.approx(at(call, TIMES))


def test_casadi(call):
    casadi = pytest.importorskip("casadi")
    from sirph.studies.control.optimiser.equations import _column

    assert [float(casadi.evalf(_column([call], {"t": t}))) for t in TIMES] == pytest.approx(at(call, TIMES))


def test_sbml_reads_back(call, tmp_path):
    pytest.importorskip("libsbml")
    sirph.convert(sirph.parse(f"x' = -y*x\ny = {call}\nx(0) = 0"), tmp_path / "model.xml")
    assert at(sirph.load(tmp_path / "model.xml").defined["y"].value, TIMES) == pytest.approx(at(call, TIMES))


@pytest.mark.parametrize("notation", [Latex, Mathtext, MathML])
def test_each_is_typeset_in_its_own_way(notation):
    calls = [make(name, *[X] * function.arity) for name, function in FUNCTIONS.items()]
    assert len({Typesetter(notation()).whole(call).markup for call in calls}) == len(calls)


@pytest.mark.parametrize("back_end", [lambda root: derivative(root, "t"), lambda root: bounds([root]), to_sympy])
def test_an_operation_without_a_record_fails_loudly(back_end):
    with pytest.raises((KeyError, NotImplementedError)):
        back_end(make("unheard_of", TIME))
