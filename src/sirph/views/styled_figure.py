"""A figure that is laid out and drawn in sirph's look, whenever and wherever that happens."""

import io
from typing import Any

from matplotlib.figure import Figure

from sirph.views.style import own_look

# How a file is written, as opposed to what is in it, remains the choice of the user who saves it.
_OF_FILES = ("pdf.", "ps.", "pgf.", "svg.", "savefig.dpi", "savefig.format", "savefig.bbox", "savefig.pad_inches")


class StyledFigure(Figure):
    """Matplotlib makes ticks and typesets formulas only as it draws."""

    def draw(self, renderer: Any) -> None:
        with own_look(but=_OF_FILES):
            super().draw(renderer)

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        with own_look(but=_OF_FILES):
            return super().get_tightbbox(*arguments, **options)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with own_look(but=_OF_FILES):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()
