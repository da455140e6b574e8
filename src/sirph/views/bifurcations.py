"""The result of `bifurcate`, as text and as a diagram."""

from itertools import groupby, pairwise
from typing import Any

import numpy as np

from sirph import lazy
from sirph.errors import listing
from sirph.studies.bifurcate.result import Bifurcations, Branch, Point, Regime
from sirph.views import cycle_branches as cycle_view
from sirph.views.style import COLOURS, legend, new_figure, typeset
from sirph.views.terminal import note_lines, paragraphs, short, table

_OUTCOMES = {
    "eliminated": "the infection dies out",
    "endemic": "the infection settles at an endemic level",
    "bistable": "a few cases die out, but an established infection persists",
    "unsettled": "no equilibrium is stable: expect lasting waves, or drift",
    "undecided": "the equilibria do not decide; simulate it",
    "outbreak": "an outbreak grows",
}
_COLOURS = {"disease-free": COLOURS[0], "endemic": COLOURS[1]}
_MARKERS = {"transcritical": "o", "fold": "s", "hopf": "D"}


def text(found: Bifurcations) -> str:
    low, high = map(_number, found.range)
    spans = [f"{_number(part.from_)} to {_number(part.to)}" for part in found.regimes]
    width = max(16, len(found.parameter), *map(len, spans))
    stretches = [f"{span:{width}}    {_outcome(part)}" for span, part in zip(spans, found.regimes, strict=True)]
    return paragraphs(
        [f"{found.model}, as {found.parameter} goes from {low} to {high}.", _answer(found)],
        [found.parameter, *stretches] if len(stretches) > 1 else [f"Throughout, {_outcome(found.regimes[0])}."],
        _points(found),
        cycle_view.points(found),
        note_lines(found.notes),
    )


def _number(value: float) -> str:
    return f"{value:.7g}".replace("e-0", "e-")


def _outcome(part: Regime) -> str:
    if part.multiples is None or part.outcome == "eliminated":
        return _OUTCOMES[part.outcome]
    if not part.multiples:
        return "no stable cycle was found: expect chaotic waves, or drift"
    multiples = listing(map(str, part.multiples)).replace(" and ", " or ")
    cycle = f"a cycle of {multiples} period{'s' * (part.multiples != [1])} of the forcing"
    return (
        f"a few cases die out, but more settle on {cycle}" if part.outcome == "bistable" else f"it settles on {cycle}"
    )


def _answer(found: Bifurcations) -> str:
    def span(part: Regime) -> str:
        if part.from_ == found.range[0]:
            return f"below {_number(part.to)}"
        above = _number(part.from_)
        return f"above {above}" if part.to == found.range[1] else f"between {above} and {_number(part.to)}"

    ending = [part for part in found.regimes if part.outcome == "eliminated"]
    if not ending:
        is_sure = all(part.outcome not in ("undecided", "unsettled") for part in found.regimes)
        return f"No value in this range {'eliminates' if is_sure else 'is sure to eliminate'} the infection."
    if len(found.regimes) == 1:
        return "Every value in this range eliminates the infection."
    return f"The infection is eliminated for {found.parameter} {' or '.join(map(span, ending))}."


def _points(found: Bifurcations) -> list[str]:
    if not found.points:
        sought = "transcritical point, fold or Hopf point" if found.regimes[0].multiples is None else "bifurcation"
        return [] if found.cycle_points else [f"There is no {sought} in this range."]
    rows = [[_title(p), f"{p.at:.9g}", short(p.R0), short(p.infected), _remark(p)] for p in found.points]
    return table([["", found.parameter, "R0", "infected", ""], *rows])


def _title(point: Point) -> str:
    return ", ".join(filter(None, ["Hopf" if point.kind == "hopf" else point.kind, point.direction, point.criticality]))


def _remark(point: Point) -> str:
    if point.period:
        return f"waves of period {short(point.period)}"
    names = list(dict.fromkeys(name.partition("[")[0] for name in point.invader or []))
    return f"invasion by {' + '.join(names[:4])}{' + …' * (len(names) > 4)}" if names else ""


def figure(found: Bifurcations) -> "lazy.figure.Figure":
    drawing, [axes] = new_figure(found.model + f" ({found.approximation})" * bool(found.approximation))
    for part in found.regimes:
        if part.outcome == "eliminated":
            axes.axvspan(part.from_, part.to, color=COLOURS[2], alpha=0.1, linewidth=0, label="eliminated")
    is_closed = any(branch.R0 is not None for branch in found.branches)
    for branch in found.branches:
        _draw_branch(axes, branch)
    for point in found.points:
        look = {"color": "black", "markerfacecolor": "white", "linestyle": "", "zorder": 5, "clip_on": False}
        axes.plot(
            point.at, 1 if is_closed else point.infected, marker=_MARKERS[point.kind], label=_title(point), **look
        )
    cycle_view.draw(axes, found)
    _label_once(axes)
    low, high = found.range
    axes.set(xscale="log" if 0 < 1000 * low <= high else "linear", xlim=found.range, xlabel=typeset(found.parameter))
    axes.set_ylabel(typeset("R0") if is_closed else _height(found) + " (fraction)" * bool(found.approximation))
    top = 1.08 * max([cycle_view.highest(found), *(_highest(found, branch) for branch in found.branches)]) or 1.0
    axes.set_ylim(-0.03 * top, top)
    cycle_view.choose_scale(axes, found, top)
    legend(axes)
    return drawing


def _height(found: Bifurcations) -> str:
    if found.regimes[0].multiples is not None:
        return "infected, at the start of each period"
    return "infected" if found.cycles else "infected at equilibrium"


def _heights(branch: Branch) -> Any:
    return branch.infected if branch.R0 is None else branch.R0


def _highest(found: Bifurcations, branch: Branch) -> float:
    """A branch without bound must not flatten the others, so its very ends count for little."""
    margin, heights = 0.01 * (found.range[1] - found.range[0]), np.nan_to_num(_heights(branch))
    inner = heights[(abs(branch.at - branch.at[0]) > margin) & (abs(branch.at - branch.at[-1]) > margin)]
    shown = min(heights.max(), 5 * inner.max()) if len(inner) else heights.max()
    return float(max([shown, *(point.infected for point in found.points)]))


def _draw_branch(axes: Any, branch: Branch) -> None:
    first = 0
    for stable, run in groupby(b if a is None else a for a, b in pairwise(branch.stable)):
        last = first + len(list(run))
        part = slice(first, last + 1)
        line, word = {True: ("-", "stable"), False: ("--", "unstable"), None: (":", "undecided")}[stable]
        is_seen = stable is not None or last - first == len(branch.at) - 1
        look = {"color": _COLOURS[branch.kind], "linestyle": line, "linewidth": 2 if stable else 1.3}
        axes.plot(branch.at[part], _heights(branch)[part], label=f"{branch.kind}, {word}" * is_seen, **look)
        first = last


def _label_once(axes: Any) -> None:
    seen = set()
    for artist, label in zip(*axes.get_legend_handles_labels(), strict=True):
        if label in seen:
            artist.set_label("")
        seen.add(label)
