"""A sweep against `analyze`, set by set."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sirph
from sirph.studies.analyze.analyze import brief_laws

pytestmark = pytest.mark.filterwarnings("ignore::sirph.SirphWarning")

SIR = "S -> I : beta*S*I/N\nI -> R : gamma*I\nbeta = 0.3\ngamma = 0.1\nS(0) = 990\nI(0) = 10\n"
LOOPS = """
S -> p*A + (1-p)*E : S*(beta*I + 0.1*A + 0.01*W)/1000
E -> I after erlang(mean=4, k=2)
I -> H : h*I
H -> I : 0.05*H
H -> D : d*H
I -> R : 0.1*I
A -> R : 0.2*A
-> W : 0.5*I
W -> : W
-> C : 2*h*I
counters: W, C
p = 0.3
beta = 0.3
h = 0.05
d = 0.1
S(0) = 900
R(0) = 90
E(0) = 10
"""
CLASSES = """
S -> I : beta*S*I
V -> I : sigma*beta*V*I
I -> R : 0.1*I
beta = 0.3
sigma = 0.4
S(0) = 0.6
V(0) = 0.39
I(0) = 0.01
"""
GROUPS = """
groups: young, old
S -> I : q*S*([[8, 4*c], [c, 5]] @ (I/N))
I -> R : gamma*I
q = 0.04
c = 1
gamma = [0.25, 0.2]
S(0) = [2000, 8000]
I(0) = [1, 0]
"""
STRAINS = """
-> S : 0.01
S -> I : a*S*I
S -> J : b*S*J
I -> : 0.1*I
J -> : 0.1*J
S -> : 0.01*S
a = 0.2
b = 0.31
S(0) = 0.9
I(0) = 0.05
J(0) = 0.05
"""
CASES = {
    "sir": (SIR, {"beta": 1, "gamma": 0.3, "I(0)": 50}),
    "loops": (LOOPS, {"beta": 1, "p": 1, "h": 0.3, "d": 0.3, "E.mean": 9, "E(0)": 20}),
    "schedule": (
        SIR.replace("beta = 0.3", "beta = 0.3 until day then 0.1\nday = 20"),
        {"beta.1": 1, "beta.2": 0.5, "day": 60},
    ),
    "counter": (SIR + "-> C : I*I\ncounters: C", {"beta": 1}),
    "classes": (CLASSES, {"beta": 1, "sigma": 1, "V(0)": 1, "I(0)": 0.1}),
    "groups": (GROUPS, {"q": 0.1, "c": 2, "gamma[old]": 1, "I[young](0)": 5}),
    "general": (SIR + "S -> V : v*S\nv = 0.01", {"beta": 1, "v": 0.05}),
    "waning": (SIR + "R -> S : w*R\nw = 0.01", {"beta": 1, "gamma": 0.3, "w": 0.1}),
    "backward": ("backward", {"beta": 0.6, "sigma": 0.2}),
    "vector": ("host_vector", {"a": 0.5, "r": 0.3}),
    "strains": (STRAINS, {"a": 0.5, "b": 0.37}),
}


def read(source):
    return sirph.parse(source) if "\n" in source else sirph.load(source)


def by_analyze(model, **options):
    laws = sirph.analyze(model, **options) if options else brief_laws(model)
    found = {"R0": laws.R0.value, "infections": laws.infections, "Y_peak": laws.Y and laws.Y.peak}
    found |= {f"final_{name}": value for name, value in (laws.final or {}).items()}
    if laws.equilibria:
        endemic = [each for each in laws.equilibria if each.kind == "endemic"]
        shown = ([each for each in endemic if each.stable] or endemic or laws.equilibria[:1])[-1]
        found |= {f"endemic_{name}": value for name, value in shown.state.items()}
        found |= {"endemic": len(endemic), "stable": shown.stable}
    for name, peak in (laws.peaks or {}).items():
        found |= {f"peak_{name}": peak.value, f"peak_time_{name}": peak.time}
    for name in ("prevalence_peak", "incidence_peak") if laws.peaks else ():
        found |= {name: getattr(laws, name).value, f"{name}_time": getattr(laws, name).time}
    return found


def check(model, sets, *, peaks=False, **options):
    """Each row is what `analyze` gives, and is marked only where that refuses or lacks a result."""
    result = sirph.sweep(model, parameters=sets, peaks=peaks)
    for k, failure in enumerate(result["failure"].values):
        try:
            expected = by_analyze(model.set({name: float(values[k]) for name, values in sets.items()}), **options)
        except sirph.SirphError:
            assert failure and np.isnan(result["R0"][k])
            continue
        assert not failure or any(expected.get(name) is None for name in result.data_vars)
        for name, column in result.data_vars.items():
            if expected.get(name) is not None:
                assert column.values[k] == pytest.approx(float(expected[name]), rel=2e-6, abs=1e-9), (name, k)
            elif name == "R0" or "time" in name:
                assert np.isnan(column.values[k])
    return result


@pytest.mark.parametrize("case", CASES)
@settings(derandomize=True, deadline=None, max_examples=4)
@given(data=st.data())
def test_each_set_is_what_analyze_gives(case, data):
    source, greatest = CASES[case]
    shares = st.one_of(st.floats(0.03, 1), st.floats(0.05, 0.9), st.sampled_from([0.0, 1.0]))
    rows = data.draw(st.lists(st.tuples(*[shares] * len(greatest)), min_size=2, max_size=3, unique=True))
    check(read(source), dict(zip(greatest, (np.array(rows) * list(greatest.values())).T, strict=True)))


@pytest.mark.parametrize("case", ["sir", "schedule", "groups", "general", "waning"])
def test_peaks_are_those_of_analyze(case):
    source, greatest = CASES[case]
    sets = {name: top * np.array([0.7, 0.4 + 0.1 * k]) for k, (name, top) in enumerate(greatest.items())}
    assert np.isfinite(check(read(source), sets, peaks=True)["prevalence_peak"]).all()


@pytest.mark.parametrize("case", ["sir", "general"])
def test_a_vanishing_seed_has_sizes_but_no_times(case):
    result = check(read(CASES[case][0]), {"beta": [0.05, 0.4], "I(0)": [0, 0]}, peaks=True)
    assert result["infections"][0] == 0 and np.isnan(result["peak_time_I"]).all()


def test_a_fast_stage_does_not_cut_the_run_short():
    model = sirph.parse(SIR.replace("S -> I", "E -> I : 1e9*E\nS -> E"))
    result = sirph.sweep(model, grid={"beta": [0.3]}, peaks=True)
    assert result["peak_I"].item() == pytest.approx(result["Y_peak"].item(), rel=1e-6)


def test_the_threshold_and_a_huge_R0_keep_their_digits():
    mpmath = pytest.importorskip("mpmath")
    model = sirph.parse("S -> I : R*S*I\nI -> Z : I\nS(0) = 1\nI(0) = 0")
    numbers, seeds = [0.5, 1 - 1e-9, 1, 1 + 1e-12, 1 + 1e-6, 1.2, 2, 40, 600, 1e300], [0, 1e-30, 1e-8, 0.3]
    result = sirph.sweep(model, grid={"R": numbers, "I(0)": seeds})
    with mpmath.workdps(80):
        for R, seed, infections, left in result.to_dataframe()[["R", "I(0)", "infections", "final_S"]].to_numpy():
            R = mpmath.mpf(R)
            exact = -mpmath.lambertw(-R * mpmath.exp(-R * (1 + mpmath.mpf(seed)))).real / R if R < 1e3 else 0
            assert infections == pytest.approx(float(1 - exact), rel=1e-13, abs=1e-38)
            assert left == pytest.approx(float(exact), rel=1e-12, abs=0)


def test_seeds_in_a_ward_start_nothing():
    model = sirph.parse(SIR.replace("I -> R", "H -> R : H\nI -> H") + "H(0) = 5")
    result = check(model, {"I(0)": [0, 1]})
    assert result["infections"][0] == result["Y_peak"][0] == 0


def test_groups_that_never_meet_stay_apart():
    result = check(sirph.parse(GROUPS), {"c": [0, 0, 1e-3], "I[young](0)": [1, 0, 1], "q": [0.06] * 3})
    assert list(result["final_S[old]"] == 8000) == [True, False, False]


def test_a_rate_of_0_gives_the_model_that_is_left():
    ward = check(sirph.parse(SIR.replace("I -> R", "H -> R : d*H\nI -> H") + "d = 1"), {"d": [0, 1]})
    assert ward["final_H"][0] == pytest.approx(ward["final_R"][1].item()) and not any(ward["failure"].values)
    sets = {"w": [0] * 4 + [0.01], "beta": [0.2, 0.3, 0.4, 0.5, 0.3]}
    waning = check(read(CASES["waning"][0]), sets)
    assert ["sir-ph" in reason for reason in waning["failure"].values] == [True] * 4 + [False]


def test_the_shape_of_a_dwell_time_can_vary_widely():
    model = sirph.parse(SIR.replace(": gamma*I", "after gamma(mean=10, sd=8)"))
    result = sirph.sweep(model, grid={"I.sd": [-1, 3.5, 8]})
    assert result["R0"].values == pytest.approx([np.nan, 3, 3], nan_ok=True)
    check(sirph.parse(SIR.replace(": gamma*I", "after erlang(mean=10, k=2)")), {"I.k": [1, 3, 2.5]})


def test_a_varying_population_is_in_fractions_in_every_row():
    text = "-> S : 0.02*N\nS -> : 0.02*S\nR -> : 0.02*R\nI -> : (0.02 + nu)*I\nN = S + I + R\nnu = 0\n"
    result = check(sirph.parse(SIR + text), {"nu": [0, 0.05, 0.1], "I(0)": [1, 2, 3]}, approximation="scaled")
    assert sum(result[f"endemic_{name}"] for name in "SIR").values == pytest.approx(1)


def test_both_endemic_states_are_found_right_up_to_the_fold():
    # With S = 1 - I, the endemic states solve beta (1 - I)(1 + 9 I) = 1: a fold at beta = 0.36, I = 4/9.
    model = sirph.parse("S -> I : beta*S*I*(1 + 9*I)\nI -> S : I\nS(0) = 0.9\nI(0) = 0.1")
    beta = np.array([0.36 - 1e-7, 0.36 + 1e-7, 0.5, 1.5])
    result = sirph.sweep(model, parameters={"beta": beta})
    assert list(result["endemic"]) == [0, 2, 2, 1] and result["stable"].all()
    assert result["endemic_I"].values == pytest.approx([0, *(4 + 5 * np.sqrt(1 - 0.36 / beta[1:])) / 9])


def test_lasting_waves_are_shown_as_an_unstable_state():
    model = sirph.parse(SIR + "R -> S after erlang(mean=100, k=30)")
    result = check(model, {"beta": [0.102, 0.3]})
    assert list(result["stable"]) == [1, 0] and list(result["endemic"]) == [1, 1]


def test_a_model_without_infection_gives_its_final_state():
    result = sirph.sweep(sirph.parse("A -> B : k*A\nA -> C : A\nA(0) = 1"), grid={"k": [0, 1, 3]})
    assert result["final_B"].values == pytest.approx([0, 0.5, 0.75])
