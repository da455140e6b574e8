"""Which columns of a table hold its times."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sirph.errors import SirphError, listing
from sirph.formats.tables.block import is_counting
from sirph.formats.tables.clock import DATE_NAME, WEEK_NAME, is_time
from sirph.formats.tables.dates import ORDERS, WEEKS, read_moment
from sirph.formats.tables.grid import Row, folded
from sirph.formats.tables.header import Table
from sirph.formats.tables.numbers import is_number

_PREFIX = r"(?:(?:mmwr|iso|epi|melde|kalender|report(?:ing)?|calendar)[-_ .]?)?"
_SUFFIX = r"(?:[-_ .]?(?:no\.?|nr\.?|num|number|#))?(?:[_ ]*[(\[].*)?"
_NAMES = {
    "year": "years?|yr|jahr|année|annee|año|ano|anno",
    "month": "months?|monat|mois|mes|mese",
    "week": "weeks?|wk|kw|woche|semaine|semana|settimana",
    "day": "days?|tage?|jours?|días?|dias?|giorno|dag",
    "time": "t|times?|zeit|temps|tempo|tiempo|step|hours?|(?:time|days?)[-_ ](?:since|from|after|in|days).*",
}
_ROLES = {role: re.compile(f"{_PREFIX}(?:{names}){_SUFFIX}") for role, names in _NAMES.items()}
_COMBINATIONS = (("year", "month", "day"), ("year", "week"), ("year", "month"))
_SAMPLE = 50


@dataclass(frozen=True)
class TimeColumn:
    """One column, or several that spell a date together. `rivals` are columns that give other times."""

    name: str
    columns: tuple[int, ...]
    joint: str = "-"
    rivals: tuple[str, ...] = ()

    def cell(self, row: Row) -> str:
        if len(self.columns) == 1:
            return row.cell(self.columns[0])
        return self.joint.join(row.cell(column).removesuffix(".0") for column in self.columns).strip(self.joint)


def find_time_column(table: Table, rows: list[Row], asked: str | None, taken: Collection[int]) -> TimeColumn:
    """The first column of dates, else one with the name of a time. A table beside the observed one comes last."""
    if asked is not None:
        return _asked(table, asked)
    sample = rows[:_SAMPLE]
    free = [column for column in range(len(table.names)) if column not in taken]
    own = _beside(table, sample, min(taken, default=0))
    found = _among(table, rows, [column for column in free if column in own], taken)
    if found := found or _among(table, rows, free, taken) or _unnamed(table, sample, free):
        return found
    mend = f"Name it with --time. The columns are {listing((name[:60] for name in table.names if name), 30)}."
    mend += " A column with no name goes by its number, as in --time 1." * ("" in table.names)
    raise SirphError("no column is clearly the time", table.place, mend)


def _beside(table: Table, sample: list[Row], column: int) -> range:
    """The columns that no empty one parts from this."""
    empty = [k for k, name in enumerate(table.names) if not name and not any(row.cell(k) for row in sample)]
    return range(max((k for k in empty if k < column), default=0), min((k for k in empty if k > column), default=10**9))


def _spread(rows: list[Row]) -> list[Row]:
    """The first rows, and some from all over: a long table may begin with many rows of one day."""
    return rows[:_SAMPLE] + rows[_SAMPLE :: len(rows) // _SAMPLE + 1]


def dated_columns(table: Table, rows: list[Row], columns: Iterable[int]) -> list[int]:
    sample = _spread(rows)
    return [column for column in columns if _holds_dates(table.names[column], [row.cell(column) for row in sample])]


def _among(table: Table, rows: list[Row], free: list[int], taken: Collection[int]) -> TimeColumn | None:
    sample, spread = rows[:_SAMPLE], _spread(rows)
    filled = [column for column in free if any(re.search(r"\d", row.cell(column)) for row in sample)]
    roles = {role: column for column in reversed(filled) if (role := _role(table.names[column]))}
    stamps = dated_columns(table, rows, free)
    counted = [k for role, k in roles.items() if role in ("time", "day") and k not in stamps]
    # A date that never changes, such as that of the last update, is the time only if nothing else could be.
    dated = [k for k in stamps if len({row.cell(k) for row in spread}) > 1]
    if len(rows) == 1:
        dated = [k for k in stamps if _is_date_name(table, k)]
    if dated := dated or [k for k in stamps if not counted and (_is_date_name(table, k) or k == free[0])]:
        column = next((k for k in dated if _is_date_name(table, k) and _refines(spread, k, dated[0])), dated[0])
        rivals = [k for k in (*dated, *counted) if k != column and _disagrees(spread, k, column, k in dated)]
        return replace(_single(table, column), rivals=tuple(table.names[k] or f"column {k + 1}" for k in rivals))
    filled = [column for column in filled if column not in stamps]
    for combination in _COMBINATIONS:
        if set(combination) <= set(roles) and any(len(row.cell(roles["year"])) >= 4 for row in sample):
            return _joint(table, [roles[role] for role in combination])
    named = [roles[role] for role in ("time", "day", "week", "month", "year") if role in roles]
    by_name = [column for column in filled if _is_date_name(table, column)]
    named += [k for k in by_name if DATE_NAME.fullmatch(folded(table.names[k])) or _are_serial(sample, k)]
    titled = [column for column in filled if table.names[column]]  # an unnamed one may hold the numbers of the rows
    named += [column for column in titled[:1] if _looks_like_time(table, column, sample, taken)]
    return _single(table, (named + by_name)[0]) if named or by_name else None


def _unnamed(table: Table, sample: list[Row], free: list[int]) -> TimeColumn | None:
    """A first column that rises under no heading, unless it only counts the rows beside another that rises."""
    rising = [column for column in free if len(own := _numbers(sample, column)) > 1 and own == sorted(set(own))]
    if rising[:1] != [0] or table.names[0] or (len(rising) > 1 and is_counting([row.cells[0] for row in sample])):
        return None
    return _single(table, 0)


def _numbers(sample: list[Row], column: int) -> list[float]:
    return [float(row.cell(column)) for row in sample if re.fullmatch(r"\d+(\.\d+)?", row.cell(column))]


def _are_serial(sample: list[Row], column: int) -> bool:
    """As a spreadsheet's day numbers are, or the seconds since 1970."""
    numbers = _numbers(sample, column)
    return bool(numbers) and 20_000 < max(numbers) < 1.1 * min(numbers)


