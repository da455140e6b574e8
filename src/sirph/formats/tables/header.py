"""Find a table's header among titles and notes, and its columns by name."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from sirph.errors import Place, SirphError, did_you_mean, listing
from sirph.formats.tables.clock import DATE_NAME, is_time
from sirph.formats.tables.dates import read_moment
from sirph.formats.tables.grid import KEY, Grid, Row, is_units, matches, shown
from sirph.formats.tables.numbers import is_missing, is_number

_SEARCHED_ROWS, _SEARCHED_CELLS = 200, 400


class NoSuchColumn(SirphError):
    name = ""


@dataclass(frozen=True)
class Table:
    """Named columns over rows. In a wide table, `time_columns` are those whose names are times."""

    grid: Grid
    header: Row | None
    names: list[str]
    rows: list[Row]
    time_columns: tuple[int, ...] = ()

    @property
    def place(self) -> Place:
        return self.grid.place(self.header.line if self.header and not self.grid.is_frame else None)

    def find(self, name: str) -> int | None:
        found = matches(name, self.names)
        if len(found) > 1:
            raise SirphError(f"{len(found)} columns are called {shown(name)}", self.place, "Rename all but one.")
        return found[0] if found else None

    def column(self, name: str, option: str = "") -> int:
        found = self.find(name)
        if found is None:
            raise self.no_column(name, option)
        return found

    def no_column(self, name: str, option: str = "", advice: str = "") -> NoSuchColumn:
        times = set(self.time_columns)
        names = [each[:60] for index, each in enumerate(self.names) if each and index not in times]
        known = f"The columns are {listing(names, 30)}." if self.header else "With no header, columns are 1, 2, 3, …"
        cause = f"there is no column {shown(name, 60)}" + (f" for {option}" if option else "")
        error = NoSuchColumn(cause, self.place, " ".join(filter(None, [did_you_mean(name, names), known, advice])))
        error.name = name
        return error


def find_table(grid: Grid, wanted: Sequence[str] = (), *, wide: bool = True) -> Table:
    """The table under the row that names the most of the `wanted` columns, or that looks most like a header."""
    top = grid.rows[: 1 if grid.is_frame else _SEARCHED_ROWS]
    header, named = (top[0], _named(top[0], wanted)) if grid.is_frame else _best_header(grid, top, wanted)
    if not named and not grid.is_frame:
        _check_header_is_near(grid, top, wanted)
    if header and named == len(wanted) > 0 and not _time_columns(header, grid.rows[:0], dated=True):
        return under(grid, header)
    for dated in (True, False) if wide else ():
        for index, row in enumerate(top):
            columns = _time_columns(row, grid.rows[index + 1 : index + 2], dated=dated)
            if columns and (header is None or header.line >= row.line or (header.width < row.width and not named)):
                return Table(grid, row, row.cells[: row.width], grid.rows[index + 1 :], columns)
    if header:
        return under(grid, header)
    rows = [row for row in top if _is_data(row)] or top
    width = sorted(row.width for row in rows)[len(rows) // 2]
    return Table(grid, None, [str(number + 1) for number in range(width)], grid.rows)


def _check_header_is_near(grid: Grid, top: list[Row], wanted: Sequence[str]) -> None:
    """A row of words above the first numbers, or one with every name that is asked for, may lie past the search."""
    later = grid.rows[len(top) : 50 * _SEARCHED_ROWS]
    is_prose = not any(_is_value(row.cells[0]) or (grid.separator != " " and _is_data(row)) for row in top)
    for row, below in pairwise(later):
        if not _is_data(row) and _is_data(below) and (is_prose or _named(row, wanted) == len(wanted) > 0):
            cause = f"this seems to be the header, but it must be within the first {_SEARCHED_ROWS} filled rows"
            raise SirphError(cause, grid.place(row.line), "Remove the rows above it, or begin each with #.")


def under(grid: Grid, header: Row) -> Table:
    rows = [row for row in grid.rows if row.line > header.line]
    names = header.cells if grid.sheet or grid.is_frame else header.cells[: header.width]
    return Table(grid, header, ["", *names] if _has_row_names(grid, names, rows) else names, rows)


def _has_row_names(grid: Grid, names: list[str], rows: list[Row]) -> bool:
    """R writes each row's name under no heading: its number, a date or a word, and no two alike."""
    if not grid.separator or not rows or any(not len(row.cells) == row.width == len(names) + 1 for row in rows):
        return False
    firsts = [row.cells[0] for row in rows]
    if all(map(str.isdecimal, firsts)):
        return grid.separator in "\t "
    # Under `date,cases`, the further cell of `2021-03-01,1,234` is a fault.
    is_named = DATE_NAME.search(names[0].lower()) or names[0].lower() in ("day", "week", "month", "t", "time")
    is_misplaced = is_named and read_moment(firsts[0]) and not read_moment(rows[0].cells[1]) and grid.separator == ","
    return not is_misplaced and len(set(firsts)) == len(firsts) and not any(map(_is_plain_number, firsts))


