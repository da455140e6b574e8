import json

import numpy as np
import pytest
from open_models import (
    AGES,
    DEATH_AFTER_A_STAY,
    DENGUE,
    SUPERINFECTION,
    VACCINATED_AT_BIRTH,
    endemic,
    model,
    reinfection,
    says,
    sir,
    staged,
)
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

import sirph
from sirph.cli.main import run


def points(of, name, low, high, **options):
    found = sirph.bifurcate(of, vary={name: (low, high)}, **options)
    assert not says(found, "incomplete")
    return [(point.direction or point.kind, point.at) for point in found.points]


def near(value):
    return approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("of", "name", "high", "threshold"),
    [
        (VACCINATED_AT_BIRTH, "p", 1, 1 - 0.10004 / 1.5),
        (VACCINATED_AT_BIRTH, "mu", 2, 0.65),
        (DENGUE, "S(0)", 1e6, 0.09 * 50000 / (0.1 * 0.14004) - 1),
        (sir(L=1e4, mu=1e-5, beta=1e-6, gamma=1e3), "beta", 1e3, (1e3 + 1e-5) / 1e9),
        (sir("beta*c*S*I; c = 1 until 30 then 0.5", L=0.01, mu=0.01, beta=0.5, gamma=0.1), "c.2", 1, 0.22),
    ],
)
def test_a_threshold_for_any_parameter_from_zero(of, name, high, threshold):
    assert points(of, name, 0, high) == [("forward", near(threshold))]


@pytest.mark.parametrize("approximation", [None, "intermediate"])
def test_critical_vaccination_in_fractions(approximation):
    found = points(sirph.load("sirs_varying"), "gamma_s", 0, 3, approximation=approximation)
    assert found == [("forward", near((0.1 + 1 / 6) * (5 / 1.5 - 1)))]


def test_the_present_value_does_not_decide_the_form():
    constant = sirph.load("sirs_varying").set(nu=0)
    found = sirph.bifurcate(constant, vary={"nu": (0, 6)})
    assert found.approximation == "scaled"
    assert [point.at for point in found.points] == [near(5 * (0.1 + 1 / 6) / (0.11 + 1 / 6) - 0.6)]


@pytest.mark.parametrize(("of", "name"), [(AGES, "q"), (DEATH_AFTER_A_STAY, "beta")])
def test_groups_and_phases(of, name):
    found, laws = sirph.bifurcate(of, vary={name: (0, 1)}), sirph.analyze(of.set({name: 1}))
    assert [point.at for point in found.points] == [near(1 / laws.R0.value)]
    assert {key: values[-1] for key, values in found.branches[1].state.items()} == approx(endemic(laws)[0].state)


@pytest.mark.parametrize("sigma", [3, 1.041, 1.04002])
def test_a_fold_however_close_to_the_threshold(sigma):
    def beta_for(force):
        s = 0.02 / (0.02 + force)
        i = (1 - s) / (1 + 0.5 / (0.02 + sigma * force))
        return force / i

    fold = minimize_scalar(lambda x: beta_for(np.exp(x)), bounds=(-17, 2), options={"xatol": 1e-9}).fun
    found = points(reinfection(mu=0.02, beta=1, gamma=0.5, sigma=sigma), "beta", 0, 1)
    assert found == [("fold", near(fold)), ("backward", near(0.52))]


def test_an_isolated_branch_with_a_hopf_point_beside_its_fold():
    found = sirph.bifurcate(sir("beta*S*I^2", L=0.1, mu=0.1, beta=1, gamma=0.2), vary={"beta": (0, 10)})
    assert [(point.kind, point.at) for point in found.points] == [("fold", near(3.6)), ("hopf", near(4.05))]
    assert [part.outcome for part in found.regimes] == ["eliminated", "undecided", "bistable"]


def test_a_neutral_saddle_is_no_hopf_point():
    # The trace passes 0 on the saddle branch, at beta = (gamma + mu)^4 / (mu^2 gamma) = 2.07.
    assert points(sir("beta*S*I^2", L=0.1, mu=0.1, beta=1, gamma=0.05), "beta", 0, 5) == [("fold", near(0.9))]


def test_a_closed_loop_is_followed_once():
    loop = sir("(2 - (p - 3)^2)*S*I^2", L=0.1, mu=0.1, p=3, gamma=0.05)
    found = sirph.bifurcate(loop, vary={"p": (1.6, 4.4)})
    assert [point.at for point in found.points] == [near(3 - 1.1**0.5), near(3 + 1.1**0.5)]
    assert [branch.kind for branch in found.branches] == ["disease-free", "endemic"]


def test_two_thresholds_within_one_step():
    narrow = sir("(0.2 + 1e-7)*exp(-(p - 3.3)^2)*S*I", L=0.1, mu=0.1, p=3, gamma=0.1)
    half = np.log1p(5e-7) ** 0.5
    assert points(narrow, "p", 0, 10) == [("forward", near(3.3 - half)), ("forward", near(3.3 + half))]


def _growth_of_waves(stages, beta, T):
    s = 1 / beta
    i, w = (1 - s) / (1 + T), stages / T
    jacobian = w * (np.eye(stages + 1, k=-1) - np.eye(stages + 1))
    jacobian[0], jacobian[1, 0] = -beta * i, 1
    return np.linalg.eigvals(jacobian).real.max()


