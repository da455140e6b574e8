"""The look of all terminal text: short numbers, labelled rows, aligned tables, wrapped notes."""

import math
import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 100
_LABEL, _STATUS = 20, 9


def short(value: float | None, digits: int = 4) -> str:
    """Four digits, whole people with thousands marked, and a dash for nothing."""
    if value is None or math.isnan(value):
        return "-"
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}".replace("e-0", "e-")


def percent(share: float | None) -> str:
    return "-" if share is None else f"{short(100 * share, digits_near_one(share, 3))}%"


def digits_near_one(value: float, usual: int = 4) -> int:
    """Enough to tell a threshold or a share from 1."""
    gap = abs(value - 1)
    return max(usual, 1 - math.floor(math.log10(gap))) if 1e-9 < gap < 1 else usual


def row(label: str, text: str, status: str = "") -> list[str]:
    """A label, perhaps a word of status, and a text wrapped beside them."""
    margin = _LABEL + _STATUS * bool(status)
    lines = [
        line
        for part in text.split("\n")
        for line in textwrap.wrap(part, WIDTH - margin, break_on_hyphens=False, break_long_words=False)
    ]
    head = f"{label:{_LABEL - 1}} {status}" if status else label
    return [f"{head if k == 0 else '':{margin - 1}} {line}" for k, line in enumerate(lines)]


def table(rows: Sequence[Sequence[str]], most: int = 24) -> list[str]:
    """The first row is the header. The first column is aligned left, the others right."""
    shown = rows if len(rows) <= most + 2 else rows[: most + 1]
    widths = [max(len(cells[k]) for cells in shown) for k in range(len(rows[0]))]
    first = max(widths[0], _LABEL - 3)
    lines = [
        "   ".join([cells[0].ljust(first), *(c.rjust(w) for c, w in zip(cells[1:], widths[1:], strict=True))]).rstrip()
        for cells in shown
    ]
    return lines + [f"… and {len(rows) - len(shown)} more; --json has them all"] * (len(shown) < len(rows))


def note_lines(notes: Iterable[str]) -> list[str]:
    return [
        line
        for note in notes
        for line in textwrap.wrap(note, WIDTH, initial_indent="· ", subsequent_indent="  ", break_on_hyphens=False)
    ]


def paragraphs(*parts: Sequence[str]) -> str:
    """Users' text may hold control characters, which must not reach the terminal."""
    text = "\n\n".join("\n".join(lines) for lines in parts if lines)
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text.replace("\u00a0", " "))
