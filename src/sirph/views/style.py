"""One look for every plot. Figures are made without pyplot, so no window and no global state is involved."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sirph import lazy
from sirph.algebra.expr import symbol
from sirph.views.typeset.chunks import joined
from sirph.views.typeset.names import spelling
from sirph.views.typeset.notations import Mathtext
from sirph.views.typeset.typesetter import Typesetter

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#999999")
GUIDE = "#666666"
COLOUR_MAP = "viridis"

_OF_THE_SESSION = ("backend", "interactive")
_NAME = re.compile(r"\[[^][]*\]|(?<![\w.'])[^\W\d_]\w*")
_MISSING_GLYPH = re.compile("Glyph .* missing from font|Matplotlib currently does not support")
_drawing = threading.RLock()


@contextmanager
def own_look(but: tuple[str, ...] = ()) -> Iterator[None]:
    """Sets the user's Matplotlib settings aside, `but` for those that begin so.

    One thread draws at a time, since the settings and the parser of formulas are shared by all.
    """
    import matplotlib

    current: Any = matplotlib.rcParams
    defaults: Any = matplotlib.rcParamsDefault
    with _drawing:
        names = [name for name in defaults if not name.startswith((*_OF_THE_SESSION, *but))]
        wanted = {name: defaults[name] for name in names} | {"mathtext.fontset": "stix"}
        users = {name: current[name] for name, value in wanted.items() if current[name] != value}
        current.update({name: wanted[name] for name in users})
        try:
            yield
        finally:
            current.update(users)


def blank_figure(width: float, height: float, **options: Any) -> "lazy.figure.Figure":
    """Sizes are in inches. Make it and fill it inside `own_look`."""
    from sirph.views.styled_figure import StyledFigure

    return StyledFigure(figsize=(width, height), **options)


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


def typeset(text: str) -> str:
    """A label made of a model's names, with those such as beta, I_a and R0 set as in the formulas. Words stay words."""

    def name(found: re.Match[str]) -> str:
        written = "R_t" if found[0] == "Rt" else found[0]
        if written.startswith("[") or len(spelling(written)[0]) > 1:
            return found[0]
        markup = joined(Typesetter(Mathtext(), {written}, ()).row(symbol(written))).markup.strip()
        return found[0] if Mathtext.FOREIGN in markup else f"${markup}$"

    return literal(text) if "$" in text or "\\" in text else _NAME.sub(name, literal(text))


def legend(axes: Any) -> None:
    """Beside the axes, where it hides no curve."""
    count = len(axes.get_legend_handles_labels()[1])
    if 0 < count <= 36:
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, ncols=1 + (count - 1) // 12)


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """For measuring, and for SVG, whose reader has fonts that Matplotlib lacks.

    The filter is for sirph's lines alone, and is taken out singly, as other threads may be changing theirs.
    """
    ours = ("ignore", _MISSING_GLYPH, UserWarning, re.compile(r"sirph\."), 0)
    filters: Any = warnings.filters
    filters.insert(0, ours)
    try:
        yield
    finally:
        with suppress(ValueError):
            filters.remove(ours)
