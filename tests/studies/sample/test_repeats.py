"""A second call reuses the preparation of the first, and must not show it."""

import pytest

import sirph

MODEL = "S -> I : beta*S*I/N\nI -> R : I/4\nbeta = 0.6\nS(0) = 200\nI(0) = 5\n"


def test_each_call_has_its_own_seed_times_and_values():
    model = sirph.parse(MODEL)
    first, other, again = (sirph.sample(model, range(40), runs=4, seed=seed) for seed in (1, 2, 1))
    assert first.identical(again) and not first.equals(other)
    assert sirph.sample(model, range(20), runs=4, seed=1).equals(first.isel(t=slice(20)))
    assert (sirph.sample(model.set(beta=0), range(40), runs=4, seed=1).S == 200).all()
    assert sirph.sample(model, range(40), population=410).S[0, 0] == 400


def test_a_warning_comes_every_time():
    model = sirph.parse(MODEL + "-> W : I\nW -> : W\ncounters: W")
    for _ in range(2):
        with pytest.warns(sirph.SirphWarning, match="W "):
            sirph.sample(model, range(5))
