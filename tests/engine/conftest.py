from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import symbol
from sirph.algebra.parse import parse_expression
from sirph.engine.integrate import integrate, survey
from sirph.engine.problem import Problem, Trigger


def read(value):
    return parse_expression(str(value), "a test")


def problem(*, triggers=(), tallies=None, **states):
    """Each state is given as (start, slope), and each trigger as (condition, {name: value})."""
    return Problem(
        tuple(map(symbol, states)),
        tuple(read(slope) for _, slope in states.values()),
        tuple(read(start) for start, _ in states.values()),
        tuple(Trigger(read(when), tuple((symbol(x), read(v)) for x, v in new.items())) for when, new in triggers),
        tuple((symbol(name), read(rate)) for name, rate in (tallies or {}).items()),
    )


def solve(problem, times, outputs=None, inputs=None, **options):
    roots = problem.states if outputs is None else tuple(map(read, outputs))
    return integrate(problem, inputs or {}, np.array(times, float), roots, **options)


def explore(problem, until, finals=(), peaks=(), stop=None, inputs=None, **options):
    finals, peaks = tuple(map(read, finals)), tuple(map(read, peaks))
    return survey(problem, inputs or {}, until=until, finals=finals, peaks=peaks, stop=stop and read(stop), **options)


def by_scipy(problem, times, inputs=None, method="DOP853", **options):
    """Each state over (time, *shape), from NumPy's reading of the slopes."""
    states, inputs = problem.states, inputs or {}
    edges = np.cumsum([0, *(int(np.prod(x.shape)) for x in states)])

    def flat(values):
        return np.concatenate([np.broadcast_to(v, x.shape).ravel() for v, x in zip(values, states, strict=True)])

    def parts(y):
        return [y[..., a:b] if x.shape else y[..., a] for x, a, b in zip(states, edges, edges[1:], strict=False)]

    def slope(t, y):
        values = {x.name: value for x, value in zip(states, parts(y), strict=True)}
        return flat(evaluate_all(problem.slopes, {**inputs, **values, "t": t}))

    start = flat(evaluate_all(problem.starts, inputs))
    found = solve_ivp(slope, (0, times[-1]), start, method, times, **{"rtol": 1e-12, "atol": 1e-30, **options})
    assert found.success
    return parts(found.y.T)


@pytest.fixture(scope="session")
def ode():
    return SimpleNamespace(read=read, problem=problem, solve=solve, explore=explore, by_scipy=by_scipy)
