"""Dates in their usual spellings. General parsers guess cell by cell; here a whole column must agree."""

import calendar
import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
WEEKS = {"iso": "ISO weeks", "mmwr": "MMWR weeks"}
_MONTH_NAMES = (
    "january januar janner janvier gennaio enero janeiro januari",
    "february februar fevrier febbraio febrero fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril aprile abril",
    "may mai maggio mayo maio mei",
    "june juni juin giugno junio junho",
    "july juli juillet luglio julio julho",
    "august aout agosto augustus",
    "september septembre settembre septiembre setembro",
    "october oktober octobre ottobre octubre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre dicembre diciembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    r"[t\s,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?\s*(?:z|utc|gmt|[a-z]{1,3}t)?(?:([-+]\d\d):?(\d\d)?)?$"
)
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s|^x(?=\d)|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b|[日일]$"
)
_FIELDS = re.compile(r"(\d{1,4})(?:\s*([-/.年년])\s*)(\d\d?)(?:\s*(?:\2|[月월])\s*)(\d{1,4})\.?")
_COMPACT = re.compile(r"(1[5-9]\d\d|20\d\d)(\d\d)(\d\d)")
_YEAR_MONTH = re.compile(r"(?P<year>\d{4})[-/m](?P<month>\d\d?)|(?P<month2>\d\d?)[-/](?P<year2>\d{4})")
_YEAR_WEEK = re.compile(r"(\d{4})[-/_ ]*(?:w|kw|cw|ew|wk|week|s|se)[- ]?(\d\d?)(?:-([1-7]))?")
_WEEK_YEAR = re.compile(r"(?:w|kw|cw|ew|wk|week)[- ]?(\d\d?)[-/, ]+(\d{4})")
_NAMED = re.compile(r"(?:(\d{1,4})[-/.,\s]*)?([a-z]{3,10})[-/.,\s]*(?:(\d\d?)[-/.,\s]+)?(\d{1,4})")
_LONGEST = 60


@dataclass(frozen=True)
class Moment:
    """A cell that spells a date. `days` has its day number under each convention that makes it one.

    The conventions are the keys of ORDERS or of WEEKS, or "" where there is no choice. A week or a month stands
    for its last day. `clock` and `zone` are in days.
    """

    days: dict[str, int]
    unit: str = "day"
    clock: float = 0.0
    zone: float = 0.0


@lru_cache(maxsize=4096)
def read_moment(cell: str) -> Moment | None:
    if not 5 < len(cell) < _LONGEST:
        return None
    text, clock, zone = _split_clock(_plain(cell))
    text = _FILLER.sub("", text).strip()
    days, unit = _as_fields(text) or _as_named(text) or _as_week(text) or _as_month(text) or ({}, "")
    valid = {convention: day for convention, day in days.items() if day is not None}
    return Moment(valid, unit, clock, zone) if valid and 0 <= clock <= 1 else None


def without_clock(cell: str) -> str:
    found = _CLOCK.search(cell.lower()) if ":" in cell else None
    return cell[: found.start()] if found else cell


_Reading = tuple[dict[str, int | None], str] | None


def _plain(cell: str) -> str:
    text = cell.lower()
    if text.isascii():
        return text
    letters = (sign for sign in unicodedata.normalize("NFKD", text) if not unicodedata.combining(sign))
    return re.sub("[‐‑–−]", "-", unicodedata.normalize("NFC", "".join(letters)))


def _split_clock(text: str) -> tuple[str, float, float]:
    found = _CLOCK.search(text) if ":" in text else None
    if not found:
        return text, 0.0, 0.0
    hour, minute, second, half, zone_hours, zone_minutes = found.groups("")
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    zone = int(zone_hours or 0) + int(zone_hours[:1] + (zone_minutes or "0")) / 60
    return text[: found.start()], (hours * 3600 + int(minute) * 60 + float(second or 0)) / 86400, zone / 24


def _day(year: str, month: int | str, day: int | str) -> int | None:
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 50 else 1900
    try:
        return date(century + int(year), int(month), int(day)).toordinal()
    except ValueError:
        return None


def _month_end(year: str, month: int) -> _Reading:
    if not 1 <= month <= 12 or not int(year):
        return None
    return {"": _day(year, month, calendar.monthrange(int(year), month)[1])}, "month"


def _as_fields(text: str) -> _Reading:
    if found := _COMPACT.fullmatch(text):
        return {"": _day(*found.groups())}, "day"
    if not (found := _FIELDS.fullmatch(text)):
        return None
    first, _, middle, last = found.groups()
    if len(first) == 4:
        return {"": _day(first, middle, last)}, "day"
    return {"dmy": _day(last, middle, first), "mdy": _day(last, first, middle), "ymd": _day(first, middle, last)}, "day"


def _as_named(text: str) -> _Reading:
    found = _NAMED.fullmatch(text)
    if not found or found[2] not in _MONTHS:
        return None
    before, month, between, last = found[1], _MONTHS[found[2]], found[3], found[4]
    if before and between:
        return None
    if before and len(before) == 4:
        return {"": _day(before, month, last)}, "day"
    if before or between:
        return {"": _day(last, month, before or between)}, "day"
    return _month_end(last, month) if len(last) == 4 else None


def _as_month(text: str) -> _Reading:
    found = _YEAR_MONTH.fullmatch(text)
    return _month_end(found["year"] or found["year2"], int(found["month"] or found["month2"])) if found else None


def _as_week(text: str) -> _Reading:
    if found := _YEAR_WEEK.fullmatch(text):
        year, week, weekday = found.groups()
    elif found := _WEEK_YEAR.fullmatch(text):
        (week, year), weekday = found.groups(), None
    else:
        return None
    ends = {system: week_end(int(year), int(week), system) for system in WEEKS}
    if weekday:
        return {"": ends["iso"] and ends["iso"] - 7 + int(weekday)}, "day"
    return ends, "week"


def week_end(year: int, week: int, system: str) -> int | None:
    """A week's last day. Week 1 holds 4 January in both systems; ISO weeks end on Sunday, MMWR weeks on Saturday."""

    def first_end(year: int) -> int:
        fourth = date(year, 1, 4)
        return fourth.toordinal() + ((6 if system == "iso" else 5) - fourth.weekday()) % 7

    if not 1 < year < 9999 or week < 1:
        return None
    end = first_end(year) + 7 * (week - 1)
    return end if end < first_end(year + 1) else None
