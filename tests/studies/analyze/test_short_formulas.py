import numpy as np
import pytest
from proved_models import SEIR, STANDARD, VACCINE, VECTOR, Numerics, parsed, value

import sirph
from sirph.algebra.text import to_text

MALARIA = (
    "S' = L + psi*N + rho*R - a*S*Y/N - f*S; I' = a*S*Y/N - (g + d + f)*I; R' = g*I - (rho + f)*R;"
    "X' = b*(X + Y) - c*X*(I + q*R)/N - (m + n*(X + Y))*X; Y' = c*X*(I + q*R)/N - (m + n*(X + Y))*Y;"
    "N = S + I + R; f = mu + nu*N"
)
FAST_AND_SLOW = (
    "-> S : mu; S -> p*I + (1 - p)*E : beta*S*I; E -> I : k*E; S -> : mu*S; E -> : mu*E; I -> : (mu + g)*I;"
    "mu = 0.02; p = 0.1; beta = 2; k = 0.01; g = 0.3; S(0) = 0.99; I(0) = 0.01"
)


def some_values(model, **given):
    names = sorted(model.used - {*model.compartments, *model.defined})
    return {name: 0.2 + 0.03 * k for k, name in enumerate(names)} | given


def test_the_short_R0_is_R0_at_other_values_too():
    model = parsed(MALARIA)
    laws, values = sirph.analyze(model), some_values(model, b=2.0)
    assert len(to_text(laws.R0._short)) < 30
    assert sum(to_text(formula).count("sqrt") for formula in laws._abbreviations.values()) == 1
    assert value(laws, laws.R0._short, values) == pytest.approx(sirph.analyze(model.set(values)).R0.value)


def test_a_brief_R0_keeps_the_models_names():
    laws = sirph.analyze(sirph.load("sir"))
    assert (laws.R0.short, dict(laws.abbreviations)) == (laws.R0.formula, {})


@pytest.mark.parametrize("text", [SEIR, STANDARD, VACCINE, VECTOR])
def test_the_endemic_formulas_give_an_equilibrium(text):
    model = parsed(text)
    laws, values = sirph.analyze(model), some_values(model, beta=9.0, a=4.0)
    for key in ("endemic", "endemic_short"):
        state = [value(laws, laws._formulas[key][name], values) for name in model.compartments]
        assert min(state) > 0
        np.testing.assert_allclose(Numerics(model, values).slopes(state), 0, atol=1e-12)


def test_routes_add_up_to_R0():
    R0 = sirph.analyze(parsed(FAST_AND_SLOW)).R0
    fast = 0.1 * 2 / 0.32
    expected = {"S -> I by I": fast, "S -> E by I": R0.value - fast}
    assert {name: route.value for name, route in R0.routes.items()} == pytest.approx(expected)


def test_each_critical_level_brings_R0_to_one():
    model = parsed(FAST_AND_SLOW)
    levels = {name: q.value for name, q in sirph.analyze(model).critical_levels.items() if q.value is not None}
    assert {"beta", "g", "k"} <= levels.keys() and "p" not in levels
    for name, level in levels.items():
        assert sirph.analyze(model.set({name: level})).R0.value == pytest.approx(1)


def test_a_large_closed_model_has_its_critical_levels_too():
    model = sirph.load("sidarthe")
    laws = sirph.analyze(model)
    values = laws._case.scenario.values()
    for name in "αε":
        level = laws.critical_levels[name].value
        assert value(laws, laws.R0._short, values | {name: level}) == pytest.approx(1)
    assert value(laws, laws.critical_levels["α"]._formula, values) == pytest.approx(laws.critical_levels["α"].value)


def test_a_strain_invades_just_where_the_other_alone_is_unstable():
    text = "S' = mu - a*S*A - b*S*B - mu*S; A' = a*S*A - (g + mu)*A + n*A*B; B' = b*S*B - (h + mu)*B - n*A*B"
    values = {"mu": 0.02, "a": 0.6, "b": 0.9, "g": 0.3, "h": 0.2}
    for n in (0.5, 6.0):
        laws = sirph.analyze(parsed(text).set(values, n=n))
        assert laws.strains["A"].R0.value == pytest.approx(0.6 / 0.32)
        for invader, resident in ("AB", "BA"):
            [alone] = [e for e in laws.equilibria if e.state[resident] and not e.state[invader]]
            invasion = laws.strains[invader].invades[resident]
            assert (invasion.value > 1) == (not alone.stable)
            assert value(laws, invasion._formula, values | {"n": n}) == pytest.approx(invasion.value)
