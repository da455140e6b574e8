"""Names such as `cases[north]` and `cases[province=north, female]`: a column, and the rows that are meant."""

import re
from collections.abc import Callable, Collection

from sirph.errors import SirphError, did_you_mean, listing
from sirph.formats.tables.grid import KEY, matches, shown
from sirph.formats.tables.header import Table
from sirph.formats.tables.numbers import is_number

Labels = Callable[[int], Collection[str]]
"""The different cells of a column."""


def read_key(key: str, table: Table, labels: Labels, columns: Collection[int]) -> tuple[str, dict[int, str]]:
    """The name, and the value that some columns must have. A bare value is looked for in `columns`."""
    found = KEY.fullmatch(key)
    if not found or table.find(key) is not None or _holding(key, labels, columns):
        return key, {}
    parts = [found[2]] if _is_one(found[2], table, labels, columns) else found[2].split(",")
    filters: dict[int, str] = {}
    for part in map(str.strip, parts):
        column, value = _filter(found[1], part, table, labels, columns)
        if filters.setdefault(column, value) != value:
            cause = f"{key} asks for two values of {table.names[column]}, which no row has"
            raise SirphError(cause, table.place, "Observe each by itself.")
    return found[1], filters


def _holding(value: str, labels: Labels, columns: Collection[int]) -> list[int]:
    return [column for column in columns if matches(value, labels(column))]


def _is_one(text: str, table: Table, labels: Labels, columns: Collection[int]) -> bool:
    """A label may hold a comma, as `Korea, South` does."""
    name, _, value = map(str.strip, text.partition("="))
    column = table.find(name) if value else None
    return bool(_holding(text.strip(), labels, columns) if column is None else matches(value, labels(column)))


def _filter(name: str, part: str, table: Table, labels: Labels, columns: Collection[int]) -> tuple[int, str]:
    holding = [] if is_number(part) else _holding(part, labels, columns)
    if len(holding) == 1:
        return holding[0], part
    if not holding and "=" in part:
        heading, _, value = map(str.strip, part.partition("="))
        return table.column(heading, f"{name}[{part}]"), value
    if holding or is_number(part):
        heading = table.names[holding[0]] if holding else "COLUMN"
        cause = f"{shown(part)} could be in {listing(table.names[c] for c in holding) or 'any column of numbers'}"
        raise SirphError(cause, table.place, f"Name the column, as in {name}[{heading}={part}].")
    known = [cell[:40] for column in columns for cell in list(labels(column))[:2000] if re.match(r"[^\W\d]", cell)]
    mend = f"{did_you_mean(part, known)} The labels are {listing(dict.fromkeys(known))}." if known else ""
    raise SirphError(f"no row is labelled {shown(part)}", table.grid.place(), mend.strip())


def no_rows(table: Table, column: int, value: str, cells: Collection[str]) -> SirphError:
    known = list(dict.fromkeys(cell[:40] for cell in cells))[:5000]
    mend = f"{did_you_mean(value, known)} It holds {listing(map(shown, known))}."
    return SirphError(
        f"no row has {shown(value)} in the column {table.names[column]}", table.grid.place(), mend.strip()
    )


def where_option(table: Table, column: int, value: str) -> str:
    option = f"{table.names[column][:60]}={value[:60]}"
    return f"--where {option}" if re.fullmatch(r"[\w=./-]+", option) else f'--where "{option}"'
