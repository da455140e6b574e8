"""Elasticities against formulas and extrapolated differences of `analyze`; indices against known ones."""

import json

import numpy as np
import pytest
from scipy.stats import rankdata

import sirph
from sirph.cli.main import run
from sirph.model.settings import current
from sirph.studies.analyze.analyze import brief_laws
from sirph.theory.sensitivity_indices import prcc

SIR = "S -> I : beta*S*I\nI -> R : gamma*I\nbeta = 0.3\ngamma = 0.1\nS(0) = 1 - I\nI(0) = 0.01\n"


def test_sir_to_the_last_digits():
    model = sirph.parse(SIR)
    result, left = sirph.sensitivity(model), sirph.analyze(model).final["S"]
    by_R0 = 3 * left * (1 - left) / (1 - 3 * left) / (0.99 - left)
    assert result.elasticities["R0"] == pytest.approx({"beta": 1, "gamma": -1, "I(0)": 0}, abs=1e-14)
    assert result.elasticities["infections"]["beta"] == pytest.approx(by_R0, rel=1e-13)


@pytest.mark.parametrize(
    ("source", "names", "is_exact"),
    [
        ("seir_ages", ["q", "C", "infectious", "E(0)"], True),
        ("backward", ["phi", "a", "sigma"], True),
        ("host_vector", ["a", "g"], True),
        ("sirs_varying", ["Lambda", "nu"], True),
        ("sirv", ["beta", "gamma_s", "I(0)"], True),
        (SIR.replace("0.3", "0.3 until 20 then 0.15"), ["beta.1", "beta.2", "gamma"], True),
        (SIR.replace("0.3", "0.3 until day then 0.15\nday = 20"), ["day", "gamma"], False),
        (SIR.replace(": gamma*I", "after erlang(mean=9, k=3)\nI -> D : 0.02*I"), ["I.mean"], True),
    ],
)
def test_every_kind_against_differences(source, names, is_exact):
    model = sirph.parse(source) if "\n" in source else sirph.load(source)
    result = sirph.sensitivity(model)
    assert is_exact != any("differences" in note for note in result.notes)
    for name in names:
        laws = [brief_laws(model.set({name: current(model, name) * np.exp(h)})) for h in (2e-3, -2e-3, 4e-3, -4e-3)]
        for output, values in (("R0", [x.R0.value for x in laws]), ("infections", [x.infections for x in laws])):
            if result.values[output]:
                slope = np.log(values) @ [8, -8, -1, 1] / 0.024
                assert result.elasticities[output][name] == pytest.approx(slope, abs=2e-6)


def test_what_has_no_elasticity_is_none_with_a_note():
    twins = sirph.sensitivity(sirph.parse(SIR + "S -> J : b*S*J\nJ -> R : gamma*J\nb = 0.3\nJ(0) = 0.01"))
    assert twins.elasticities["R0"]["b"] is None and twins.elasticities["R0"]["gamma"] == pytest.approx(-1)
    shares = sirph.sensitivity(sirph.parse(SIR.replace("I -> R", "I -> p*R + q*D") + "p = 0.9\nq = 0.1"))
    assert shares.elasticities["infections"]["p"] is None and "cannot change alone" in shares.notes[-1]
    assert sirph.sensitivity(sirph.parse(SIR).set(beta=0)).elasticities == {"R0": None, "infections": None}


def test_prcc_is_the_correlation_of_the_residual_ranks():
    points = np.random.default_rng(0).random((300, 3))
    results = points[:, 0] ** 3 - points[:, 1] + np.random.default_rng(1).normal(0, 0.2, 300)
    ranks = rankdata(np.column_stack([points, results]), axis=0)
    others = np.column_stack([np.ones(300), ranks[:, 1:3]])
    left = ranks[:, [0, 3]] - others @ np.linalg.lstsq(others, ranks[:, [0, 3]])[0]
    first, second, third = prcc(points, results)
    assert first.value == pytest.approx(np.corrcoef(left.T)[0, 1])
    assert second.upper < 0 and third.lower < 0 < third.upper