def _is_date_name(table: Table, column: int) -> bool:
    name = folded(table.names[column])
    return bool(DATE_NAME.search(name)) and not re.search(r"(?<![a-z])to[-_ .]date", name)


def _lags(sample: list[Row], column: int, other: int) -> list[int]:
    """The days from one column to another, in each row that has both, in the reading that brings them nearest."""
    pairs = [(read_moment(row.cell(column)), read_moment(row.cell(other))) for row in sample]
    return [min((x - y for x in a.days.values() for y in b.days.values()), key=abs) for a, b in pairs if a and b]


def _refines(sample: list[Row], column: int, first: int) -> bool:
    """Whether a column names the same periods as the first, or the days within them."""
    lags, kinds = _lags(sample, column, first), [len({row.cell(k) for row in sample}) for k in (column, first)]
    return all(abs(lag) <= 31 for lag in lags) and (len(set(lags)) <= 1 or kinds[0] > kinds[1])


def _disagrees(sample: list[Row], column: int, chosen: int, is_dated: bool) -> bool:
    """A count of days or weeks disagrees if it rises, but not in step with the dates."""
    if is_dated:
        return any(_lags(sample, column, chosen))
    numbers, moments = _numbers(sample, column), [read_moment(row.cell(chosen)) for row in sample]
    if len(numbers) != len(sample) or numbers != sorted(set(numbers)) or not all(moments):
        return False
    readings = [[moment.days.get(way, 0) for moment in moments if moment] for way in ("", *ORDERS, *WEEKS)]
    paces = [np.diff(days) / np.diff(numbers) for days in readings if all(days)]
    return len(numbers) > 2 and bool(paces) and all(np.ptp(pace) > 0.15 * abs(pace).max() for pace in paces)


def _single(table: Table, column: int) -> TimeColumn:
    return TimeColumn(table.names[column] or "the unnamed column", (column,))


def _joint(table: Table, columns: list[int]) -> TimeColumn:
    names = [table.names[column] for column in columns]
    monthly = len(columns) == 3 or _role(names[1]) == "month"
    return TimeColumn(listing(names), tuple(columns), "-" if monthly else "-W")


def _asked(table: Table, asked: str) -> TimeColumn:
    if table.find(asked) is None and asked.isdecimal() and 0 < int(asked[:9]) <= len(table.names):
        return _single(table, int(asked) - 1)
    if table.find(asked) is not None or "," not in asked:
        return _single(table, table.column(asked, "--time"))
    columns = [table.column(name.strip(), "--time") for name in asked.split(",")]
    columns.sort(key=lambda column: _role(table.names[column]) != "year")
    roles = tuple(_role(table.names[column]) for column in columns)
    if sorted(roles) == sorted(_COMBINATIONS[0]):
        columns = [columns[roles.index(role)] for role in _COMBINATIONS[0]]
    if len(columns) > 3 or roles[1:] == ("day",):
        raise SirphError("--time takes one column, or YEAR,WEEK, or YEAR,MONTH, or YEAR,MONTH,DAY", table.place)
    return _joint(table, columns)


def names_a_time(name: str) -> bool:
    return bool(_role(name) or WEEK_NAME.search(folded(name)))


def _role(name: str) -> str:
    return next((role for role, pattern in _ROLES.items() if pattern.fullmatch(folded(name))), "")


def _holds_dates(name: str, cells: list[str]) -> bool:
    cells = [cell for cell in cells if cell[:1].isdigit() or read_moment(cell)]
    weekly = WEEK_NAME.search(folded(name))
    dates = [
        cell for cell in cells if read_moment(cell) or (weekly and re.fullmatch(r"(19|20)\d\d[-/_ ]?[0-5]\d", cell))
    ]
    return len(dates) > len(cells) / 2


def _looks_like_time(table: Table, column: int, sample: list[Row], taken: Collection[int]) -> bool:
    """Whether a first column rises evenly, or has no header. One that follows an observed column may hold counts."""
    cells = [row.cell(column) for row in sample if is_time(row.cell(column))]
    if not any(map(is_number, cells)):
        return bool(cells)
    is_first = all(column < other for other in taken)
    if not is_first or table.header is None:
        return is_first
    steps = [round(b - a, 9) for a, b in pairwise(_numbers(sample, column))]
    return len(steps) > 1 and steps[0] > 0 and len(set(steps)) == 1
