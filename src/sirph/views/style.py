"""One look for every plot. Figures are made without pyplot, so no window and no global state is involved."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sirph import lazy

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#999999")
GUIDE = "#666666"
COLOUR_MAP = "viridis"


def blank_figure(width: float, height: float, **options: Any) -> "lazy.figure.Figure":
    """Sizes are in inches. It shows itself in a notebook."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), **options)
    figure._repr_png_ = lambda: _png(figure)  # type: ignore[attr-defined]
    return figure


def new_figure(title: str, rows: int = 1, columns: int = 1, **options: Any) -> tuple["lazy.figure.Figure", list[Any]]:
    """A figure and its axes, row by row. Further options go to `Figure.subplots`."""
    from cycler import cycler

    figure = blank_figure(3.5 + 4 * columns, 1.5 + 2.8 * rows, layout="constrained")
    figure.suptitle(literal(title if len(title) <= 64 else "…" + title[-63:]), x=0.01, ha="left", fontweight="bold")
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    for axes in panels:
        axes.set_prop_cycle(cycler(linestyle=["-", "--", ":"]) * cycler(color=COLOURS))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.ticklabel_format(scilimits=(-5, 7), useOffset=False, useMathText=True)
    return figure, panels


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics or, by a leading underscore, hidden from a legend."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def legend(axes: Any) -> None:
    """Beside the axes, where it hides no curve."""
    count = len(axes.get_legend_handles_labels()[1])
    if 0 < count <= 36:
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, ncols=1 + (count - 1) // 12)


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """For measuring, and for SVG, whose reader has fonts that Matplotlib lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font|Matplotlib currently does not support")
        yield


def _png(figure: "lazy.figure.Figure") -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return picture.getvalue()
