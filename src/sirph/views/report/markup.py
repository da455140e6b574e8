"""Blocks as HTML with MathML."""

import re
from base64 import b64encode
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from sirph.algebra.expr import Expr
from sirph.model.model import Model
from sirph.views.report.blocks import Block, Equation, Inline, Matrix, Section
from sirph.views.report.mathematics import Mathematics
from sirph.views.typeset.chunks import Chunk
from sirph.views.typeset.notations import MathML

_FIGURE = re.compile(r"(-?\d(?:[\d,.]*\d)?(?:e[-+]?\d+)?%?)(?:[,;]?\s+|$)(.*)", re.DOTALL)
_STOPPED = re.compile(r"<math>(?:(?!</math>).)*</math>[.,;:]")


@cache
def templates() -> Environment:
    loader = PackageLoader("sirph.views.report")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)


def style_sheet(name: str) -> str:
    """With its font inside it: brackets and roots stretch only in a mathematical font, which many machines lack."""
    folder = files("sirph.views.report").joinpath("templates")
    font = b64encode(folder.joinpath("math.woff2").read_bytes()).decode()
    return folder.joinpath(name).read_text(encoding="utf-8").replace("math.woff2", f"data:font/woff2;base64,{font}")


class Html:
    """For the blocks of one model."""

    def __init__(self, model: Model) -> None:
        self.mathematics = Mathematics(MathML(), model)
        self._macros: Any = templates().get_template("blocks.html").module

    def blocks(self, blocks: Iterable[Block]) -> Markup:
        return Markup("\n").join(getattr(self._macros, type(block).__name__.lower())(block, self) for block in blocks)

    def sections(self, sections: Iterable[Section]) -> Markup:
        return Markup("\n").join(self._macros.section(section, self) for section in sections if section.blocks)

    def inline(self, part: Inline) -> Inline:
        return self.math(self.mathematics.row(part), displayed=False) if isinstance(part, Expr) else part

    def sentence(self, parts: Iterable[Inline]) -> Markup:
        """A browser would let the stop after a formula begin a new line."""
        text = str(Markup().join(escape(self.inline(part)) for part in parts))
        return Markup(_STOPPED.sub(r'<span class="unbroken">\g<0></span>', text))

    def math(self, row: Sequence[Chunk], *, displayed: bool = True) -> Markup:
        """An element for each chunk, since browsers break no line inside one."""
        opening = '<math displaystyle="true">' if displayed else "<math>"
        return Markup("<wbr>".join(f"{opening}{chunk.markup}</math>" for chunk in row))

    def sides(self, equation: Equation) -> list[Markup]:
        return [self.math(side) for side in self.mathematics.sides(equation)]

    def matrix(self, matrix: Matrix) -> Markup | None:
        whole = self.mathematics.named_matrix(matrix)
        return whole and self.math([whole])

    @staticmethod
    def figure_and_words(label: str, text: str) -> tuple[str, str]:
        """A text that opens with its number gives that apart, to be set large."""
        found = None if label.endswith("by period") else _FIGURE.fullmatch(text)
        return (found[1], found[2]) if found else ("", text)