def test_hopf_points_also_as_a_close_pair():
    def summit(beta):
        return minimize_scalar(lambda T: -_growth_of_waves(5, beta, T), bounds=(30, 120))

    barely = brentq(lambda beta: summit(beta).fun + 1e-10, 1.5, 3)
    for beta in (1.5, barely):
        middle = summit(beta).x
        ends = [brentq(lambda T, b=beta: _growth_of_waves(5, b, T), end, middle, xtol=1e-13) for end in (10, 300)]
        found = points(staged(5, beta=beta, gamma=1, T=50), "R.mean", 1, 1000)
        assert found == [("hopf", approx(end, rel=1e-8)) for end in ends]
    assert ends[1] / ends[0] < 1.002


def test_one_strain_invades_another():
    found = sirph.bifurcate(SUPERINFECTION, vary={"b": (0, 2)})
    into_a, into_b = 0.12 / (0.12 / 0.9 + 0.9 * (1 - 0.12 / 0.9)), max(np.roots([0.9, 0.12 - 0.9 * 0.12, -0.9 * 0.12]))
    assert [(point.at, point.invader, point.direction) for point in found.points] == [
        (near(0.12), ["B"], "forward"),
        (near(into_a), ["B"], "forward"),
        (near(into_b), ["A"], "forward"),
    ]


def test_strains_that_tie_have_no_direction():
    found = sirph.bifurcate(SUPERINFECTION.set(s=0), vary={"b": (0.5, 2)})
    assert [(point.at, point.direction) for point in found.points] == [(near(0.9), None)] * 2


def test_a_branch_turns_back_at_a_kink():
    full = sir(recovery="0.1*I + min(I, 1)", L=10, mu=0.1, beta=0.01)
    smooth = minimize_scalar(lambda i: (0.2 + 1 / i) / (90 - 2 * i), bounds=(1, 40), options={"xatol": 1e-9}).fun
    assert points(full, "beta", 0, 0.03) == [("fold", near(smooth)), ("forward", near(0.012)), ("fold", near(1.2 / 88))]


def test_a_symmetric_fork_is_no_fold():
    patch = "Sa' = 0.1 - b*Sa*Ia^2 - 0.1*Sa + d*(Sz - Sa); Ia' = b*Sa*Ia^2 - 0.15*Ia + d*(Iz - Ia); Sa(0) = 1"
    both = model(f"{patch};{patch.translate(str.maketrans('az', 'za'))}", b=1, d=0.005)
    found = sirph.bifurcate(both, vary={"b": (0.8, 1.2)})
    assert [point.at for point in found.points if len(set(np.round(list(point.state.values()), 2))) == 2] == [near(0.9)]
    assert says(found, "where branches fork")


def test_a_branch_that_ends_is_named():
    hosts = model("-> S : r*S*(1 - N/100); S -> I : b*S*I/N; I -> : 0.3*I; S(0) = 99; I(0) = 1", r=0.1, b=1)
    assert says(sirph.bifurcate(hosts, vary={"b": (0, 1)}), "ends at b = 0.4, where S + I falls to 0")


def test_a_threshold_at_the_end_of_the_range():
    assert points(sirph.load("sis").set(gamma=0.1), "beta", 0.1, 1) == [("forward", near(0.1))]


def test_with_no_replenishment_only_the_threshold():
    found = sirph.bifurcate(sirph.load("sir").set(gamma=0.1), vary={"beta": (0, 1)})
    assert [(point.at, point.direction) for point in found.points] == [(near(0.1), None)]
    assert [part.outcome for part in found.regimes] == ["eliminated", "outbreak"]


def test_the_command(capsys, tmp_path):
    assert run(["bifurcate", "backward", "--vary", "sigma=1/20:0.2", "--json", "--plot", str(tmp_path / "d.svg")]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [point["at"] for point in found["points"]] == approx([0.08913055, 0.1094277], rel=1e-6)
    assert [part["outcome"] for part in found["regimes"]] == ["eliminated", "bistable", "endemic"]
    assert "endemic, unstable" in (tmp_path / "d.svg").read_text()
    assert run(["bifurcate", "seirs", "--vary", "gamma_s=0:1"]) == 0
    assert "eliminated for gamma_s above 0.3466667" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("seirs --vary beta", "NAME=LO:HI"),
        ("seirs --vary beta=0:1:5", "two numbers"),
        ("seirs --vary beta=1:1", "empty"),
        ("seirs --vary beta=0:1e200", "1e100"),
        ("seirs --vary bta=0:1", "Did you mean beta?"),
        ("seirs --vary beta=-1:1", "negative"),
        ("seirs --vary beta=0:1 --vary nu=0:1", "one parameter"),
        ("seirs --vary beta=0:1 --set nu=x", "x has no value"),
        ("backward --vary a=0:2", "share"),
        ("sirs_varying --vary S(0)=1:2", "do not depend"),
    ],
)
def test_refusals(arguments, words, capsys):
    assert run(["bifurcate", *arguments.split()]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("vary", [{}, "beta", {"beta": 1}, {"beta": ("0", "1")}, {"beta": (0, np.nan)}, {3: (0, 1)}])
def test_bad_ranges_in_python(vary):
    with pytest.raises(sirph.SirphError):
        sirph.bifurcate(sirph.load("seirs"), vary=vary)
