"""Events in stochastic runs count in new() and keep phases, as they do in the equations."""

import numpy as np
import pytest

import sirph

STAGES = "groups: young, old\nup = [[0, 0], [1, 1]]\nI -> R after erlang(mean=10, k=4)\nI(0) = [600, 100]\n"
TIMES = [0, 5, 8, 14]


def assert_same_means(model, outputs=(), runs=300, **options):
    drawn = sirph.sample(model, TIMES, runs=runs, seed=1, outputs=outputs, **options)
    for name, mean in sirph.simulate(model, TIMES, outputs=outputs).items():
        slack = 4 * drawn[name].std("run") / runs**0.5 + 1e-6
        assert (abs(drawn[name].mean("run") - mean * options.get("population", 1)) <= slack).all(), name
    return drawn


@pytest.mark.parametrize("action", ["I = up @ I", "I[young] -> I[old] : 0.37*I[young]", "I[young] -> I[old] : 50"])
def test_a_change_of_group_keeps_the_phase_and_is_no_entry(action):
    drawn = assert_same_means(sirph.parse(f"{STAGES}at 7: {action}"), ["new(I)"])
    assert (sum(drawn[name] for name in drawn if "new" not in name) == 700).all()
    assert not drawn["new(I)[old]"].any()


@pytest.mark.parametrize("method", ["exact", "leap"])
def test_new_counts_the_people_that_an_event_moved(method):
    model = sirph.parse("S -> V : 0.01*S\nevery 3 from 1: S -> V : 0.123*S\nS(0) = 500")
    drawn = assert_same_means(model, ["new(V)"], method=method)
    assert np.array_equal(drawn["new(V)"].cumsum("t"), drawn["V"])


def test_arrivals_count_in_full_where_others_leave_at_once():
    model = sirph.parse("V -> W : 0.01*V\nS' = 0\nat 6: S -> V : 0.123*S, V -> W : 0.77*V\nS(0) = 0.6\nV(0) = 0.4")
    drawn = assert_same_means(model, ["new(V)"], population=500)
    assert set(drawn["new(V)"].sum("t").values) == {36, 37}
