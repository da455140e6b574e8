"""The cycles in a result of `bifurcate`, as a table and in its diagram."""

from itertools import groupby, pairwise
from typing import Any

import numpy as np

from sirph.studies.bifurcate.result import Bifurcations, CycleBranch, CyclePoint
from sirph.views.style import COLOURS, GUIDE
from sirph.views.terminal import short, table

_MARKERS = {"fold of cycles": "s", "period doubling": "^", "torus": "*"}
_COLOURS = (COLOURS[1], COLOURS[2], COLOURS[4], COLOURS[3], COLOURS[5], COLOURS[0], COLOURS[6])


def points(found: Bifurcations) -> list[str]:
    rows = [
        [
            ", ".join(filter(None, [p.kind, p.criticality])),
            f"{p.at:.7g}",
            short(p.period),
            f"{short(p.lowest)} to {short(p.highest)}",
        ]
        for p in found.cycle_points
    ]
    return table([["Cycles", found.parameter, "period", "infected"], *rows]) if rows else []


def highest(found: Bifurcations) -> float:
    samples = [] if found.samples is None else [found.samples.infected]
    return max(
        (
            float(np.max(part))
            for part in [*samples, *(b.highest if b.samples is None else b.samples for b in found.cycles)]
        ),
        default=0.0,
    )


def draw(axes: Any, found: Bifurcations) -> None:
    """A limit cycle by its peak and its trough; a forced one at the start of each period, as the samples are."""
    is_forced = found.regimes[0].multiples is not None
    if found.samples:
        look = {"color": GUIDE, "markersize": 1.5, "markeredgewidth": 0, "rasterized": True}
        axes.plot(found.samples.at, found.samples.infected, ".", label="no cycle reached", **look)
    cycles = sorted(found.cycles, key=lambda branch: 0 if branch.samples is None else branch.samples.shape[1])
    names = ["cycle" if b.samples is None else f"{b.samples.shape[1]} × the period" for b in cycles]
    for name, branch in zip(names, cycles, strict=True):
        colour = _COLOURS[(list(dict.fromkeys(names)).index(name) + (not is_forced)) % len(_COLOURS)]
        for heights in [branch.highest, branch.lowest] if branch.samples is None else branch.samples.T:
            _draw_branch(axes, branch, heights, name, colour)
    if any(False in branch.stable for branch in found.cycles):
        axes.plot([], [], color=GUIDE, linestyle="--", linewidth=1, label="unstable cycle")
    for point in found.cycle_points:
        look = {"color": "black", "markerfacecolor": "white", "linestyle": "", "zorder": 5, "markersize": 5}
        heights = _heights_at(found, point)
        axes.plot([point.at] * len(heights), heights, marker=_MARKERS[point.kind], label=point.kind, **look)


def _heights_at(found: Bifurcations, point: CyclePoint) -> Any:
    for branch in found.cycles:
        for k in np.flatnonzero((branch.at == point.at) & np.isclose(branch.period, point.period)):
            return [branch.highest[k]] if branch.samples is None else [branch.samples[k].max()]
    return []


def _draw_branch(axes: Any, branch: CycleBranch, heights: Any, name: str, colour: str) -> None:
    first = 0
    for stable, run in groupby(b if a is None else a for a, b in pairwise(branch.stable)):
        part = slice(first, (first := first + len(list(run))) + 1)
        look = {"linestyle": "-", "linewidth": 2, "label": name} if stable else {"linestyle": "--", "linewidth": 1}
        axes.plot(branch.at[part], heights[part], color=colour, **look)


def choose_scale(axes: Any, found: Bifurcations, top: float) -> None:
    """Logarithms, where forced waves span decades. The disease-free state is then off the scale."""
    shown = [b.samples[[*map(bool, b.stable)]].ravel() for b in found.cycles if b.samples is not None]
    values = np.concatenate([[], *shown, [] if found.samples is None else found.samples.infected])
    if found.regimes[0].multiples is not None and len(values) and 0 < 30 * (least := np.quantile(values, 0.1)) < top:
        axes.set(yscale="log", ylim=(max(least / 3, 1e-8 * top), 2 * top))
        for line in [line for line in axes.lines if len(line.get_ydata()) and not np.any(line.get_ydata())]:
            line.remove()
