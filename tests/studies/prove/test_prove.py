import json
import re
import shutil
import subprocess
from functools import cache

import numpy as np
import pytest
from proved_models import (
    REINFECTION,
    SEIR,
    SIRS,
    STANDARD,
    VACCINE,
    VECTOR,
    WATER,
    Numerics,
    attack,
    parsed,
    random_model,
    statuses,
    value,
)

import sirph
from sirph.cli.main import run
from sirph.studies.prove import theorems
from sirph.views.derivation import proofs_document

STAGES = "S' = mu - beta*S*I + w*C - mu*S; I' = beta*S*I - (g + mu)*I; A' = g*I - (w + mu)*A; B' = w*A - (w + mu)*B;"
STAGES += "C' = w*B - (w + mu)*C"
STRAINS = "S' = mu - a*S*A - b*S*B - mu*S; A' = a*S*A - (g + mu)*A + n*A*B; B' = b*S*B - (h + mu)*B - n*A*B"


@cache
def proved(text):
    return sirph.prove(parsed(text))


def endemic_states(laws):
    return [equilibrium for equilibrium in laws.equilibria if equilibrium.kind == "endemic"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SEIR, "+++++++"),
        (SIRS, "+++++++"),
        (WATER, "+++++++"),
        (VACCINE, "+++++++"),
        (VECTOR, "+++++++"),
        (SEIR.replace("beta*S*I", "beta*S*I/(1 + a*I)"), "+++++++"),
        (STANDARD, "++++++?"),
        (STAGES, "++++++x"),
        (STRAINS, "++++x+x"),
        ("x' = a*y*(1 - x) - r*x; y' = c*x*(1 - y) - m*y", "+++++++"),
        ("S' = A - beta*S*I/N - d*S + w*(N - S - I); I' = beta*S*I/N - (g + a + d)*I; N' = A - d*N - a*I", "++++++?"),
        (SEIR.replace("beta*S*I", "beta*exp(-m*I)*S*I"), "++++?+?"),
    ],
)
def test_textbook_models_get_their_known_theorems(text, expected):
    assert statuses(proved(text)) == expected


@pytest.mark.parametrize("seed", range(4))
def test_no_proved_theorem_falls_to_the_numerical_solvers(seed):
    random = np.random.default_rng(seed + 4)
    model = random_model(random)
    proofs = sirph.prove(model)
    assert "?" not in statuses(proofs)[:6]
    attack(model, proofs, random, rounds=2)


def test_a_counterexample_shows_in_analyze():
    for text, name in ((REINFECTION, "extinction"), (STAGES, "endemic_stable"), (STRAINS, "unique_endemic")):
        laws = sirph.analyze(parsed(text).set(proved(text).theorems[name].counterexample))
        states = endemic_states(laws)
        assert {
            "extinction": laws.R0.value < 1 and len(states) == 2,
            "endemic_stable": laws.R0.value > 1 and not states[0].stable,
            "unique_endemic": len(states) > 1,
        }[name]


def test_a_condition_that_is_given_makes_the_theorem_true_when_assumed():
    theorem = proved(REINFECTION).theorems["extinction"]
    assert (theorem.status, theorem.condition) == ("refuted", "s ≤ 1")
    assert statuses(proved(REINFECTION + "; assume: s <= 1"))[:6] == "++++++"


def test_backward_if_and_the_subthreshold_R0_agree_with_the_equilibria():
    proofs, random = proved(REINFECTION), np.random.default_rng(0)
    for s in (0.5, 1.05, 1.2, 4.0):
        assert (value(proofs, proofs._backward_if, {"mu": 0.1, "g": 1.0, "beta": 1.1, "s": s}) > 0) == (s > 1.1)
    for beta in (0.7, 0.8, 0.9, 1.0):
        values = {"mu": 0.1, "g": 1.0, "beta": beta, "s": 4.0}
        is_above = value(proofs, proofs.endemic._subthreshold_R0, values) < beta / 1.1
        assert len(Numerics(parsed(REINFECTION), values).positive_equilibria(random, 40)) == 2 * is_above


@pytest.mark.parametrize(
    "text",
    [
        VACCINE,
        VECTOR.replace("a*S*Y", "(a*Y + h*I)*S"),
        "S' = L + b*(S + I) - beta*S*I - (d + c*(S + I))*S; I' = beta*S*I - (g + d + c*(S + I))*I",
        SEIR.replace("beta", "beta*exp(-mu*T)"),
    ],
)
def test_elasticities_are_those_of_R0(text):
    proofs = proved(text)
    values = {name: 0.3 + 0.07 * k for k, name in enumerate(proofs.elasticities)}
    for name, formula in proofs._elasticities.items():
        up, down = (value(proofs, proofs._R0, values | {name: values[name] * np.exp(h)}) for h in (1e-5, -1e-5))
        assert value(proofs, formula, values) == pytest.approx(np.log(up / down) / 2e-5, abs=1e-7)


