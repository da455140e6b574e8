import numpy as np
import pytest
from open_models import AGES, SUPERINFECTION, model, sir
from pytest import approx

import sirph
from sirph.studies.analyze.portrait import portrait
from sirph.views.portrait import draw_portrait
from sirph.views.style import new_figure


def test_a_model_in_the_plane_has_its_exact_flow():
    sirs = model("S -> I : 0.5*S*I; I -> R : 0.1*I; R -> S : 0.02*R; S(0) = 0.99; I(0) = 0.01")
    found = portrait(sirph.analyze(sirs))
    s, i = np.meshgrid(found.x, found.y)
    exact = np.array([0.02 * (1 - s - i) - 0.5 * s * i, (0.5 * s - 0.1) * i])
    assert found.flow[:, s + i <= 1] == approx(exact[:, s + i <= 1])
    assert not found.projected
    assert found.threshold == approx(0.2)


def test_each_approximation_has_an_orbit_that_ends_at_its_equilibrium():
    found = portrait(sirph.analyze(sirph.load("sirs_varying")))
    assert [track.approximation for track in found.tracks] == ["scaled", "first", "intermediate"]
    for track in found.tracks:
        assert track.orbit[:, -1] == approx(track.equilibria[1][1], rel=1e-3)
    assert found.threshold == approx(0.3)


@pytest.mark.parametrize("of", [AGES, SUPERINFECTION, sir("S*I + 0.01*S", L=0.1, mu=0.1, gamma=0.2)])
def test_other_models_are_drawn(of):
    _, [axes] = new_figure("")
    draw_portrait(axes, sirph.analyze(of))
    assert {"orbit", "stable equilibrium"} <= set(axes.get_legend_handles_labels()[1])


def test_a_closed_model_has_no_portrait():
    with pytest.raises(sirph.SirphError, match="open model"):
        portrait(sirph.analyze(sirph.load("sir")))
