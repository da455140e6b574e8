"""A long table column by column, with each different cell held once. A million rows never become a million lists."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sirph.errors import SirphError
from sirph.formats.files import decode, read_bytes
from sirph.formats.tables.frames import column_cells, frame_grid, with_index
from sirph.formats.tables.grid import MAX_BYTES
from sirph.formats.tables.header import Table, find_table
from sirph.formats.tables.source import is_plain_text, open_table
from sirph.formats.tables.text import split_text

if TYPE_CHECKING:
    from pandas import DataFrame

Codes = NDArray[np.intp]
_HEAD = 500
_WIDEST = 64
_PIECE = 1 << 18
_SLOT_SHIFT = np.uint64(44)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Column(NamedTuple):
    """Row k holds `cells[codes[k]]`."""

    cells: list[str]
    codes: Codes


@dataclass(frozen=True)
class Coded:
    """`head` has the names, and the first rows at least. `column(k, n)` may cut each cell to its first n letters."""

    head: Table
    lines: Codes
    column: Callable[[int, int | None], Column]


def read_coded(source: "str | os.PathLike[str] | DataFrame", sheet: str | None, wanted: Sequence[str]) -> Coded:
    if isinstance(source, str | os.PathLike):
        found = None if sheet else _from_text(Path(source), wanted)
    else:
        found = None if sheet else _from_frame(with_index(source), wanted)
    if found:
        return found
    table = open_table(source, sheet, list(wanted), [], wide=False)
    rows = [row for row in table.rows if row.cells[: len(table.names)] != table.names]
    for row in rows:
        if row.width > 1 and (table.grid.separator != " " or any(cell[:1].isdigit() for cell in row.cells)):
            table.grid.check_fits(row, len(table.names))
    lines = np.array([row.line for row in rows], dtype=np.intp)
    return Coded(table, lines, cache(lambda k, _: factorised(row.cell(k) for row in rows)))


def factorised(cells: Iterable[str]) -> Column:
    seen: dict[str, int] = {}
    codes = np.array([seen.setdefault(cell, len(seen)) for cell in cells], dtype=np.intp)
    return Column(list(seen), codes)


def _from_frame(frame: "DataFrame", wanted: Sequence[str]) -> Coded:
    @cache
    def column(k: int, _: int | None) -> Column:
        own = frame.iloc[:, k]
        codes, values = (own.dt.floor("D") if own.dtype.kind == "M" else own).factorize(use_na_sentinel=False)
        return Column(column_cells(values.to_series()), codes)

    return Coded(find_table(frame_grid(frame.head(_HEAD)), wanted, wide=False), np.arange(len(frame)), column)


def _from_text(path: Path, wanted: Sequence[str]) -> Coded | None:
    """None unless the file is long, and every line under the header has the same number of cells."""
    data = read_bytes(path, MAX_BYTES)
    if len(data) < 50 * _HEAD or not is_plain_text(data):
        return None
    is_tidy = data.isascii() and b"\r" not in data and b"\0" not in data
    text = data if is_tidy else decode(data, str(path)).encode()
    size = len(text) - len(text[-_HEAD:]) + len(text[-_HEAD:].rstrip(b"\n"))
    signs = np.zeros(size + 1 + _WIDEST + 8, np.uint8)
    signs[:size], signs[size] = np.frombuffer(text, np.uint8, size), ord("\n")
    ends = _places(signs, "\n")
    if len(ends) <= _HEAD:
        return None
    try:
        head = find_table(split_text(text[: ends[_HEAD]].decode(), str(path)), wanted, wide=False)
    except SirphError:
        return None
    if not head.rows or head.grid.separator not in (",", ";", "\t", "|", ""):
        return None
    first = head.rows[0].line - 1
    starts, ends = np.append(0, ends[:-1] + 1)[first:], ends[first:]
    marks = _separators(signs, head.grid.separator, starts, ends, len(head.names) - 1)
    if marks is None or np.isin(signs[starts], list(b"# \n")).any():
        return None

    @cache
    def column(k: int, most: int | None) -> Column:
        low, high = marks[:, k - 1] + 1 if k else starts, marks[:, k] if k < marks.shape[1] else ends
        if most:
            low = low + (signs[low] == ord('"'))
            high = np.minimum(high, low + most)
        firsts, codes = _distinct(signs, low, high)
        cells = [text[a:b].decode(errors="replace") for a, b in zip(low[firsts], high[firsts], strict=True)]
        return Column([cell.strip(' "') if most else _unquoted(cell.strip()) for cell in cells], codes)

    return Coded(head, np.arange(first + 1, first + 1 + len(ends)), column)


def _places(signs: NDArray, sign: str) -> Codes:
    """In pieces that fit the processor's cache."""
    pieces = range(0, len(signs), _PIECE)
    return np.concatenate([np.flatnonzero(signs[at : at + _PIECE] == ord(sign)) + at for at in pieces])


def _separators(signs: NDArray, separator: str, starts: Codes, ends: Codes, count: int) -> Codes | None:
    """Over (row, separator), without those in quotes."""
    marks = _places(signs, separator or "\x1f")
    marks = marks[np.searchsorted(marks, starts[0]) :]
    if not count or len(marks) != count * len(ends):
        is_quoted = np.logical_xor.accumulate(signs[starts[0] :] == ord('"'))
        if is_quoted[ends - starts[0]].any():
            return None
        marks = marks[~is_quoted[marks - starts[0]]]
    if len(marks) != count * len(ends):
        return None
    rows = marks.reshape(len(ends), count)
    return rows if not count or ((rows[:, 0] >= starts) & (rows[:, -1] < ends)).all() else None


def _distinct(signs: NDArray, low: Codes, high: Codes) -> tuple[Codes, Codes]:
    """A row for each different stretch of bytes, and each row's code. Stretches are hashed, and the hashes checked."""
    lengths = high - low
    lengths = lengths[:1] if lengths.min() == lengths.max() else lengths
    if lengths.max() <= _WIDEST:
        masks = np.array([256**size - 1 for size in range(9)], dtype=np.uint64)
        unaligned = sliding_window_view(signs, 8).view("<u8")[:, 0]
        words = [unaligned[low + at] & masks[(lengths - at).clip(0, 8)] for at in range(0, lengths.max() or 1, 8)]
        hashes = words[0]
        for word in words[1:]:
            hashes = hashes * _MIXER + word
        ordered = np.sort(hashes)
        codes = _ranks(ordered[np.append(True, ordered[1:] != ordered[:-1])], hashes)
        firsts = _examples(codes)
        if all(np.array_equal(word[firsts][codes], word) for word in words[1:]):
            return firsts, codes
    text = signs.tobytes().decode("latin-1")
    codes = factorised(text[a:b] for a, b in zip(low.tolist(), high.tolist(), strict=True)).codes
    return _examples(codes), codes


def _ranks(distinct: NDArray[np.uint64], hashes: NDArray[np.uint64]) -> Codes:
    """A table answers several times as fast as a search, where the hashes fall in different slots."""
    slots = distinct * _MIXER >> _SLOT_SHIFT
    if len(np.unique(slots)) < len(slots):
        return np.searchsorted(distinct, hashes)
    table = np.zeros(2 ** (64 - int(_SLOT_SHIFT)), np.intp)
    table[slots] = np.arange(len(slots))
    return table[(hashes * _MIXER >> _SLOT_SHIFT).view(np.int64)]


def _examples(codes: Codes) -> Codes:
    rows = np.empty(codes.max() + 1, np.intp)
    rows[codes] = np.arange(len(codes))
    return rows


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"').strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
