"""Text to a grid: find the separator, and split."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from sirph.errors import Place, SirphError
from sirph.formats.tables.grid import Grid, Row, check_size
from sirph.formats.tables.numbers import is_number

# In order of precedence: a comma or a space is often a part of a cell, a tab or a semicolon seldom.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_DECLARED = re.compile(r'"?sep=(.)"?[,;]*\n', re.IGNORECASE)
# A spreadsheet's errors, such as #N/A and #DIV/0!, are cells.
_COMMENT = re.compile(r"^[ \t]*#(?!N/A|NV\b|[A-Z/0]+[!?]|#*[,;])#*(.*)", re.MULTILINE)
_QUOTED = re.compile(r'"[^"\n]*"')
_BRACKETED = re.compile(r"[\[(][^\[\]()]*[\])]")
_SAMPLE_LINES, _SAMPLE_WIDTH = 300, 400


def split_text(text: str, name: str) -> Grid:
    declared = _DECLARED.match(text)
    if declared:
        text = text[declared.end() - 1 :]
    remarks = _comments(text) if "#" in text else []
    if remarks:
        text = _COMMENT.sub("", text)
    separator = declared[1] if declared else _separator(text)
    check_size(text.count("\n") + (text.count(separator) if separator.strip(" ") else 0), name)
    comments = tuple(Row(line, _split_line(remark, separator)) for line, remark in remarks)
    rows = list(_rows(text, separator, name))
    check_size(sum(len(row.cells) for row in rows), name)
    return Grid(name, rows, separator, comments)


def _comments(text: str) -> list[tuple[int, str]]:
    lines = enumerate(islice(io.StringIO(text), _SAMPLE_LINES), 1)
    found = [(number, match[1].strip(" ")) for number, line in lines if (match := _COMMENT.match(line))]
    return found or [(0, "")]


def _split_line(line: str, separator: str) -> list[str]:
    try:
        return next(_rows(line, separator, ""), Row(0, [])).cells
    except SirphError:
        return [line]


def _rows(text: str, separator: str, name: str) -> Iterator[Row]:
    if separator == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    # A last line of our own shows whether a quote was left open.
    lines = io.StringIO(text + "\n\n")
    reader = csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True)
    line, last = 1, text.count("\n") + 2
    try:
        for cells in reader:
            if cells and reader.line_num == last:
                raise SirphError("a quote opens in this row and never closes", Place(name, line), "Close or remove it.")
            stripped = list(map(str.strip, cells))
            if reader.line_num > line:
                _check_joined(cells, separator, Place(name, line))
            if any(stripped):
                yield Row(line, stripped)
            line = reader.line_num + 1
    except csv.Error:
        cause = "a cell here is too long for a table"
        raise SirphError(cause, Place(name, line), "Look for a quote that never closes.") from None


def _check_joined(cells: list[str], separator: str, place: Place) -> None:
    """Two stray quotes would swallow the rows between them."""
    for cell in cells:
        for line in cell.split("\n")[1:]:
            parts = line.split(separator or None)
            if len(parts) >= len(cells) and sum(part.strip()[:1].isdigit() for part in parts) >= 2:
                raise SirphError("a quote opens in this row and runs over the next", place, "Close or remove it.")


def _separator(text: str) -> str:
    """The first separator that sets numbers apart on most of the lines where any does."""
    filled = (line.rstrip("\n") for line in io.StringIO(text[:5_000_000]) if line.strip())
    lines = [line[:_SAMPLE_WIDTH] for line in islice(filled, _SAMPLE_LINES)]
    split = {
        separator: [_split_line(line + '"' * (line.count('"') % 2), separator) for line in lines]
        for separator in SEPARATORS
    }
    counts = {separator: sum(map(_holds_numbers, rows)) for separator, rows in split.items()}
    best = max(counts.values())
    if best <= sum(is_number(line.strip()) and "," not in line for line in lines) / 2:
        return _separator_of_words(lines)
    chosen = next((separator for separator in "\t;|," if _separates(split[separator], counts[separator], best)), " ")
    if chosen == "," and counts[" "] == best and _commas_are_decimal(split[","]):
        return " "
    return chosen


def _holds_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and any(map(is_number, cells))


def _separates(rows: list[list[str]], count: int, best: int) -> bool:
    """Titles and legends hold numbers between spaces, so a table that is short beside them counts too."""
    tidy = sum(len(cells) > 1 and any(cells[1:]) and all(map(is_number, filter(None, cells[1:]))) for cells in rows)
    return count > best / 2 or (count > 0 and sum(len(cells) > 1 for cells in rows) > max(count, best / 2)) or tidy > 2


def _commas_are_decimal(rows: list[list[str]]) -> bool:
    """Whether lines such as `1 3,4` have no header that commas split."""
    body = [cells for cells in rows if _holds_numbers(cells)]
    header = rows[max(0, rows.index(body[0]) - 1)]
    if len(header) == len(body[0]) and not _holds_numbers(header):
        return False
    return all(any(re.search(r"\d\s+-?\d", cell) for cell in cells) for cells in body)


def _separator_of_words(lines: list[str]) -> str:
    """The separator that every line holds, or none for a single column."""
    bare = [_BRACKETED.sub("", _QUOTED.sub("", line)) for line in lines]
    return next((separator for separator in "\t;|," if all(separator in line for line in bare)), "")
