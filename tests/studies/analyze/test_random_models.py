"""The closed forms against SciPy's integration and NumPy's eigenvalues, on random phase-type models."""

import numpy as np
import sympy
from hypothesis import given
from pytest import approx
from random_models import models, quick
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.optimize import minimize_scalar

import sirph


def highest(curve):
    grid = np.linspace(0, 600, 6001)
    k = np.argmax(curve(grid))
    around = (grid[max(k - 1, 0)], grid[k + 1])
    return max(-minimize_scalar(lambda t: -curve(t), bounds=around, options={"xatol": 1e-9}).fun, curve(0.0))


@quick
@given(models(most_classes=4))
def test_the_end_and_the_peaks_agree_with_integration(drawn):
    laws, path = sirph.analyze(sirph.parse(drawn.text())), drawn.solve()
    m, n, end = len(drawn.s), len(drawn.i), path(6000.0)
    assert laws.kind == ("sir-ph" if m == 1 else "multigroup")
    assert [laws.final[f"S{k}"] for k in range(m)] == approx(end[:m], rel=1e-7, abs=1e-13)
    assert [laws.final["R0"], laws.final["R1"]] == approx(end[m + n : m + n + 2], rel=1e-7)
    assert [laws.person_time[f"I{k}"] for k in range(n)] == approx(end[m + n + 2 :], rel=1e-7)
    assert laws.infections == approx(0.99 - end[:m].sum(), rel=1e-7)
    assert laws.prevalence_peak.value == approx(highest(lambda t: path(t)[m : m + n].sum(axis=0)), rel=1e-7)
    assert laws.peaks["I0"].value == approx(highest(lambda t: path(t)[m]), rel=1e-7)
    incidence = highest(lambda t: (path(t)[:m].T * (path(t)[m : m + n].T @ drawn.b)).T.sum(axis=0))
    assert laws.incidence_peak.value == approx(incidence, rel=1e-7)
    assert laws.agreement < 1e-8


@quick
@given(models(most_classes=3))
def test_r0_and_growth_are_the_leading_eigenvalues(drawn):
    laws = sirph.analyze(sirph.parse(drawn.text()))
    F = drawn.b * drawn.s @ drawn.alpha
    assert laws.R_initial == approx(max(abs(np.linalg.eigvals(F @ np.linalg.inv(drawn.V)))), rel=1e-10)
    assert laws.R0.value == approx(laws.R_initial / 0.99, rel=1e-10)
    assert laws.growth_rate == approx(np.linalg.eigvals(F / 0.99 - drawn.V).real.max(), rel=1e-9)
    assert sum(share.value for share in laws.R0.shares.values()) == approx(laws.R0.value)
    assert laws.R0_from(growth_rate=laws.growth_rate) == approx(laws.R0.value, rel=1e-8)


@quick
@given(models())
def test_the_formula_of_r0_holds_at_other_values(drawn):
    model = sirph.parse(drawn.text())
    random = np.random.default_rng(1)
    others = {name: x * (random.uniform(0.5, 2) if name[0] in "bvw" else 1) for name, x in drawn.values.items()}
    value = sirph.analyze(model).R0.formula.xreplace({sympy.Symbol(name): x for name, x in others.items()})
    assert float(value) == approx(sirph.analyze(model.set(others)).R0.value, rel=1e-10)


@quick
@given(models())
def test_the_orbit_follows_the_trajectory(drawn):
    laws, path, n = sirph.analyze(sirph.parse(drawn.text())), drawn.solve(600.0), len(drawn.i)
    weights = np.array([laws.Y.weights[f"I{k}"] for k in range(n)])
    assert laws.Y.peak == approx(highest(lambda t: weights @ path(t)[1 : 1 + n]), rel=1e-7)
    for time in (1.0, 7.0, 30.0):
        s, *i = path(time)[: 1 + n]
        state = {"S0": s, **{f"I{k}": x for k, x in enumerate(i)}}
        assert laws.invariant_at(state) == approx(laws.invariant.value, rel=1e-8)
        assert laws.Y_at(s) == approx(weights @ i, rel=1e-5, abs=1e-9)
        branch = "rising" if s * laws.R0.value > 1 else "falling"
        assert laws.susceptible_at(weights @ i, branch=branch) == approx(s, rel=1e-6)
    spent = laws.person_time_between(7, 30)
    assert [spent[f"I{k}"] for k in range(n)] == approx((path(30.0) - path(7.0))[3 + n :], rel=1e-6)
    assert laws.person_time_between(0, np.inf) == approx(laws.person_time)


@quick
@given(models())
def test_the_generation_time_has_the_density_of_the_paper(drawn):
    laws = sirph.analyze(sirph.parse(drawn.text()))

    def density(age):
        return (drawn.alpha @ expm(-drawn.V * age) @ drawn.b).item() / laws.R0.value

    assert laws.generation_time.mean == approx(quad(lambda age: age * density(age), 0, np.inf)[0], rel=1e-7)
    assert laws.generation_time.law.pdf(3.0) == approx(density(3.0), rel=1e-8)
    assert laws.generation_time.law.sd == approx(laws.generation_time.sd, rel=1e-9)


@quick
@given(models(most_classes=3))
def test_matrices_give_the_same_model_as_flows(drawn):
    model = sirph.from_matrices(alpha=drawn.alpha, V=drawn.V, beta=drawn.b, W=drawn.W)
    classes = sirph.analyze(model).compartments
    starts = zip([*sorted(classes.susceptible), *sorted(classes.infected)], [*drawn.s, *drawn.i], strict=True)
    laws = sirph.analyze(model.set({f"{name}(0)": value for name, value in starts}))
    assert laws.infections == approx(sirph.analyze(sirph.parse(drawn.text())).infections, rel=1e-10)
