"""Which columns of a table hold its times."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

from sirph.errors import SirphError, listing
from sirph.formats.tables.clock import DATE_NAME, WEEK_NAME, is_time
from sirph.formats.tables.dates import read_moment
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
    """One column, or several that spell a date together."""

    name: str
    columns: tuple[int, ...]
    joint: str = "-"

    def cell(self, row: Row) -> str:
        if len(self.columns) == 1:
            return row.cell(self.columns[0])
        return self.joint.join(row.cell(column).removesuffix(".0") for column in self.columns).strip(self.joint)


def find_time_column(table: Table, rows: list[Row], asked: str | None, taken: Collection[int]) -> TimeColumn:
    if asked is not None:
        return _asked(table, asked)
    sample = rows[:_SAMPLE]
    free = [column for column in range(len(table.names)) if column not in taken]
    dated = [column for column in free if _holds_dates(table.names[column], [row.cell(column) for row in sample])]
    if dated:
        return _single(table, min(dated, key=lambda column: not DATE_NAME.search(folded(table.names[column]))))
    filled = [column for column in free if any(re.search(r"\d", row.cell(column)) for row in sample)]
    roles = {role: column for column in reversed(filled) if (role := _role(table.names[column]))}
    for combination in _COMBINATIONS:
        if set(combination) <= set(roles) and any(len(row.cell(roles["year"])) >= 4 for row in sample):
            return _joint(table, [roles[role] for role in combination])
    named = [roles[role] for role in ("time", "day", "week", "month", "year") if role in roles]
    named += [column for column in filled if DATE_NAME.search(folded(table.names[column]))]
    titled = [column for column in filled if table.names[column]]  # an unnamed one holds the numbers of the rows
    named += [column for column in titled[:1] if _looks_like_time(table, column, sample, taken)]
    if not named:
        mend = f"Name it with --time. The columns are {listing((name[:60] for name in table.names if name), 30)}."
        raise SirphError("no column is clearly the time", table.place, mend)
    return _single(table, named[0])


def _single(table: Table, column: int) -> TimeColumn:
    return TimeColumn(table.names[column] or "the unnamed column", (column,))


def _joint(table: Table, columns: list[int]) -> TimeColumn:
    names = [table.names[column] for column in columns]
    monthly = len(columns) == 3 or _role(names[1]) == "month"
    return TimeColumn(listing(names), tuple(columns), "-" if monthly else "-W")


def _asked(table: Table, asked: str) -> TimeColumn:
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
    """Most cells are dates, and not all the same, as a column of the last update would be."""
    cells = [cell for cell in cells if cell[:1].isdigit() or read_moment(cell)]
    weekly = WEEK_NAME.search(folded(name))
    dates = [
        cell for cell in cells if read_moment(cell) or (weekly and re.fullmatch(r"(19|20)\d\d[-/_ ]?[0-5]\d", cell))
    ]
    return len(dates) > len(cells) / 2 and (len(set(dates)) > 1 or bool(DATE_NAME.search(folded(name))))


def _looks_like_time(table: Table, column: int, sample: list[Row], taken: Collection[int]) -> bool:
    """Whether a first column rises evenly, or has no header. One that follows an observed column may hold counts."""
    cells = [row.cell(column) for row in sample if is_time(row.cell(column))]
    if not any(map(is_number, cells)):
        return bool(cells)
    is_first = all(column < other for other in taken)
    if not is_first or table.header is None:
        return is_first
    steps = [round(float(b) - float(a), 9) for a, b in pairwise(c for c in cells if re.fullmatch(r"\d+(\.\d+)?", c))]
    return len(steps) > 1 and steps[0] > 0 and len(set(steps)) == 1
