"""The labels of groups, from the first column of a table."""

import re
from pathlib import Path

from sirph.errors import SirphError
from sirph.formats.tables.block import find_block, warn_of_a_whole
from sirph.formats.tables.grid import Grid, Row, folded, is_total, matches, may_be_total, shown
from sirph.formats.tables.numbers import is_missing, is_number
from sirph.formats.tables.source import read_grid

_NOTE = re.compile(r".*:|(notes?|sources?|legend|quelle)\b|[*#]|[(\[]\D*$|(\S+ ){3}", re.IGNORECASE)
_HEADING = re.compile(
    r"([\W_]*(age|group|band|class|label|name|region|category|stratum|patch|id|alter|gruppe|year)s?)+\W*"
)
# These may also be groups, so they are headings only beside a year.
_KIND = re.compile(
    r"count(y|ies|ry|ries)|district|province|state|city|area|place|location|municipality|zone|sex|gender|population"
    r"|people|land|kreis|d[eé]partement|provincia|region|cohort|site|\bage|group|name"
)
_CODE = re.compile(r"\w\s*[=:]|[{}]")
YEAR = re.compile(r"(19|20)\d\d")
LONGEST_LABEL = 100


def read_labels(path: Path, axis: str = "") -> tuple[str, ...]:
    """The labels as written: in the column that is headed by the name of the axis, or else in the first."""
    grid = read_grid(path)
    rows = _rows_of_axis(grid, axis) or _labelled_rows(grid)
    if not rows or (not axis and _has_no_labels(rows)):
        raise SirphError("the first column holds no labels", grid.place(), "Give each group a row, its label first.")
    lines: dict[str, int] = {}
    for row in rows:
        label = str(row.cells[0])
        if not label or len(label) > LONGEST_LABEL or re.search(r"[\x00-\x1f]", label):
            cause = f"this row needs a label: plain text of at most {LONGEST_LABEL} characters"
            raise SirphError(cause, grid.place(row.line))
        if label in lines:
            raise SirphError(f"the label {shown(label)} is also on line {lines[label]}", grid.place(row.line))
        lines[label] = row.line
    warn_of_a_whole(grid, rows)
    return tuple(lines)


def _rows_of_axis(grid: Grid, axis: str) -> list[Row]:
    """In a long table each label stands many times."""
    columns = matches(axis, grid.rows[0].cells) if axis and grid.rows else []
    firsts: dict[str, Row] = {}
    for row in grid.rows[1:] if columns else ():
        if (row.width > 1 or grid.rows[0].width == 1) and not is_total(label := row.cell(columns[0])):
            firsts.setdefault(label, Row(row.line, [label, "-"]))
    return list(firsts.values())


def _labelled_rows(grid: Grid) -> list[Row]:
    above, rows = find_block(grid, lambda cell: False)
    if not rows or all(row.width == 1 for row in grid.rows):
        above, rows = None, grid.rows
        if any(_CODE.search(row.cells[0]) for row in rows):
            raise SirphError("this is not a table of labels", grid.place(), "Give each group a row, its label first.")
    else:
        rows = _with_faulty_ends(grid, rows)
    first = rows[0]
    is_header = not first.cells[0] or _is_corner(rows) or bool(_HEADING.fullmatch(folded(first.cells[0])))
    if not is_header and (above is None or above.width == 1):
        is_header = _heads_years(grid, rows)
    return rows[1:] if is_header else rows


def _heads_years(grid: Grid, rows: list[Row]) -> bool:
    """Whether a first row such as `county,2020` is a header. In `young,2000` the number is no likely year."""
    label, *cells = rows[0].cells[: rows[0].width]
    if len(rows) < 2 or not cells or is_number(label) or not all(map(YEAR.fullmatch, cells)):
        return False
    if _is_word_among_numbers(rows) or (len(cells) > 1 and cells == sorted(set(cells))):
        return True
    if int(cells[0]) % 50 == 0 or not 1990 <= int(cells[0]) <= 2035 or re.search(r"\d", label):
        return bool(_KIND.fullmatch(folded(label))) and folded(label) != "city"
    if _KIND.search(folded(label)) and not any(_KIND.search(folded(row.cells[0])) for row in rows[1:]):
        return True
    cause = f"this could be a header with the year {cells[0]}, or the group {shown(label)} with its number"
    raise SirphError(cause, grid.place(rows[0].line), "Give the table a header in words, such as group,people.")


def _with_faulty_ends(grid: Grid, rows: list[Row]) -> list[Row]:
    """A group whose number is missing or mistyped is a group still, though it stands first or last."""
    by_line = {row.line: row for row in grid.rows}

    def is_group(line: int) -> bool:
        label, *rest = by_line[line].cells if line in by_line else [""]
        if not label or not rest or _NOTE.match(label) or may_be_total(label) or _HEADING.fullmatch(folded(label)):
            return False
        under_header = line - 1 in by_line and by_line[line - 1].width > 1
        return under_header or (by_line[line].width > 1 and all(map(is_missing, rest)))

    first, last = rows[0].line, rows[-1].line
    while is_group(first - 1):
        first -= 1
    while is_group(last + 1):
        last += 1
    before, after = range(first, rows[0].line), range(rows[-1].line + 1, last + 1)
    return [*map(by_line.__getitem__, before), *rows, *map(by_line.__getitem__, after)]


def _is_word_among_numbers(rows: list[Row]) -> bool:
    has_digit = [bool(re.search(r"\d", row.cells[0])) for row in rows]
    return not has_digit[0] and (all(has_digit[1:]) if rows[0].width > 1 else False) and len(rows) > 1


def _is_corner(rows: list[Row]) -> bool:
    """Whether the first row repeats the first column, as the header of a matrix does."""
    labels = sorted(row.cells[0] for row in rows[1:])
    return len(labels) > 1 and sorted(rows[0].cells[: rows[0].width][-len(labels) :]) == labels


def _has_no_labels(rows: list[Row]) -> bool:
    """Whether this is a bare row or a bare matrix of numbers."""
    firsts = [row.cells[0] for row in rows]
    if not all(map(is_number, firsts)):
        return False
    return len(rows) == 1 or (len(rows) == rows[0].width and not all(map(str.isdecimal, firsts)))
