"""The block of numbers in a table of groups, without the titles above it and the legends below."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from sirph.errors import SirphError, warn
from sirph.formats.tables.grid import Grid, Row, is_total, may_be_total, shown
from sirph.formats.tables.numbers import NumberReader, is_missing, is_number


def find_block(grid: Grid, is_label: Callable[[str], bool]) -> tuple[Row | None, list[Row]]:
    """The row above the numbers, and the rows from the first number to the last, which may begin with a header."""
    rows = _without_margins(_without_remarks(grid.rows, is_label))
    widths = Counter(row.width for row in rows if any(map(is_number, row.cells)))
    if not widths:
        return None, []
    width = max(widths, key=lambda each: (widths[each], each))

    def belongs(row: Row) -> bool:
        first, rest = row.cells[0], row.cells[1:width]
        if is_number(first) and (width == 1 or not is_label(first)):
            return row.width == width or all(is_number(cell) or is_missing(cell) for cell in row.cells)
        if is_label(first) and not any(map(is_label, rest)):
            return len(row.cells) > 1 and (row.width <= width or any(map(is_number, rest)))
        if first and not is_label(first) and row.width not in (width, width + 1):
            return False
        return any(map(is_number, rest)) and (grid.separator != " " or is_number(rest[-1]))

    inside = [index for index, row in enumerate(rows) if belongs(row)]
    if not inside:
        return None, []
    end = inside[-1] + 1
    while end < len(rows) and rows[end].line == rows[end - 1].line + 1 and _is_faulty(rows[end], width):
        end += 1
    body = rows[inside[0] : end]
    return (rows[inside[0] - 1] if inside[0] else None), without_totals(grid, body, 0, by_name=True, is_label=is_label)


def without_totals(
    grid: Grid, rows: list[Row], column: int, *, by_name: bool, is_label: Callable[[str], bool] = lambda cell: False
) -> list[Row]:
    """Leave out the rows that the labels in a column call a total, and whose numbers are one.

    With `by_name` the word Total is enough. Without, it may be the name of a scenario, as in none, partial, total.
    """
    labels = [row.cell(column) for row in rows]
    suspects = [k for k, label in enumerate(labels) if may_be_total(label) and not is_label(label)]
    suspects += [len(rows) - 1] * (not by_name and len(rows) > 2 and not labels[-1] and all(labels[:-1]))
    others = [row for k, row in enumerate(rows) if k not in suspects]
    dropped = set()
    for k in suspects if others else []:
        if (by_name and is_total(labels[k])) or _adds_up(grid, rows[k], others, column):
            dropped.add(k)
        if not by_name and (k in dropped or is_total(labels[k])):
            verdict = "is left out, being" if k in dropped else "is kept as a set, since it is not"
            warn(f"the row {shown(labels[k])} {verdict} the sum of the others", grid.place(rows[k].line))
    return [row for k, row in enumerate(rows) if k not in dropped]


def warn_of_a_whole(grid: Grid, rows: list[Row]) -> None:
    """A country may head its regions. Round numbers, as in 500, 300 and 200, often add up by chance."""
    for whole, rest in ((rows[0], rows[1:]), (rows[-1], rows[:-1])):
        is_odd = len(re.sub(r"\D", "", whole.cell(1)).strip("0")) > 2
        if (is_odd or len(rest) > 3) and _adds_up(grid, whole, rest, 0, 1e-9):
            cause = f"{shown(whole.cells[0])} is taken as a group, but is the sum of the others"
            warn(f"{cause}. If it is their total, call it Total", grid.place(whole.line))


def _adds_up(grid: Grid, total: Row, others: list[Row], skipped: int, tolerance: float = 2e-3) -> bool:
    """In each column where it has a number, by default to the rounding of a printed table."""
    columns = [k for k, cell in enumerate(total.cells) if k != skipped and is_number(cell)]
    cells = [row.cell(k) for row in (total, *others) for k in columns]
    try:
        values = NumberReader(grid.separator).read(cells, lambda _: ("", grid.place())).reshape(len(others) + 1, -1)
    except (SirphError, ValueError):
        return False
    agrees = np.isclose(values[0], values[1:].sum(axis=0), rtol=tolerance, atol=0)
    is_index = [is_counting([row.cell(k) for row in others]) for k in columns]
    return len(others) > 1 and bool(values[0][agrees].any() and (agrees | is_index).all())


def _is_faulty(row: Row, width: int) -> bool:
    """Whether a row without numbers is meant to have some, unlike a legend."""
    return row.width == width > 1 and all(
        is_missing(cell) or re.fullmatch(r"#.*|\S*\d\S*", cell) for cell in row.cells[1:]
    )


def _without_remarks(rows: list[Row], is_label: Callable[[str], bool]) -> list[Row]:
    """Drop the columns that are wholly empty, and those that hold only words beside a first column of labels."""
    filled = [row for row in rows if sum(map(bool, row.cells)) > 1]
    numeric = [row for row in filled if any(map(is_number, row.cells))]

    def is_idle(column: int) -> bool:
        if any(re.search(r"\d", row.cell(column)) for row in numeric) or any(is_label(r.cell(column)) for r in filled):
            return False
        has_words = column > 1 and any(not is_missing(row.cell(column)) for row in numeric)
        return has_words or not any(row.cell(column) for row in filled)

    idle = set(filter(is_idle, range(1, max((row.width for row in numeric), default=0))))
    if not idle or not any(row.cells[0] for row in filled):
        return rows
    kept = (Row(row.line, [cell for column, cell in enumerate(row.cells) if column not in idle]) for row in rows)
    return [row for row in kept if any(row.cells)]


def _without_margins(rows: list[Row]) -> list[Row]:
    """Drop empty columns on the left, and the row numbers that R and pandas write before a column of labels."""
    full = [row for row in rows if sum(map(bool, row.cells)) > 1] or rows
    margin = min(next(index for index, cell in enumerate(row.cells) if cell) for row in full)
    header, *body = full
    numbered = not header.cell(margin) and is_counting([row.cell(margin) for row in body])
    if numbered and header.width == margin + 3 and not all(is_number(row.cell(margin + 1)) for row in body):
        margin += 1
    trimmed = (Row(row.line, row.cells[margin:]) for row in rows) if margin else rows
    return [row for row in trimmed if any(row.cells)]


def is_counting(cells: list[str], prefix: str = "") -> bool:
    """Whether cells count up from 0 or 1."""
    return any(cells == [f"{prefix}{first + step}" for step in range(len(cells))] for first in (0, 1))
