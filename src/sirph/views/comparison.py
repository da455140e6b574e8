"""The result of `compare`, as one table and one picture."""

from collections.abc import Callable
from typing import Any

from sirph import lazy
from sirph.studies.compare.result import Amount, Compared, Comparison
from sirph.views.dates import time_axis
from sirph.views.style import COLOURS, GUIDE, legend, literal, new_figure
from sirph.views.terminal import note_lines, paragraphs, percent, short, table

_MOST_CURVES, _MOST_PANELS, _LONGEST_NAME = 8, 3, 40


def text(found: Comparison) -> str:
    rows = []
    for quantity in _quantities(found):
        rows += [
            [""] * 4,
            [_cut(quantity), "at the end" * _extent(found, quantity).startswith("at "), "averted", "share averted"],
        ]
        for k, (name, amount) in enumerate(_by_scenario(found, quantity).items()):
            averted = [_span(amount.averted, short), _span(amount.share_averted, percent)] if k else ["", ""]
            rows.append([f"  {_cut(name)}", _span(amount, short), *averted])
    changes = [f"{name}: " + "; ".join(map(" = ".join, own.items())) for name, own in found.changes.items() if own]
    return paragraphs(
        [f"{found.model}, {_extent(found)}.", *_sampling(found)],
        table(rows[1:], len(rows)),
        note_lines([*changes, *found.notes]),
    )


def _quantities(found: Comparison) -> list[str]:
    return [name for name, amount in next(iter(found.scenarios.values())).items() if isinstance(amount, Compared)]


def _by_scenario(found: Comparison, quantity: str) -> dict[str, Any]:
    return {name: own[quantity] for name, own in found.scenarios.items()}


def _extent(found: Comparison, quantity: str = "infections") -> str:
    is_last = quantity != "infections" and "new(" not in quantity and not quantity.startswith("peak(")
    if found.until is None:
        return "at the end" if is_last else "over the whole epidemic"
    return f"{'at' if is_last else 'up to'} {found._calendar.moment(found.until)}"


def _sampling(found: Comparison) -> list[str]:
    told = f"Medians and 95% intervals over {found.samples or 0:,} parameter sets, the same in every scenario."
    return [told] if found.samples else []


def _span(amount: Amount, spelt: Callable[[Any], str]) -> str:
    lower, upper = spelt(amount.lower), spelt(amount.upper)
    return spelt(amount.value) + f" ({lower} to {upper})" * (lower != upper)


def _cut(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def figure(found: Comparison) -> "lazy.figure.Figure":
    quantities, count = _quantities(found)[:_MOST_PANELS], len(found.scenarios)
    heights = [3.0, *[0.7 + 0.3 * count] * len(quantities)]
    drawing, [top, *panels] = new_figure(found.model, rows=len(heights), height_ratios=heights)
    drawing.set_size_inches(8.5, sum(heights) + 0.9)
    colours = [GUIDE, *(COLOURS[k % 7] for k in range(count - 1))]
    (times, curves), calendar = found._curves(), found._calendar
    unit = calendar.unit if calendar.statements else "unit of time"
    for (name, (middle, lower, upper)), colour in zip(list(curves.items())[:_MOST_CURVES], colours, strict=False):
        top.plot(times, middle, color=colour, label=literal(_cut(name)))
        top.fill_between(times, lower, upper, color=colour, alpha=0.15, linewidth=0)
    top.set(
        ylabel=f"new infections per {unit}",
        xlim=(0, times[-1] + times[0]),
        ylim=(0, None),
    )
    time_axis(top, calendar)
    legend(top)
    for axes, quantity in zip(panels, quantities, strict=True):
        _draw_bars(axes, _by_scenario(found, quantity), colours)
        axes.set_title(literal(f"{_cut(quantity)}, {_extent(found, quantity)}"), loc="left", fontsize="medium")
    if found.samples:
        drawing.supxlabel(*_sampling(found), fontsize="small", color=GUIDE, x=0.01, ha="left")
    return drawing


def _draw_bars(axes: Any, amounts: dict[str, Compared], colours: list[str]) -> None:
    for k, amount in enumerate(amounts.values()):
        axes.barh(k, amount.value or 0.0, color=colours[k], height=0.65)
        if amount.lower is not None:
            axes.plot([amount.lower, amount.upper], [k, k], color="black", linewidth=1, marker="|", linestyle="-")
        told = short(amount.value)
        if k and (share := amount.share_averted.value) is not None:
            told += f", {percent(abs(share))} {'less' if share >= 0 else 'more'}"
        axes.text(1.02, k, told, transform=axes.get_yaxis_transform(), va="center")
    axes.set_yticks(range(len(amounts)), [literal(_cut(name)) for name in amounts])
    axes.set(ylim=(len(amounts) - 0.5, -0.5), axisbelow=True)
    axes.locator_params(axis="x", nbins=5)  # Counts of six digits would run into each other.
    axes.grid(visible=False, axis="y")
