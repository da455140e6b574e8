"""Sampled runs against exact laws, each other and the equations."""

import numpy as np
import pytest
from exact_distributions import assert_alike, assert_distributed, assert_follows, master_equation, rows
from scipy import stats
from scipy.integrate import solve_ivp

import sirph

SIR = "S -> I : beta*S*I/N\nI -> R : I/4\n"
METHODS = pytest.mark.parametrize("method", ["exact", "leap"])


def sampled(text, times, runs=20_000, **options):
    return sirph.sample(sirph.parse(text), times, runs=runs, seed=1, threads=1, **options)


@pytest.mark.parametrize(
    ("written", "beta"),
    [
        ("0.8", lambda t: 0.8),
        ("1.5 until 1 then 0 until 3 then 0.8", lambda t: 1.5 if t < 1 else 0 if t < 3 else 0.8),
        ("0.6*(1 + cos(3*t))", lambda t: 0.6 * (1 + np.cos(3 * t))),
    ],
)
def test_a_small_epidemic_follows_the_master_equation(written, beta):
    jumps = [((-1, 1), lambda t, s, i: beta(t) * s * i / 8), ((0, -1), lambda t, s, i: i / 4)]
    runs = sampled(f"{SIR}beta = {written}\nS(0) = 6\nI(0) = 2", [5], runs=100_000)
    assert_follows(rows(runs, "S", "I"), master_equation((6, 2), jumps, 5, breaks=(1, 3)))


def test_groups_follow_the_master_equation():
    text = "groups: a, b\nC = [[2, 1], [0.2, 1]]\nS -> I : S*(C @ I)/5\nI -> : [0.5, 1]*I\nS[a] -> S[b] : S[a]/3\n"
    jumps = [
        ((-1, 0, 1, 0), lambda t, a, b, i, j: a * (2 * i + j) / 5),
        ((0, -1, 0, 1), lambda t, a, b, i, j: b * (0.2 * i + j) / 5),
        ((0, 0, -1, 0), lambda t, a, b, i, j: 0.5 * i),
        ((0, 0, 0, -1), lambda t, a, b, i, j: j),
        ((-1, 1, 0, 0), lambda t, a, b, i, j: a / 3),
    ]
    runs = sampled(text + "S(0) = [3, 1]\nI(0) = [0, 1]", [2], runs=100_000)
    assert_follows(rows(runs, "S[a]", "S[b]", "I[a]", "I[b]"), master_equation((3, 1, 0, 1), jumps, 2))


@METHODS
@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("0.02*t", 1.0),
        ("9*exp(-(t - 6.3)^2*400)", 9 * np.sqrt(np.pi / 400)),
        ("(0.2 if sin(t) > 0 else 0)", 0.4 * np.pi),
    ],
)
def test_a_rate_that_changes_gradually(rate, integral, method):
    runs = sampled(f"I -> R : {rate}*I\nI(0) = 1000", [10], runs=2000, method=method)
    assert_distributed(runs["I"][:, 0], stats.binom(1000, np.exp(-integral)))


@METHODS
def test_competing_exits_and_births(method):
    runs = sampled(
        "I -> R : 2*I\nI -> D : I\n-> X : 900\nX -> : X\nI(0) = 3000\nX(0) = 0", [1], runs=4000, method=method
    )
    assert_distributed(runs["I"][:, 0], stats.binom(3000, np.exp(-3)))
    assert_distributed(runs["D"][:, 0], stats.binom(3000, (1 - np.exp(-3)) / 3))
    assert_distributed(runs["X"][:, 0], stats.poisson(900 * (1 - np.exp(-1))))


def test_people_enter_and_leave_the_phases_of_a_dwell_time_at_random():
    text = "I -> R after gamma(mean=3, sd=4)\nI(0) = 30\n"
    left = sirph.simulate(sirph.parse(text), [1, 2])["I"].to_numpy() / 30
    assert_distributed(sampled(text, [2])["I"][:, 0], stats.binom(30, left[1]))
    joined = sampled(text + "at 1: I = I + 30", [2])["I"][:, 0]
    assert_alike(joined, stats.binom(30, left[:, None]).rvs((2, 20_000), random_state=1).sum(axis=0))
    kept = sampled(text + "at 1: I = min(I, 4)", [1, 2])
    assert_distributed(kept["I"][kept["I"][:, 0] == 4, 1], stats.binom(4, left[1] / left[0]))


