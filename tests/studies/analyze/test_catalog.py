"""The catalog against the formulas and figures of its sources."""

import json

import pytest
import sympy
from pytest import approx

import sirph
from sirph.cli.main import run
from sirph.studies.load import catalog


class Names:
    def __getattr__(self, name):
        return sympy.Symbol(name.removesuffix("_"))


x = Names()


def seihrd():
    out_e, out_i = x.e_i + x.e_r, x.i_h + x.i_r
    R0 = x.beta_e / out_e + x.e_i * x.beta_i / (out_e * out_i)
    return R0, x.E + x.I * out_e * x.beta_i / (x.beta_e * out_i + x.e_i * x.beta_i)


def seiahr():
    out_e, R_i, R_a = x.e_i + x.e_a + x.e_r, x.beta_i / (x.i_h + x.i_r), x.beta_a / (x.a_h + x.a_r)
    R0 = x.e_a / out_e * R_a + x.e_i / out_e * R_i
    return R0, x.E + x.I * R_i / R0 + x.A * R_a / R0


def siapsqr():
    R_a, R_p, R_s = x.beta_a / x.gamma_a, x.beta_p / x.gamma_p, x.beta_s / (x.i_q + x.i_r)
    R0 = x.phi * R_a + (1 - x.phi) * (R_p + R_s)
    return R0, (x.Ia * R_a + x.Ip * (R_p + R_s) + x.Is * R_s) / R0


def siahe():
    R_a = x.gamma / (x.kappa + x.tau)
    R0 = (x.alpha + x.zeta * R_a) / (x.lambda_ + x.zeta)
    return R0, x.I + x.A * R_a / R0


def sidarthe():
    α, β, γ, δ, ε, θ, ζ, η, μ, ν, λ, ρ, κ, ξ = sympy.symbols("α β γ δ ε θ ζ η μ ν λ ρ κ ξ")
    r1, r2, r3, r4 = ε + ζ + λ, η + ρ, θ + μ + κ, ν + ξ
    R0 = α / r1 + β * ε / (r1 * r2) + γ * ζ / (r1 * r3) + δ * η * ε / (r1 * r2 * r4) + δ * ζ * θ / (r1 * r3 * r4)
    return R0, x.I + (x.D * (β + η * δ / r4) / r2 + x.A * (γ + θ * δ / r4) / r3 + x.R * δ / r4) / R0


PAPERS = {
    "sir": (x.beta / x.gamma, x.I),
    "seir": (x.beta / x.gamma, x.E + x.I),
    "seihrd": seihrd(),
    "seihcrd": (x.beta / (x.i_r + x.i_h), x.E + x.I),
    "seiahr": seiahr(),
    "siapsqr": siapsqr(),
    "sihe": (x.alpha / (x.lambda_ + x.tau), x.I),
    "siahe": siahe(),
    "sidarthe": sidarthe(),
    "sidarthe_italy": sidarthe(),
}


def same(a, b):
    return sympy.expand(sympy.numer(sympy.together(a - b))) == 0


@pytest.mark.parametrize("name", PAPERS)
def test_r0_and_y_are_the_papers(name):
    laws, (R0, Y) = sirph.analyze(sirph.load(name)), PAPERS[name]
    assert same(laws.R0.formula, R0)
    assert all(same(laws.Y.formula.diff(symbol), Y.diff(symbol)) for symbol in map(sympy.Symbol, laws.Y.weights))


def test_the_published_figures():
    assert sirph.analyze(sirph.load("sir")).final["R"] == approx(0.903171, abs=1e-6)
    periods = sirph.analyze(sirph.load("sidarthe_italy")).periods
    assert [(p.from_, round(p.R0, 2)) for p in periods] == [
        (0, 2.38),
        (4, 1.66),
        (12, 1.8),
        (22, 1.6),
        (28, 0.99),
        (38, 0.85),
    ]


def test_sirv_keeps_its_invariant():
    model = sirph.load("sirv")
    laws, path = sirph.analyze(model), sirph.simulate(model, [20, 84, 300])
    assert same(laws.R0.formula, x.beta / x.gamma)
    assert same(
        laws.invariant.formula, x.beta / x.N * (x.S + x.I) - x.gamma * sympy.log(x.S) + x.gamma_s * sympy.log(x.I)
    )
    assert laws.Y_at(path.S) == approx(path.I.values, rel=1e-6)
    assert laws.invariant_at({"S": path.S[1], "I": path.I[1]}) == approx(laws.invariant.value, rel=1e-8)
    assert laws.final["S"] == 0


def test_the_open_models_have_the_formulas_of_the_paper():
    laws = sirph.analyze(sirph.load("seirs"))
    naive = x.beta * x.gamma_e / ((x.Lambda + x.gamma_e) * (x.Lambda + x.gamma + x.nu))
    s = (x.Lambda + x.gamma_r) / (x.Lambda + x.gamma_r + x.gamma_s)
    assert same(laws.formulas["disease_free"]["S"], s)
    assert same(laws.R0.formula, s * naive)
    assert same(laws.formulas["R0_naive"], naive)
    assert same(laws.formulas["endemic"]["S"], 1 / naive)
    assert same(laws.critical_vaccination["gamma_s"].formula, (x.Lambda + x.gamma_r) * (naive - 1))
    assert same(
        sirph.analyze(sirph.load("host_vector")).R0.formula ** 2, x.a**2 * x.b * x.c * x.Nm / (x.Nh * x.r * x.g)
    )


@pytest.mark.parametrize("name", catalog())
def test_every_model_names_its_source_and_is_analysed(name, capsys):
    title, source = catalog()[name].splitlines()[:2]
    assert title.startswith("# ") and source.startswith("# ")
    assert run(["analyze", name, "--matrices"]) == 0
    assert "R0" in capsys.readouterr().out
    assert run(["analyze", name, "--json"]) == 0
    captured = capsys.readouterr()
    assert json.loads(captured.out)["R0"]["value"] > 0
    assert captured.err == ""