def test_sobol_indices_of_a_product():
    pytest.importorskip("SALib")
    # R0 = beta * stay, each uniform: the variances of the parts are known.
    model, ranges = sirph.parse(SIR).set(gamma="1/stay", stay=5), {"beta": (0, 1), "stay": (1, 3), "I(0)": (0, 0.1)}
    result = sirph.sensitivity(model, ranges=ranges, outputs=["R0"], samples=2048)
    alone, joint = {"beta": 4 / 12, "stay": 1 / 12}, 1 / 36
    for name, part in alone.items():
        found = result.sobol["R0"][name]
        for interval, exact in ((found.first, part * 9 / 4), (found.total, (part + joint) * 9 / 4)):
            assert interval.lower < exact < interval.upper and interval.value == pytest.approx(exact, abs=0.01)
    assert result.sobol["R0"]["I(0)"].total.value == pytest.approx(0, abs=1e-12)
    assert result.sobol == sirph.sensitivity(model, ranges=ranges, outputs=["R0"], samples=2048).sobol


def test_failed_sets_and_constant_results_give_no_indices():
    pytest.importorskip("SALib")
    with pytest.warns(sirph.SirphWarning, match="negative"):
        result = sirph.sensitivity(sirph.parse(SIR), ranges={"beta": (-0.1, 1), "gamma": (0.1, 0.2)}, samples=64)
    assert result.sobol["R0"] is None and result.prcc["R0"]["beta"].value > 0.9 and "Narrow" in repr(result)
    result = sirph.sensitivity(sirph.parse(SIR), ranges={"I(0)": (0.01, 0.1)}, samples=64)
    assert result.prcc["R0"] is None and result.sobol["infections"]["I(0)"].total.value == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"samples": 100}, "no effect"),
        ({"ranges": {"bta": (0, 1)}}, "Did you mean beta"),
        ({"ranges": {"beta": (0, 1)}, "samples": 3}, "too few"),
        ({"ranges": {"beta": (0, 1)}, "outputs": ["final_X"]}, "no result final_X"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(sirph.SirphError, match=words):
        sirph.sensitivity(sirph.parse(SIR), **options)


def test_the_command_gives_json_and_a_tornado(tmp_path, capsys):
    assert run(["sensitivity", "seihrd", "--json", "--plot", str(tmp_path / "tornado.svg")]) == 0
    found = json.loads(capsys.readouterr().out)
    bars = [bar.get_width() for bar in sirph.plot(sirph.sensitivity(sirph.load("seihrd"))).axes[0].patches]
    assert bars == sorted(found["elasticities"]["R0"].values(), key=abs, reverse=True) and found["sobol"] is None
    assert run(["sensitivity", "sir", "--vary", "beta=0:1:5"]) == 2


def test_a_seasonal_model_has_the_elasticities_of_its_threshold():
    flows = "-> S : 0.01\nS -> I : b*(1 + 0.8*cos(2*pi*t/10))*S*I\nI -> R : g*I\nS -> : 0.01*S\nI -> : 0.01*I\n"
    result = sirph.sensitivity(sirph.parse(flows + "R -> : 0.01*R\nb = 0.6\ng = 0.29\nS(0) = 1\nI(0) = 0.001"))
    assert result.values["R0"] == pytest.approx(2)
    assert [result.elasticities["R0"][name] for name in "bg"] == pytest.approx([1, -0.29 / 0.3], abs=1e-6)


def test_the_shape_of_a_dwell_time_opens_phases_that_no_case_enters_yet():
    text = "S -> I : 0.5*S*I/N\nI -> R after gamma(mean=5, sd=3)\nR -> S : 0.01*R\nS(0) = 999\nI(0) = 1"
    found = sirph.sensitivity(sirph.parse(text)).elasticities["R0"]
    assert [found["I.mean"], found["I.sd"]] == pytest.approx([1, 0], abs=1e-8)


def test_a_power_of_the_prevalence_leaves_R0_its_elasticities():
    model = sirph.parse(
        "-> S : m\nS -> I : b*exp(-a*I^n)*S*I\nI -> : g*I\nS -> : m*S\n"
        "b = 2\na = 5\nn = 1\ng = 0.5\nm = 0.02\nS(0) = 0.99\nI(0) = 0.01"
    )
    found = sirph.sensitivity(model).elasticities["R0"]
    assert [found[name] for name in "bgan"] == pytest.approx([1, -1, 0, 0], abs=1e-6)