def test_an_event_moves_whole_people_and_loses_none():
    runs = sampled("S -> V : 0*S\nat 2: S -> V : 0.25*S\nS(0) = 10", [1.9, 2])
    assert (runs["S"] + runs["V"] == 10).all()
    assert (runs["V"][:, 0] == 0).all()
    assert_follows(runs["V"][:, 1].to_numpy().tolist(), {2: 0.5, 3: 0.5})


@METHODS
def test_a_threshold_is_crossed_by_one_event(method):
    runs = sampled(
        "A -> B : k*A\nk = 1\nwhen B >= 5000: k = 0\nA(0) = 20000", [3], runs=50, method=method, outputs=["k"]
    )
    assert (runs["B"] == 5000).all()
    assert (runs["k"] == 0).all()


@METHODS
def test_events_at_times_that_must_be_found(method):
    text = (
        "A -> B : 0*A\nA(0) = 100\nwhen sin(t) > 0.5: A -> B : 1\nnext = 1\nwhen t >= next: next = 2*next, A = A + 10"
    )
    runs = sampled(text, [0.523, 0.524, 3.99, 4, 20], runs=2, method=method)
    assert runs["B"].to_numpy().tolist() == [[0, 1, 1, 1, 4]] * 2
    assert (runs["A"] + runs["B"])[0].to_numpy().tolist() == [100, 100, 120, 130, 150]


@METHODS
def test_events_act_as_they_do_in_the_equations(method):
    text = """A -> B : 0*A
        A(0) = 100
        k = 1
        outputs: k
        at 0: A -> B : 1
        at 1: A -> B : 10, k = 2
        at 1: A -> B : B
        when B > 20: k = k + 5
        when t > 2: A -> B : k"""
    times, names = [0, 0.5, 1, 2, 3], ["A", "B", "k"]
    runs, curves = sampled(text, times, runs=1, method=method), sirph.simulate(sirph.parse(text), times)
    np.testing.assert_array_equal(runs[names].to_array()[:, 0], curves[names].to_array())


def test_counters_and_new_count_the_very_events():
    text = """S -> 0.3*A + 0.7*I : beta*S*(A + I)/N
        A -> R : A/4
        I -> R after erlang(mean=4, k=2)
        -> C : beta*S*(A + I)/N
        -> Seen : rho*beta*S*(A + I)/N
        -> Missed : (1 - rho)*beta*S*(A + I)/N
        counters: C, Seen, Missed
        beta = 0.6
        rho = 0.2
        S(0) = 200
        I(0) = 5"""
    runs = sampled(text, [0, 5, 10, 40], runs=2000, outputs=["new(A) + new(I)", "new(R)", "new(C)"])
    assert (runs["C"] == 200 - runs["S"]).all()
    assert (runs["Seen"] + runs["Missed"] == runs["C"]).all()
    assert float(runs["Seen"][:, -1].sum() / runs["C"][:, -1].sum()) == pytest.approx(0.2, abs=0.003)
    for output, total in (("new(A) + new(I)", "C"), ("new(C)", "C"), ("new(R)", "R")):
        assert (runs[output].cumsum("t") == runs[total]).all()


def test_equations_give_the_runs_of_their_flows():
    values = "\nbeta = 0.5\nS(0) = 99\nI(0) = 3"
    runs = sampled("S' = -beta*S*I/N\nI' = beta*S*I/N - I/4\nR' = I/4\nC' = beta*S*I/N" + values, [20])
    assert (runs["C"] + runs["S"] == 99).all()
    assert_alike(runs["I"][:, 0], sampled(SIR + values, [20])["I"][:, 0])


def test_what_is_not_a_count_of_people_is_named():
    text = "S -> I : S*W/500\nI -> R : I/4\n-> W : 0.1*I\nW -> : W\n-> Days : I\ncounters: W, Days\nS(0) = 99\nI(0) = 9"
    with pytest.warns(sirph.SirphWarning) as caught:
        sampled(text, [5], runs=2)
    assert [str(w.message).split(": ")[1][:16] for w in caught] == ["W holds no peopl", "Days does not ju"]


@METHODS
def test_an_empty_compartment_is_not_drained(method):
    with pytest.warns(sirph.SirphWarning, match="draining S when it is empty"):
        runs = sampled("S' = -500\nV' = 500\nS(0) = 1000", [1, 9], runs=1000, method=method)
    assert_distributed(runs["V"][:, 0], stats.poisson(500))
    assert (runs["V"][:, 1] == 1000).all()