def _is_plain_number(cell: str) -> bool:
    return is_number(cell) and not read_moment(cell)


def _named(row: Row, wanted: Sequence[str]) -> int:
    return sum(is_among(name, row.cells) for name in wanted)


def is_among(name: str, cells: list[str]) -> bool:
    return bool(matches(name, cells) or ((key := KEY.fullmatch(name)) and matches(key[1], cells)))


def _is_value(cell: str) -> bool:
    return is_number(cell) or read_moment(cell) is not None


def _is_data(row: Row) -> bool:
    return any(map(_is_value, row.cells[:_SEARCHED_CELLS]))


def _best_header(grid: Grid, top: list[Row], wanted: Sequence[str]) -> tuple[Row | None, int]:
    """The likeliest header, and how many of the wanted columns it names."""
    scored = []
    for row in sorted([*top, *(comment for comment in grid.comments if comment.width)]):
        above = [other for other in top if other.line < row.line]
        below = next((other for other in top if other.line > row.line), Row(0, []))
        is_comment = row in grid.comments
        if not _could_be_header(row, all(other.width < row.width for other in above)) or (
            row.width < min(2, below.width) and not (below.width == 2 and not above and _named(row, wanted))
        ):
            continue
        if is_comment and grid.separator == " " and row.width != below.width:
            continue
        if row.line + 1 == below.line and is_units(below):
            below = next((other for other in top if other.line > below.line), below)
        fits = row.width >= below.width - (grid.separator in "\t ")
        heads = _is_data(below) and (fits or grid.separator != " ")
        named = _named(row, wanted)
        if named or heads or (not above and not is_comment and row.width > 1 and not _is_data(below)):
            scored.append(((named, heads and fits, heads, not is_comment, sum(map(bool, row.cells))), row))
    score, header = max(scored, key=lambda each: each[0], default=((0,), None))
    return header, score[0]


def _could_be_header(row: Row, is_first: bool) -> bool:
    """Names are words, though a first row may name columns by ages or years after a word."""
    cells = [cell for cell in row.cells[:_SEARCHED_CELLS] if cell]
    if not any(map(_is_value, cells)):
        if is_units(row):
            return False
        return not all(map(is_missing, cells)) or "x" in map(str.lower, cells)
    return is_first and not is_time(cells[0]) and not any(map(read_moment, cells))


def _time_columns(row: Row, below: list[Row], *, dated: bool) -> tuple[int, ...]:
    """The columns of a wide table: three or more dates in a row, or rising numbers after a label."""
    test = read_moment if dated else is_time
    columns = tuple(index for index, cell in enumerate(row.cells) if test(cell))
    if len(columns) < 3 or any(read_moment(other.cell(columns[-1])) for other in below):
        return ()
    if dated:
        return tuple(index for index in range(columns[0], columns[-1] + 1) if row.cells[index])
    numbers = [int(digits) for index in columns if (digits := "".join(filter(str.isdecimal, row.cells[index][:18])))]
    is_run = columns[0] > 0 and columns == tuple(range(columns[0], row.width)) and numbers == sorted(set(numbers))
    return columns if is_run and below else ()
