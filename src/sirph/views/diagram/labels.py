"""The words on a diagram, and the room that they take."""

import textwrap
from dataclasses import dataclass
from functools import lru_cache, reduce

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from sirph.algebra.expr import ONE, Expr, make, symbol
from sirph.algebra.text import to_text
from sirph.model.dwell import Dwell
from sirph.model.model import Model
from sirph.studies.diagram import Arrow
from sirph.views.style import without_glyph_warnings
from sirph.views.typeset.chunks import lines
from sirph.views.typeset.notations import Mathtext
from sirph.views.typeset.typesetter import Typesetter

_WIDEST, _MOST_LINES, _LEADING = 22, 4, 1.25
_NAME_SIZE, _RATE_SIZE = 16, 12


@dataclass(frozen=True)
class Label:
    """Each line comes with whether it is mathematics. Lengths are in points."""

    lines: tuple[tuple[str, bool], ...]
    size: int

    @property
    def font(self) -> FontProperties:
        return _font(self.size)

    @property
    def width(self) -> float:
        return max(_width(text, is_math, self.size) for text, is_math in self.lines)

    @property
    def height(self) -> float:
        return _LEADING * self.size * len(self.lines)


def _font(size: int) -> FontProperties:
    return FontProperties(family=["STIXGeneral", "DejaVu Serif", "serif"], size=size, math_fontfamily="stix")


@lru_cache(maxsize=1024)
def _width(text: str, is_math: bool, size: int) -> float:
    with without_glyph_warnings():
        return text_to_path.get_text_width_height_descent(text, _font(size), is_math)[0]


class Labeller:
    def __init__(self, model: Model) -> None:
        self._groups = model.groups
        self._setter = Typesetter(Mathtext(), {*model.used, *model.compartments}, model.groups, _WIDEST)

    def of_class(self, name: str) -> Label:
        return Label(tuple(self._lines(symbol(name))), _NAME_SIZE)

    def of_arrow(self, arrow: Arrow) -> Label:
        if arrow.source == arrow.target and len(arrow.rates) > 1:
            return Label((("between groups", False),), _RATE_SIZE)
        found = self._lines(reduce(lambda a, b: make("add", a, b), arrow.rates)) if arrow.rates else []
        for share, dwell in arrow.stays:
            found += ([] if share is ONE else self._lines(share)) + self._stay(dwell)
        if len(found) > _MOST_LINES:
            found[_MOST_LINES - 1 :] = [("…", False)]
        return Label(tuple(found), _RATE_SIZE)

    def _stay(self, dwell: Dwell) -> list[tuple[str, bool]]:
        """The law, and its mean where that is given."""
        arguments = [(name, value) for name, value in dwell.arguments if name == "mean"] or list(dwell.arguments)
        text = ", ".join(f"{name} {to_text(value, longest=14)}" for name, value in arguments)
        return [(line, False) for line in [f"{dwell.law.replace('_', '-')} stay,", *textwrap.wrap(text, _WIDEST)]]

    def _lines(self, value: Expr) -> list[tuple[str, bool]]:
        found = [line.markup for line in lines(self._setter.row(value), _WIDEST)]
        if any(Mathtext.FOREIGN in line for line in found):
            plain = to_text(value, self._groups, longest=_MOST_LINES * _WIDEST)
            return [("".join(filter(str.isprintable, line)), False) for line in textwrap.wrap(plain, _WIDEST)]
        return [(f"${line}$", True) for line in found]