def test_a_negative_rate_moves_people_back():
    with pytest.warns(sirph.SirphWarning, match="the other way"):
        runs = sampled("A' = -sin(t)*A\nB' = sin(t)*A\nA(0) = 500\nB(0) = 2000", [5], runs=1000)
    assert float(runs["A"].mean()) == pytest.approx(500 * np.exp(np.cos(5) - 1), rel=0.015)
    assert (runs["A"] + runs["B"] == 2500).all()


def test_a_population_may_die_out():
    runs = sampled("S -> I : S*I/N\nI -> : I\nS -> : S\nS(0) = 3\nI(0) = 1", [99], runs=10)
    assert not (runs["S"] + runs["I"]).any()


def test_runs_close_in_on_the_equations_as_the_population_grows():
    model, times = sirph.parse("S -> I : 0.5*S*I\nI -> R : I/4\nS(0) = 0.98\nI(0) = 0.02"), range(0, 60, 5)
    curve, misses = sirph.simulate(model, times)["I"], []
    for people, method in ((1e3, "exact"), (1e5, "exact"), (1e7, "leap"), (1e9, "leap")):
        runs = sirph.sample(model, times, runs=100, seed=1, population=people, method=method)
        misses.append(float(np.sqrt(((runs["I"] / people - curve) ** 2).mean() * people)))
    assert max(misses) < 1.3 * min(misses)


def test_leaps_agree_with_single_events_in_mean_and_spread():
    text = f"{SIR}beta = 0.5\nS(0) = 20000\nI(0) = 2000"
    exact, leap = (sampled(text, [4, 10, 20], runs=4000, method=method)["I"] for method in ("exact", "leap"))
    np.testing.assert_allclose(leap.mean("run"), exact.mean("run"), rtol=0.005)
    np.testing.assert_allclose(leap.std("run"), exact.std("run"), rtol=0.06)
    assert_alike(exact[:, 0], leap[:, 0])


def test_leaps_keep_to_the_equations_past_32_bits():
    text = f"{SIR}R -> S after erlang(mean=90, k=2)\nbeta = 0.5*(1 + 0.2*cos(t/20))\nat 40: S -> R : 0.3*S\n"
    text += "S(0) = 1e14\nI(0) = 1e7"
    runs, times = sampled(text, range(0, 400, 40), runs=8, method="leap"), range(0, 400, 40)
    np.testing.assert_allclose(runs["I"].mean("run"), sirph.simulate(sirph.parse(text), times)["I"], rtol=0.002)
    assert (runs["S"] + runs["I"] + runs["R"] == 10**14 + 10**7).all()


def test_leaps_follow_one_case_among_many_other_events():
    text = "S -> I : 0.5*S*I/1e12\nI -> R : I/4\nS -> V : S/1e6\nS(0) = 1e12\nI(0) = 1"
    cases, growth = sampled(text, [8], runs=10_000, method="leap")["I"][:, 0].to_numpy(), np.exp(2)
    extinct, ratio = (growth - 1) / (2 * growth - 1), 2 * (growth - 1) / (2 * growth - 1)
    law = {0: extinct} | {n: (1 - extinct) * (1 - ratio) * ratio ** (n - 1) for n in range(1, 400)}
    assert_follows(cases.tolist(), law)


def test_many_groups(tmp_path):
    contacts = np.random.default_rng(1).uniform(0, 1, (85, 85)) * np.linspace(0.2, 1, 85)[:, None] / 40
    text = f"groups: {', '.join(f'g{k}' for k in range(85))}\nopen = 1 until 3 then 0.5\n"
    (tmp_path / "m.sir").write_text(
        text + 'C = file("c.csv")\nS -> I : S*((open*C) @ (I/N))\nI -> R : I/4\nS(0) = 90\nI(0) = 10', encoding="utf-8"
    )
    np.savetxt(tmp_path / "c.csv", contacts, delimiter=",")
    model = sirph.load(tmp_path / "m.sir")

    def slope(t, state):
        s, i = state.reshape(2, -1)
        infections = s * (contacts @ i) / (100 if t < 3 else 200)
        return np.concatenate([-infections, infections - i / 4])

    expected = solve_ivp(slope, (0, 6), np.repeat([90.0, 10.0], 85), rtol=1e-6).y[:85, -1]
    for method in ("exact", "leap"):
        runs = sirph.sample(model, [6], runs=64, seed=1, method=method)
        means = np.array([runs[f"S[g{k}]"].to_numpy().mean() for k in range(85)])
        assert abs(means - expected).max() < 2.5
        assert means.sum() == pytest.approx(expected.sum(), rel=0.005)
