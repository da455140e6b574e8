"""The phase portrait of an open model."""

from dataclasses import replace
from typing import Any

import numpy as np

from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.portrait import PlaneOrbit, Portrait, portrait
from sirph.views.style import COLOURS, GUIDE, legend, typeset

_THRESHOLD = COLOURS[2]
_TRACKS = (COLOURS[0], COLOURS[1], COLOURS[4])
_STABILITY = {True: ("stable", "full"), False: ("unstable", "none"), None: ("undecided", "left")}


def draw_portrait(axes: Any, laws: Laws) -> None:
    """Streamlines, the orbit, the equilibria and the immunity threshold, with a legend, on Matplotlib axes."""
    found = portrait(laws)
    tracks = [
        replace(track, equilibria=[(e, at) for e, at in track.equilibria if found.x[0] <= at[0] <= found.x[-1]])
        for track in found.tracks
    ]
    if np.isfinite(found.flow).any() and not _misleads(found):
        flow = np.ma.masked_invalid(found.flow)
        axes.streamplot(found.x, found.y, *flow, color="#bbbbbb", linewidth=0.6, arrowsize=0.7, density=1.1, zorder=1)
        axes.plot([], [], "-", color="#bbbbbb", linewidth=0.8, label="flow" + ", projected" * found.projected)
    if found.threshold is not None:
        axes.axvline(found.threshold, color=_THRESHOLD, linestyle="--", linewidth=1.2, label="immunity threshold")
    for k, (track, colour) in enumerate(zip(tracks, _TRACKS, strict=False)):
        _draw_track(axes, track, colour, layer=10 - 2 * k)
    for stable, (label, fill) in _STABILITY.items():
        if any(equilibrium.stable is stable for track in tracks for equilibrium, _ in track.equilibria):
            axes.plot([], [], marker="o", linestyle="", color=GUIDE, fillstyle=fill, label=f"{label} equilibrium")
    _frame(axes, found, " (fraction)" * bool(laws.approximation))


def _misleads(found: Portrait) -> bool:
    """Whether the orbit often rises where a projected flow falls, or the reverse, as with vectors."""
    orbit = found.tracks[0].orbit
    if not found.projected or orbit is None:
        return False
    low, span = np.array([[found.x[0]], [found.y[0]]]), np.array([[np.ptp(found.x)], [np.ptp(found.y)]])
    places = (orbit - low) / span
    across, up = np.rint(np.clip(places[:, 1:], 0, 1) * [[len(found.x) - 1], [len(found.y) - 1]]).astype(int)
    rises = np.diff(places[1])
    return bool(abs(rises[rises * found.flow[1, up, across] < 0]).sum() > abs(rises).sum() / 3)


def _draw_track(axes: Any, track: PlaneOrbit, colour: str, layer: int) -> None:
    dot = {"linestyle": "", "clip_on": False, "zorder": 20 + layer}
    if track.orbit is not None:
        axes.plot(*track.orbit, "-", color=colour, linewidth=1.4, zorder=layer, label=track.approximation or "orbit")
        axes.plot(*track.orbit[:, 0], marker="x", color=colour, **dot)
    elif track.approximation:
        axes.plot([], [], "-", color=colour, label=track.approximation)
    for equilibrium, place in track.equilibria:
        look = {"markerfacecolor": colour if equilibrium.stable is not False else "white", "markersize": 7}
        fill = "left" if equilibrium.stable is None else "full"
        axes.plot(*place, marker="o", color=colour, fillstyle=fill, markeredgewidth=1.4, **look, **dot)


def _frame(axes: Any, found: Portrait, unit: str) -> None:
    axes.set(xlim=(found.x[0], found.x[-1] + 0.02 * np.ptp(found.x)), ylim=(0, found.y[-1]))
    axes.set(xlabel=axis_name("susceptible", found.susceptible) + unit)
    axes.set(ylabel=axis_name("infected", found.infected) + unit)
    axes.locator_params(axis="x", nbins=5)
    axes.grid(visible=False)
    legend(axes)


def axis_name(role: str, names: list[str]) -> str:
    return typeset(f"{role}, {' + '.join(names)}") if 0 < len(" + ".join(names)) <= 24 else role
