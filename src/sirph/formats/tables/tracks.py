"""The cells of each wanted series, from a table in any layout."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from sirph.errors import SirphError, did_you_mean, listing
from sirph.formats.tables.clock import is_time, not_a_time
from sirph.formats.tables.grid import Row, folded, is_total, matches, may_be_total, shown, spellings
from sirph.formats.tables.header import Table
from sirph.formats.tables.keys import no_rows, read_key, where_option
from sirph.formats.tables.numbers import is_number
from sirph.formats.tables.time_column import TimeColumn, dated_columns, find_time_column, names_a_time

_COUNTS = re.compile(r"new|total|daily|cum", re.IGNORECASE)
_VALUE_NAME = re.compile(r"values?|counts?|n|number|wert|anzahl|valeur|valor|valore", re.IGNORECASE)


@dataclass(frozen=True)
class Track:
    """One series as written: for each report its time, its value and its row. `columns` hold the first two."""

    times: list[str]
    cells: list[str]
    rows: list[Row]
    columns: tuple[int, ...]


class _Part(NamedTuple):
    name: str
    rows: list[Row]


@dataclass(frozen=True)
class Selection:
    """`all_times` and `all_values` give the cells of the whole table, which may settle how to read the chosen."""

    tracks: dict[str, Track]
    time_name: str
    all_times: Callable[[], set[str]]
    all_values: Callable[[], Iterable[str]]
    remarks: list[str]


def select(
    table: Table, keys: Sequence[str], time: str | None, where: Mapping[str, str], *, summed: bool, filled: bool
) -> Selection:
    """Where rows are `summed`, or absent ones `filled`, a label in another spelling must not be passed over."""
    rows = table.rows
    if not rows:
        raise SirphError("there are no rows under the header", table.place)
    rows = _filtered(
        table,
        rows,
        {table.column(name, "--where"): value for name, value in where.items()},
        spellings if summed or filled else matches,
    )
    labels = cache(lambda column: dict.fromkeys(row.cell(column) for row in rows))
    columns = range(table.time_columns[0] if table.time_columns else len(table.names))
    wanted = {key: read_key(key, table, labels, columns) for key in keys}
    parts = {key: _Part(name, _filtered(table, rows, filters, spellings)) for key, (name, filters) in wanted.items()}
    return _wide(table, parts, time, summed) if table.time_columns else _long(table, parts, time)


def _filtered(
    table: Table, rows: list[Row], filters: Mapping[int, str], find: Callable[[str, list[str]], list[int]]
) -> list[Row]:
    for column, value in filters.items():
        cells = [row.cell(column) for row in rows]
        if not (found := find(value, cells)):
            raise no_rows(table, column, value, cells)
        rows = [rows[index] for index in found]
    return rows


def _rows_named(name: str, rows: list[Row], columns: Iterable[int]) -> list[Row]:
    """The rows that a column of labels calls `name`."""
    found = next(filter(None, (matches(name, [row.cell(column) for row in rows]) for column in columns)), [])
    return [rows[index] for index in found]


def telling_apart(table: Table, rows: list[Row], skipped: Iterable[int]) -> str:
    """The options for rows that share a time. One with an empty label, or a total, is the likeliest to be meant."""
    columns = sorted(set(range(len(table.names))) - set(skipped))
    cells = {column: [row.cell(column) for row in rows] for column in columns if table.names[column]}
    differing = [column for column, own in cells.items() if len(set(own)) > 1]
    labelled = [column for column in differing if any(cell and not is_number(cell) for cell in cells[column])]
    adding = "--sum adds the rows up" + ("" if table.time_columns else "; if each is one case, --count day counts them")
    if not (
        differing := labelled or [column for column in differing if not _VALUE_NAME.fullmatch(table.names[column])]
    ):
        return f"Remove one. Or {adding}."
    column = max(differing, key=lambda each: (len(set(cells[each])), len(cells[each][0]) > 3))
    value = next((cell for cell in cells[column] if not cell or may_be_total(cell)), cells[column][0])
    empty = f" for the row with no {table.names[column][:60]}" * (not value)
    return f"Choose one series, as with {where_option(table, column, value)}{empty}. Or {adding}."


def _wide(table: Table, parts: dict[str, _Part], time: str | None, summed: bool) -> Selection:
    if time is not None and table.find(time) != table.time_columns[0] - 1:
        raise SirphError("the times are this table's header, not a column", table.place, "Leave out --time.")
    times = [table.names[column] for column in table.time_columns]
    tracks, used = {}, []
    for key, (name, rows) in parts.items():
        rows = [row for row in rows if any(is_number(row.cell(column)) for column in table.time_columns)]
        if not rows:
            raise SirphError("no row has numbers under the times of the header", table.place)
        rows = _wide_rows(table, rows, name, alone=len(parts) == 1 or name != key, summed=summed)
        for row in rows:
            table.grid.check_fits(row, len(table.names))
        cells = [row.cell(column) for row in rows for column in table.time_columns]
        tracks[key] = Track(times * len(rows), cells, [row for row in rows for _ in times], table.time_columns)
        used += rows

    def all_values() -> Iterable[str]:
        return (row.cell(column) for row in table.rows for column in table.time_columns)

    corner = table.names[table.time_columns[0] - 1] if table.time_columns[0] else ""
    if not names_a_time(corner):
        corner = "date"  # so that a spreadsheet's day numbers are known as such
    lines = f"line{'s' * (len(used) > 1)} {listing(str(row.line) for row in used)}"
    return Selection(tracks, corner, set, all_values, [f"wide, values on {lines}"])


def _wide_rows(table: Table, rows: list[Row], name: str, *, alone: bool, summed: bool) -> list[Row]:
    labels = range(table.time_columns[0])
    named = _rows_named(name, rows, labels)
    if alone and (len(rows) == 1 or summed) and not _rows_named(name, table.rows, labels):
        named = rows  # the only series goes by any name but another's
        if len(rows) > 1 and did_you_mean(name, {cell for row in rows for cell in row.cells[: len(labels)]}):
            named = []
    if len(named) > 1 and not summed:
        mend = telling_apart(table, named, table.time_columns)
        raise SirphError(f"{len(named)} rows are called {shown(name)}", table.grid.place(named[0].line), mend)
    if not named:
        known = list(dict.fromkeys(cell[:40] for row in rows[:5000] for cell in row.cells[: len(labels)] if cell))
        known = [cell for cell in known if not is_number(cell)]
        mend = f"{did_you_mean(name, known)} Name a row by its label ({listing(known, 6)}), or keep one with --where."
        cause = f"each row of this table is a series, and none is called {shown(name)}"
        raise SirphError(cause, table.place, mend.strip())
    return named


def _long(table: Table, parts: dict[str, _Part], asked: str | None) -> Selection:
    found = {key: table.find(part.name) for key, part in parts.items()}
    own = {key: part.rows if found[key] is not None else _stacked(table, *part) for key, part in parts.items()}
    time = find_time_column(table, next(iter(own.values())), asked, [k for k in found.values() if k is not None])
    tracks, remarks = {}, [f"the times in {listing(time.rivals)} differ from these (see --time)"] * bool(time.rivals)
    for key, column in found.items():
        if column is None:
            column = _value_column(table, own[key], parts[key].name, time)
            remarks.append(f"{key} from the column {table.names[column]}")
        timed, left_out = _timed_rows(table, own[key], time, column)
        cells = [row.cell(column) for row in timed]
        tracks[key] = Track([time.cell(row) for row in timed], cells, timed, (*time.columns, column))
        remarks += [f"line {row.line} left out, having no time" for row in left_out[:3]]

    def all_values() -> Iterable[str]:
        timed = (row for row in table.rows if time.cell(row)[:1].isdigit() or is_time(time.cell(row)))
        return (cell for row in timed for cell in row.cells)

    def all_times() -> set[str]:
        return {time.cell(row) for row in table.rows}

    return Selection(tracks, time.name, all_times, all_values, list(dict.fromkeys(remarks)))


def _stacked(table: Table, name: str, rows: list[Row]) -> list[Row]:
    """The rows of a series that a long table names in a column, as in `date,variable,value`."""
    named = [] if is_number(name) else _rows_named(name, rows, range(len(table.names)))
    if not named or len(table.names) < 3 or not any(is_number(cell) for row in named[:50] for cell in row.cells):
        raise table.no_column(name, advice=_line_list_advice(table, name))
    return named


def _line_list_advice(table: Table, name: str) -> str:
    if any(folded(name) in folded(heading) for heading in table.names if _COUNTS.search(heading)):
        return ""
    dated = dated_columns(table, table.rows, range(len(table.names)))
    timed = dated or [
        column for column, name in enumerate(table.names) if names_a_time(name) or "onset" in name.lower()
    ]
    cells = [row.cell(column) for column in timed[:1] for row in table.rows[:10_000] if row.cell(column)]
    if len(set(cells)) == len(cells) and not (timed and len(table.names) == 1):
        return ""
    options = f'--count day --time "{table.names[timed[0]][:60]}"'
    return f'If each row is one case, count this line list: {options} --observe "count=new(I)".'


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
