"""A long exact run alone takes several events at once, and must be the run that single steps give."""

import pytest
import xarray

import sirph
from sirph.engine.stochastic import lookahead, sampler

SEIR = "S -> E : beta*S*I/N\nE -> I : E/3\nI -> R : I/4\nI(0) = 5\n"


@pytest.mark.parametrize(
    "text",
    [
        "beta = 0.6\nS(0) = 20000",
        "beta = 0.9\nS(0) = 40\nR -> S : 0.5*R\n-> I : 0.3",
        "beta = 0.6 until 20.5 then 0.4\nS(0) = 9000\nwhen I > 300: S -> R : S/3\nR -> S after gamma(mean=9, sd=6)",
    ],
)
def test_looking_ahead_changes_no_event(text, monkeypatch):
    def drawn(runs):
        return sirph.sample(sirph.parse(SEIR + text), range(150), runs=runs, seed=3, outputs=["new(I)"]).isel(run=0)

    written, look_ahead = [], lookahead._look_ahead
    monkeypatch.setattr(lookahead, "_look_ahead", lambda memory: written.append(memory) or look_ahead(memory))
    monkeypatch.setattr(sampler, "_STEPS_WORTH_LOOKING_AHEAD", 0)
    alone = drawn(1)
    assert written and alone["new(I)"].sum() > 200
    xarray.testing.assert_equal(alone, drawn(3))
