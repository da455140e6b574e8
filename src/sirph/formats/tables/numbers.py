"""Cells to numbers, with either decimal mark and the usual marks for missing."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sirph.errors import Place, SirphError
from sirph.formats.tables.grid import Stored, shown

_MISSING = frozenset(
    {
        "",
        ".",
        "..",
        "...",
        "…",
        "-",
        "--",
        "---",
        "–",
        "—",
        "?",
        "*",
        ":",
        "x",
        "na",
        "n/a",
        "n.a.",
        "nan",
        "nd",
        "n.d.",
    }
    | {"n/d", "nr", "null", "none", "missing", "unknown", "k.a.", "#n/a", "#nv", "<na>", "nat", "\\n"}
)
_GAPS = " \xa0\u202f\u2009'’_"
_TO_PLAIN = {
    ".": str.maketrans("−–", "--", _GAPS + ","),
    ",": str.maketrans("−–,", "--.", _GAPS + "."),
}


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_GAPS}]\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    return re.compile(rf"[-+−–]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+−]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_NOT_PLAIN = re.compile(r"[^-+.0-9eE]")


def is_number(cell: str) -> bool:
    return bool(_SPELLINGS["."].fullmatch(cell) or _SPELLINGS[","].fullmatch(cell))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def _marks(cell: str) -> list[str]:
    """The decimal marks under which a cell is a number; none if the mark makes no difference."""
    if isinstance(cell, Stored) or not ("." in cell or "," in cell):
        return []
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]


@dataclass
class NumberReader:
    """Reads the columns of one table. Where a column leaves its decimal mark open, `context` may settle it."""

    separator: str
    context: Callable[[], Iterable[str]] = tuple
    decimal: str | None = None
    missing: Collection[str] = ()
    doubt_mend: str = "Write thousands without a mark (1234), or give a decimal one more digit (1.2340)."
    text_mend: str = ""
    saw_decimal_comma: bool = False

    def read(self, cells: Sequence[str], locate: Callable[[int], tuple[str, Place]]) -> NDArray[np.float64]:
        """Numbers, with NaN for missing. `locate` says what a cell is and where it stands."""
        if self.missing:
            cells = ["" if cell in self.missing else cell for cell in cells]
        joined = "".join(cells)
        mark = self.decimal or (self._mark_of(cells, locate) if "." in joined or "," in joined else ".")
        self.saw_decimal_comma |= mark == "," and "," in joined
        values = _plain_numbers(cells) if mark == "." and not _NOT_PLAIN.search(joined) else None
        if values is None:
            values = np.array([_number(cell, mark) for cell in cells], dtype=float)
        for index in np.flatnonzero(np.isinf(values))[:1]:
            raise self._refusal(cells[index], mark, *locate(int(index)))
        return values

    def _refusal(self, cell: str, mark: str, what: str, place: Place) -> SirphError:
        if not is_number(cell):
            return SirphError(f"{what} is {shown(cell)}, which is not a number", place, self.text_mend)
        if _SPELLINGS[mark].fullmatch(cell):
            return SirphError(f"{what} is {shown(cell)}, which is too large", place)
        cause = f"{what} is {shown(cell)}, but the decimal mark here is {shown(mark)}"
        return SirphError(cause, place, "Use one decimal mark throughout.")

    def _mark_of(self, cells: Sequence[str], locate: Callable[[int], tuple[str, Place]]) -> str:
        doubtful = []
        for index, cell in enumerate(cells):
            marks = _marks(cell)
            if len(marks) == 1:
                return marks[0]
            if marks:
                doubtful.append(index)
        if not doubtful:
            return "."
        if len(self._marks_elsewhere) == 1:
            return next(iter(self._marks_elsewhere))
        # Programs that separate by commas or spaces write decimal points, but 950 beside 1.050 looks like a count.
        if self.separator in (",", " ") and not any("," in cell or _is_count(cell) for cell in cells):
            return "."
        cell = cells[doubtful[0]]
        what, place = locate(doubtful[0])
        readings = " or ".join(f"{value:g}" for value in sorted(_number(cell, mark) for mark in ".,"))
        raise SirphError(f"{what} is {shown(cell)}, which could be {readings}", place, self.doubt_mend)

    @cached_property
    def _marks_elsewhere(self) -> set[str]:
        return {marks[0] for marks in map(_marks, self.context()) if len(marks) == 1}


def _is_count(cell: str) -> bool:
    return cell.isdecimal() and len(cell) in (2, 3)


def _plain_numbers(cells: Sequence[str]) -> NDArray[np.float64] | None:
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None


def _number(cell: str, mark: str) -> float:
    """A cell's value: NaN if it is missing, and infinite if it is no number."""
    if isinstance(cell, Stored):
        return float(cell)
    if _SPELLINGS[mark].fullmatch(cell):
        return float(cell.translate(_TO_PLAIN[mark]))
    return math.nan if is_missing(cell) else math.inf
