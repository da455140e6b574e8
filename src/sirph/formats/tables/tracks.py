"""The cells of each wanted series, from a table in any layout."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from sirph.errors import SirphError, did_you_mean, listing
from sirph.formats.tables.clock import is_time, not_a_time
from sirph.formats.tables.grid import Row, is_total, matches, shown
from sirph.formats.tables.header import Table
from sirph.formats.tables.numbers import is_number
from sirph.formats.tables.time_column import TimeColumn, find_time_column, names_a_time

_VALUE_NAME = re.compile(r"values?|counts?|n|number|wert|anzahl|valeur|valor|valore", re.IGNORECASE)


@dataclass(frozen=True)
class Track:
    """One series as written: for each report its time, its value and its row."""

    times: list[str]
    cells: list[str]
    rows: list[Row]


@dataclass(frozen=True)
class Selection:
    """`all_times` and `all_values` give the cells of the whole table, which may settle how to read the chosen."""

    tracks: dict[str, Track]
    time_name: str
    time_columns: tuple[int, ...]
    all_times: Callable[[], set[str]]
    all_values: Callable[[], Iterable[str]]
    remarks: list[str]


def select(table: Table, columns: Sequence[str], time: str | None, where: Mapping[str, str]) -> Selection:
    rows = table.rows
    if not rows:
        raise SirphError("there are no rows under the header", table.place)
    for name, value in where.items():
        rows = _filtered(table, rows, name, value)
    return _wide(table, rows, columns, time) if table.time_columns else _long(table, rows, columns, time)


def _filtered(table: Table, rows: list[Row], name: str, value: str) -> list[Row]:
    column = table.column(name, "--where")
    cells = [row.cell(column) for row in rows]
    if found := matches(value, cells):
        return [rows[index] for index in found]
    known = list(dict.fromkeys(cell[:40] for cell in cells))[:5000]
    mend = f"{did_you_mean(value, known)} It holds {listing(map(shown, known))}."
    raise SirphError(f"no row has {shown(value)} in the column {name}", table.grid.place(), mend.strip())


def _rows_named(name: str, rows: list[Row], columns: Iterable[int]) -> list[Row]:
    """The rows that a column of labels calls `name`."""
    found = next(filter(None, (matches(name, [row.cell(column) for row in rows]) for column in columns)), [])
    return [rows[index] for index in found]


def telling_apart(table: Table, one: Row, other: Row, skipped: Iterable[int]) -> str:
    """The option that keeps one row and not the other."""
    columns = sorted(set(range(len(table.names))) - set(skipped))
    differing = [column for column in columns if one.cell(column) != other.cell(column) and table.names[column]]
    if not differing:
        return "Remove one, or add them up."
    column = max(differing, key=lambda each: (not is_number(one.cell(each)), len(one.cell(each)) > 3))
    option = f"{table.names[column][:60]}={one.cell(column)[:60]}"
    option = option if re.fullmatch(r"[\w=./-]+", option) else f'"{option}"'
    return f"Choose one series, as with --where {option}."


def _wide(table: Table, rows: list[Row], names: Sequence[str], time: str | None) -> Selection:
    if time is not None and table.find(time) != table.time_columns[0] - 1:
        raise SirphError("the times are this table's header, not a column", table.place, "Leave out --time.")
    rows = [row for row in rows if any(is_number(row.cell(column)) for column in table.time_columns)]
    if not rows:
        raise SirphError("no row has numbers under the times of the header", table.place)
    times = [table.names[column] for column in table.time_columns]
    tracks = {}
    for name in names:
        row = _wide_row(table, rows, name, alone=len(names) == 1)
        table.grid.check_fits(row, len(table.names))
        tracks[name] = Track(times, [row.cell(column) for column in table.time_columns], [row] * len(times))

    def all_values() -> Iterable[str]:
        return (row.cell(column) for row in table.rows for column in table.time_columns)

    corner = table.names[table.time_columns[0] - 1] if table.time_columns[0] else ""
    if not names_a_time(corner):
        corner = "date"  # so that a spreadsheet's day numbers are known as such
    lines = listing(str(track.rows[0].line) for track in tracks.values())
    return Selection(tracks, corner, table.time_columns, set, all_values, [f"wide, values on line {lines}"])


def _wide_row(table: Table, rows: list[Row], name: str, *, alone: bool) -> Row:
    labels = range(table.time_columns[0])
    named = _rows_named(name, rows, labels)
    if alone and len(rows) == 1 and not _rows_named(name, table.rows, labels):
        named = rows  # the only series goes by any name but another's
    if len(named) > 1:
        mend = telling_apart(table, named[-1], named[0], table.time_columns)
        raise SirphError(f"{len(named)} rows are called {shown(name)}", table.grid.place(named[0].line), mend)
    if not named:
        known = list(dict.fromkeys(cell[:40] for row in rows[:5000] for cell in row.cells[: len(labels)] if cell))
        known = [cell for cell in known if not is_number(cell)]
        mend = f"{did_you_mean(name, known)} Name a row by its label ({listing(known, 6)}), or keep one with --where."
        cause = f"each row of this table is a series, and none is called {shown(name)}"
        raise SirphError(cause, table.place, mend.strip())
    return named[0]


def _long(table: Table, rows: list[Row], names: Sequence[str], asked: str | None) -> Selection:
    found = {name: table.find(name) for name in names}
    sources = {
        name: (rows, column) if column is not None else _stacked(table, rows, name) for name, column in found.items()
    }
    time = find_time_column(table, sources[names[0]][0], asked, [column for _, column in sources.values()])
    tracks, remarks = {}, []
    for name, (own, column) in sources.items():
        if found[name] is None:
            column = _value_column(table, own, name, time)
            remarks.append(f"{name} from the column {table.names[column]}")
        timed, left_out = _timed_rows(table, own, time, column)
        tracks[name] = Track([time.cell(row) for row in timed], [row.cell(column) for row in timed], timed)
        remarks += [f"line {row.line} left out, having no time" for row in left_out[:3]]

    def all_values() -> Iterable[str]:
        timed = (row for row in table.rows if time.cell(row)[:1].isdigit() or is_time(time.cell(row)))
        return (cell for row in timed for cell in row.cells)

    def all_times() -> set[str]:
        return {time.cell(row) for row in table.rows}

    return Selection(tracks, time.name, time.columns, all_times, all_values, list(dict.fromkeys(remarks)))


def _stacked(table: Table, rows: list[Row], name: str) -> tuple[list[Row], int]:
    """The rows of a series that a long table names in a column, as in `date,variable,value`."""
    named = [] if is_number(name) else _rows_named(name, rows, range(len(table.names)))
    if not named or len(table.names) < 3:
        raise table.no_column(name)
    return named, -1


def _value_column(table: Table, rows: list[Row], name: str, time: TimeColumn) -> int:
    others = [column for column, heading in enumerate(table.names) if heading and column not in time.columns]
    numeric = [column for column in others if any(is_number(row.cell(column)) for row in rows)]
    values = [column for column in numeric if _VALUE_NAME.fullmatch(table.names[column])] or numeric
    if len(values) == 1:
        return values[0]
    label = table.names[matches(name, rows[0].cells)[0]]
    mend = (
        f'Keep its rows with --where "{label}={name}", and name a column: {listing(table.names[c] for c in numeric)}.'
    )
    raise SirphError(f"{shown(name)} names rows, not a column", table.place, mend)


def _timed_rows(table: Table, rows: list[Row], time: TimeColumn, column: int) -> tuple[list[Row], list[Row]]:
    """The rows with a time, and those without one that have a value, such as a total. Notes are passed over."""
    rows = _up_to_next_header(table, rows, time)
    cells = [time.cell(row) for row in rows]
    times = {cell for cell in set(cells) if is_time(cell)}
    timed = [row for row, cell in zip(rows, cells, strict=True) if cell in times]
    while timed and table.grid.separator == " " and _is_footnote(timed[-1], table):
        timed.pop()
    if not timed:
        raise not_a_time(cells[0], table.grid.place(rows[0].line))
    left_out = []
    for row, cell in zip(rows, cells, strict=True):
        is_last, has_value = row.line > timed[-1].line, is_number(row.cell(column))
        if cell in times:
            continue
        if has_value and (is_total(cell) or (is_last and not re.search(r"\d", cell))):
            left_out.append(row)
        elif has_value or (cell[:1].isdigit() and not is_last and len(row.cells) > 1 and len(cell) < 12):
            raise not_a_time(cell, table.grid.place(row.line))
    for row in timed:
        table.grid.check_fits(row, len(table.names))
    return timed, left_out


def _is_footnote(row: Row, table: Table) -> bool:
    return row.width != len(table.names) and row.width > 2 and row.cells[1].isalpha() and row.cells[2].isalpha()


def _up_to_next_header(table: Table, rows: list[Row], time: TimeColumn) -> list[Row]:
    """A header that differs from the first begins another table."""
    heading = time.cell(table.header) if table.header else ""
    for index, row in enumerate(rows if heading else []):
        if index and time.cell(row) == heading and row.cells[: len(table.names)] != table.names:
            return rows[:index]
    return rows
