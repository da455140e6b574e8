"""Outbreak sizes against Ball's exact law, each other, and the laws of large populations."""

from fractions import Fraction

import pytest
from exact_distributions import assert_alike, assert_follows, final_size_law

import sirph

SIR = "S -> I : beta*S*I/N\nI -> R : I/4\nbeta = 0.5\n"
WARD = """groups: young, old
    C = [[3, 1], [1.5, 2]]
    S -> 0.4*A + 0.6*E : 0.08*S*(C @ ((I + A/2)/N)) + S*W/4000
    E -> I after gamma(mean=3, sd=2)
    A -> R : A/5
    I -> (1 - p)*R + p*H : I/4
    H -> I : H/20
    H -> 0.5*D + 0.5*R : H/6
    -> W : I/2
    W -> : W
    counters: W
    p = [0.1, 0.6]
    S(0) = [60, 40]
    E(0) = [2, 0]"""


def drawn(text, runs=20_000, **options):
    return sirph.outbreaks(sirph.parse(text), runs=runs, seed=1, threads=1, **options)


@pytest.mark.parametrize("method", [None, "exact", "leap"])
def test_each_method_follows_the_exact_law(method):
    text = "S -> E : 0.5*S*I/N\nE -> I : E/3\nI -> R after erlang(mean=4, k=4)\nS(0) = 28\nE(0) = 2"
    sizes = drawn(text, runs=50_000, method=method)
    assert sizes.attrs["method"] == (method or "generations")
    assert_follows(sizes["infections"].to_numpy().tolist(), final_size_law(28, 2, lambda k: Fraction(60, 60 + k) ** 4))
    assert (sizes["final_R"] == sizes["infections"] + 2).all()


@pytest.mark.filterwarnings("ignore:.*W holds no people")
def test_generations_agree_with_events_by_group_and_class():
    generations, events = drawn(WARD), drawn(WARD, runs=8000, method="exact")
    assert generations.attrs["method"] == "generations"
    for name in ("infections", "infections[old]", "final_D", "final_D[young]", "final_R[old]"):
        assert_alike(generations[name], events[name])
    assert (generations["infections"] == generations["infections[young]"] + generations["infections[old]"]).all()


def test_generations_agree_with_leaps():
    text = SIR + "S(0) = 1e6\nI(0) = 50"
    assert_alike(drawn(text)["infections"], drawn(text, runs=3000, method="leap")["infections"])


@pytest.mark.parametrize(
    "text",
    [
        SIR + "S(0) = 8e9\nI(0) = 2",
        "groups: a, b\nS -> I : S*([[0.3, 0.1], [0.2, 0.6]] @ (I/N))\n"
        "I -> R after gamma(mean=3, sd=4)\nS(0) = 1e9\nI(0) = [3, 0]",
    ],
)
def test_a_large_population_has_the_laws_of_analyze(text):
    sizes, laws = drawn(text), sirph.analyze(sirph.parse(text))
    assert float(sizes["minor"].mean()) == pytest.approx(laws.extinction_probability, abs=0.012)
    assert float(sizes["infections"][~sizes["minor"]].mean()) == pytest.approx(laws.infections, rel=1e-5)
    assert sizes.attrs["deterministic"] == pytest.approx(laws.infections)


def test_the_limit_of_a_minor_outbreak():
    assert drawn(SIR + "S(0) = 1e6\nI(0) = 1", runs=1).attrs["minor_limit"] == 10_000
    assert drawn(SIR.replace("0.5", "0.2") + "S(0) = 1e6\nI(0) = 9")["minor"].all()
    core = "groups: a, b\nS -> I : S*([[0.5, 0], [0.001, 0.1]] @ (I/1000))*[1, 0.001]\nI -> R : I/4\n"
    sizes = drawn(core + "S(0) = [1000, 1e6]\nI(0) = [1, 0]")
    assert float(sizes["minor"].mean()) == pytest.approx(0.5, abs=0.015)


def test_the_infected_who_never_leave_infect_everyone():
    assert (drawn("S -> I : S*I/N\nS(0) = 8e9\nI(0) = 1", runs=3)["infections"] == 8e9).all()


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ("S -> V : S/50", "takes people from S"),
        ("R -> S : R/200", "refill the susceptible"),
        ("at 30: S -> I : min(S, 1)", "schedule or an event"),
    ],
)
def test_other_models_fall_back_to_events_and_say_so(more, reason):
    text = f"{SIR}S(0) = 40\nI(0) = 1\n{more}"
    sizes = drawn(text, runs=5000)
    assert sizes.attrs["method"] == "exact"
    assert reason in sizes.attrs["notes"]
    runs = sirph.sample(sirph.parse(text), [0, 30 - 1e-9, 2000], runs=5000, seed=2, outputs=["new(I)", "S"])
    # Whom the event moves is a seed: new(I) counts them, and the infections do not.
    seeds = runs["S"].values[:, 1].clip(max=1) * more.startswith("at 30")
    assert_alike(sizes["infections"], runs["new(I)"].values[:, 1:].sum(axis=1) - seeds)


def test_an_outbreak_with_no_end_needs_a_time():
    endemic = "S -> I : 0.5*S*I/N\nI -> S : I/4\nI(0) = 20\nS(0) = "
    for text in (endemic + "500", endemic + "1e9", f"{SIR}S -> I : S*(1 + sin(t))/1000\nS(0) = 50"):
        with pytest.raises(sirph.SirphError, match="--until"):
            drawn(text, runs=1)
    sizes = drawn(endemic + "500", runs=500, until=100)
    assert float(sizes["infections"].mean()) == pytest.approx(sizes.attrs["deterministic"], rel=0.02)


def test_imports_need_no_seed():
    sizes = drawn(f"{SIR}S -> I : (0 until 5 then 0.01 until 7 then 0)*S\nS(0) = 50")
    assert float((sizes["infections"] == 0).mean()) == pytest.approx(0.3679, abs=0.012)


@pytest.mark.parametrize(
    ("text", "cause"), [(SIR + "S(0) = 9", "nobody is infected"), ("I -> R : I\nI(0) = 5", "no infection")]
)
def test_no_outbreak_is_refused(text, cause):
    with pytest.raises(sirph.SirphError, match=cause):
        drawn(text)
