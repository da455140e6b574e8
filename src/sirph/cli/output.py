"""Results to standard output or to files. A file is written whole or not at all."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from sirph import lazy
from sirph.errors import SirphError
from sirph.formats.files import whole_file

_PICTURES = (".png", ".svg", ".pdf")


@contextmanager
def text_output(out: Path | None) -> Iterator[TextIO]:
    """Enter it before the work, so that a place that cannot be written is refused at once."""
    if out is None:
        yield sys.stdout
        return
    with whole_file(out) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        yield stream


@contextmanager
def picture_output(plot: Path | None) -> Iterator[Callable[[Callable[[], "lazy.figure.Figure"]], None]]:
    """Yields a function that takes a way to draw the figure, and uses it only if a picture is wanted."""
    if plot is None:
        yield lambda draw: None
        return
    if plot.suffix.lower() not in _PICTURES:
        raise SirphError(f"{plot} is not a kind of picture that can be drawn", mend="End it in .png, .svg or .pdf.")
    with whole_file(plot) as draft:
        yield lambda draw: draw().savefig(draft, dpi=150)