def test_a_fixed_removal_can_empty_a_class():
    model = parsed("S' = L - beta*S*I - mu*S - v; I' = beta*S*I - (g + mu)*I; R' = g*I + v - mu*R")
    theorem = sirph.prove(model).theorems["nonnegative"]
    assert (theorem.status, theorem.condition) == ("refuted", "L > v")
    values = theorem.counterexample
    assert Numerics(model, values).slopes([values[f"{name}(0)"] for name in "SIR"])[0] < 0 == values["S(0)"]


def test_the_basin_holds_and_is_short_of_the_true_one():
    model = sirph.load("backward")
    basin, free = sirph.prove(model).basin, sirph.analyze(model).equilibria[0].state
    assert 0.011 < basin.seed < 0.0318
    bounds = basin.bounds
    seeded = {"S": free["S"] * (1 - basin.seed), "V": free["V"] * (1 - basin.seed), "I": basin.seed, "R": 0}
    corner = {**bounds, "V": 1 - bounds["S"] - bounds["I"] - bounds["R"]}
    for start in (seeded, corner):
        course = sirph.simulate(model.set({f"{name}(0)": x for name, x in start.items()}), np.linspace(0, 2e4, 500))
        assert all(course[name].max() <= bound * (1 + 1e-9) for name, bound in bounds.items())
        assert course["I"][-1] < 1e-12


def test_claims():
    right = "a*c*A*B/(mu*m^2*(g + mu))"
    claims = [f"R0 = sqrt({right})", right, r"\mathcal{R}_0 = \sqrt{\frac{a c A B}{\mu m^2 g}}", f"(1 + {right})/2"]
    found = sirph.prove(parsed(VECTOR), claims=claims).claims
    assert [claim.verdict for claim in found] == ["equal", "same threshold", "wrong", "same threshold"]
    R0 = sirph.analyze(parsed(VECTOR).set(found[2].counterexample)).R0.value
    assert pytest.approx(found[2].R0) == R0
    assert R0 < 1 < found[2].claimed
    with pytest.raises(sirph.SirphError, match="has no gama"):
        sirph.prove(parsed(SEIR), claims="beta/gama")


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (SEIR.replace("beta", "beta*(1 + a*cos(t))"), "change with time"),
        (SEIR + "; every 30: S -> R : p*S; assume: p < 1", "events act"),
        (SEIR.replace("S*I", "S*I^q"), "ratios of polynomials"),
    ],
)
def test_forcing_events_and_powers_get_what_applies(text, reason):
    proofs = proved(text)
    assert statuses(proofs) == "++?????"
    assert reason in proofs.theorems["extinction"].proof[0]


def test_many_groups_get_what_applies():
    assert statuses(sirph.prove(sirph.load("seir_ages"))) == "++?????"


def test_a_rate_that_can_turn_negative_is_not_proved_harmless():
    for text in (SEIR.replace("S' = L", "S' = L*sin(t)"), SEIR + "; every 30: S -> R : n"):
        assert proved(text).theorems["nonnegative"].status != "proved"


def test_assumptions_that_cannot_hold_are_refused():
    with pytest.raises(sirph.SirphError, match="meet all the assumptions"):
        sirph.prove(parsed(SEIR + "; assume: mu > d, d > mu"))


def test_past_the_allowance_a_theorem_is_open(monkeypatch):
    monkeypatch.setattr(theorems, "ALLOWANCE", 3000)
    proofs = sirph.prove(parsed(VECTOR))
    assert statuses(proofs)[2:] == "?????"
    assert "allowance" in proofs.theorems["threshold"].proof[0]


def test_abbreviations_avoid_the_users_names():
    proofs = proved(SEIR.replace("sigma", "k1").replace("gamma", "S_0").replace("beta", "R0"))
    assert statuses(proofs) == "+++++++"
    assert {"k1", "S0", "S_0", "R0"}.isdisjoint(proofs.abbreviations)


def test_the_command(capsys):
    assert run(["prove", "sir_births"]) == 0
    assert len(re.findall(r"^\w+ +proved ", capsys.readouterr().out, re.MULTILINE)) == 7
    assert run(["prove", "sir_births", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert list(result["theorems"]) == list(theorems.NAMES)
    assert len(result["endemic"]["coefficients"]) == 2


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("text", [VACCINE, REINFECTION])
def test_the_section_compiles(text, tmp_path):
    document = proofs_document(proved(text))
    assert document.isascii() and "U+" not in document
    (tmp_path / "proofs.tex").write_text(document)
    done = subprocess.run(["pdflatex", "-halt-on-error", "proofs.tex"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-800:]
