"""Sensitivities as tables, and as tornado plots."""

from collections.abc import Mapping
from typing import Any

from sirph import lazy
from sirph.studies.sensitivity.sensitivity import Sensitivity
from sirph.theory.sensitivity_indices import Interval
from sirph.views.style import COLOURS, GUIDE, new_figure, typeset
from sirph.views.terminal import note_lines, paragraphs, short, table

_MOST_BARS = 16
_MOST_ROWS = 40
_MOST_OUTPUTS = 4


def text(result: Sensitivity) -> str:
    parts = [_elasticities(result), *(_indices(result, output) for output in result.prcc or {})]
    return paragraphs([result.model], *parts, note_lines(result.notes))


def _elasticities(result: Sensitivity) -> list[str]:
    known = {output: own for output, own in result.elasticities.items() if own}
    if not known:
        return []
    names = sorted(next(iter(known.values())), key=lambda n: [-_size(own[n]) for own in known.values()])
    rows = [["", *known], ["value", *(short(result.values[output]) for output in known)]]
    rows += [[name, *(signed(own[name]) for own in known.values())] for name in names]
    return ["Elasticities: the percent of change for 1% more of each parameter", *table(rows, _MOST_ROWS)]


def _indices(result: Sensitivity, output: str) -> list[str]:
    ranks, shares = (result.prcc or {})[output], (result.sobol or {})[output]
    if not ranks:
        return []
    rows = [["", "PRCC", *["Sobol first", "Sobol total"] * bool(shares)]]
    for name in sorted(ranks, key=lambda name: -_size(shares[name].total if shares else ranks[name])):
        found = [ranks[name], *([shares[name].first, shares[name].total] if shares else [])]
        rows.append([name, *map(_with_interval, found)])
    return [f"{output} over the ranges: {result.samples:,} samples, with 95% intervals", *table(rows, _MOST_ROWS)]


def _size(value: Interval | float | None) -> float:
    return round(abs(value.value if isinstance(value, Interval) else value or 0.0), 12)


def signed(value: float | None) -> str:
    return "+" * bool(value and value > 0) + short(value)


def _with_interval(found: Interval | None) -> str:
    if found is None:
        return "-"
    value, lower, upper = (f"{round(number, 3) + 0.0:6.3f}" for number in vars(found).values())
    return f"{value} [{lower}, {upper}]"


def figure(result: Sensitivity) -> "lazy.figure.Figure":
    """A column for each result: its elasticities, or with ranges its rank correlations and Sobol indices."""
    ranked = {output: own for output, own in (result.prcc or {}).items() if own}
    shown: dict[str, Any] = ranked or {output: own for output, own in result.elasticities.items() if own}
    outputs, has_shares = list(shown)[:_MOST_OUTPUTS], any((result.sobol or {}).values())
    drawing, panels = new_figure(result.model, rows=1 + has_shares, columns=max(1, len(outputs)))
    for k, output in enumerate(outputs):
        draw_tornado(panels[k], shown[output])
        label = "partial rank correlation" if ranked else "elasticity: % of change for 1% more"
        panels[k].set(title=typeset(output), xlabel=label)
        if has_shares:
            _shares(panels[len(outputs) + k], (result.sobol or {})[output] or {})
    return drawing


def draw_tornado(axes: Any, values: Mapping[str, Interval | float | None]) -> None:
    known = {name: value for name, value in values.items() if value is not None}
    names = sorted(known, key=lambda name: -_size(known[name]))[:_MOST_BARS]
    for place, name in enumerate(names):
        found = known[name]
        _bar(axes, place, found, 0.7, color=COLOURS[(found.value if isinstance(found, Interval) else found) > 0])
    _label(axes, names)


def _shares(axes: Any, shares: Mapping[str, Any]) -> None:
    names = sorted(shares, key=lambda name: -shares[name].total.value)[:_MOST_BARS]
    for place, name in enumerate(names):
        _bar(axes, place - 0.19, shares[name].total, 0.38, color=COLOURS[2], label=None if place else "total")
        _bar(axes, place + 0.19, shares[name].first, 0.38, color=COLOURS[3], label=None if place else "alone")
    _label(axes, names)
    axes.set_xlabel("Sobol index: share of the variance")
    if names:
        axes.legend(frameon=False, loc="best")


def _bar(axes: Any, place: float, found: Interval | float, height: float, **look: Any) -> None:
    axes.barh(place, found.value if isinstance(found, Interval) else found, height, **look)
    if isinstance(found, Interval):
        axes.hlines(place, found.lower, found.upper, color="black", linewidth=1)


def _label(axes: Any, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), map(typeset, names))
    axes.set(ylim=(max(1, len(names)) - 0.4, -0.6), axisbelow=True)
    axes.axvline(0, color=GUIDE, linewidth=1)
    axes.grid(axis="y", visible=False)
