"""Results to standard output or to files. A file is written whole or not at all."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from sirph import lazy
from sirph.errors import SirphError
from sirph.formats.files import NOT_TEXT, whole_file

if TYPE_CHECKING:
    from sirph.views.streams import Columns

_PICTURES = (".png", ".svg", ".pdf")
_TABLES = (".csv", ".tsv", ".parquet", ".nc")


@contextmanager
def text_output(out: Path | None) -> Iterator[TextIO]:
    """Enter it before the work, so that a place that cannot be written is refused at once."""
    if out is None:
        yield sys.stdout
        return
    with whole_file(out, is_result=True) as draft:
        if out.suffix.lower() in (*NOT_TEXT, *_TABLES):
            fate = f"overwrite {out}" if out.exists() else f"be written to {out}"
            raise SirphError(f"text would {fate}, whose ending stands for another format", mend="End it in .txt.")
        yield (stream := io.StringIO())
        draft.write_text(stream.getvalue(), encoding="utf-8", errors="backslashreplace", newline="")


def is_table(out: Path | None) -> bool:
    """Whether a command that gives a report or a table is asked for the table."""
    return out is not None and out.suffix.lower() in _TABLES


@contextmanager
def table_output(out: Path | None) -> Iterator[Callable[["Columns"], None]]:
    """Yields a function that takes the columns of the next rows. The ending chooses the format."""
    from sirph.views import streams

    with streams.table_output(out) as write:
        written = 0

        def append(columns: "Columns") -> None:
            nonlocal written
            rows = range(written, written := written + len(next(iter(columns.values()))))
            write(rows, columns)

        yield append


@contextmanager
def picture_output(plot: Path | None) -> Iterator[Callable[[Callable[[], "lazy.figure.Figure"]], None]]:
    """Yields a function that takes a way to draw the figure, and uses it only if a picture is wanted."""
    if plot is None:
        yield lambda draw: None
        return
    if plot.suffix.lower() not in _PICTURES:
        raise SirphError(f"{plot} is not a kind of picture that can be drawn", mend="End it in .png, .svg or .pdf.")
    from sirph.views.style import own_look

    @own_look()
    def save(draw: Callable[[], "lazy.figure.Figure"]) -> None:
        draw().savefig(draft, dpi=150)

    with whole_file(plot, is_result=True) as draft:
        yield save
