"""Dates in the text of an expression, which must never pass for arithmetic."""

import re
from collections.abc import Iterator
from collections.abc import Set as AbstractSet
from datetime import datetime

from sirph.errors import SirphError

_ISO = r"(?P<year>\d{4})-(?P<month>\d\d?)-(?P<day>\d\d?)(?:T(?P<clock>\d\d:\d\d(?::\d\d)?))?"
_OTHER = r"\d{4}([/.])\d\d?\5\d\d?|\d\d?([-/.])\d\d?\6(?:\d{4}|\d\d)|(?:19|20)\d\d(?:-0\d|[01]\d[0-3]\d)"
_SPELT = re.compile(rf"""(?<![\w.])(?:{_ISO}|(?<![*/^])(?:{_OTHER})(?! *[*/^]))(?![\w.])""", re.ASCII)
_NO_CODE = re.compile(r""""[^"]*"|(?<=[(,=]) *'[^']*'|(?<=[\w)])\[[^\[\]]*\]""")
_BEFORE_A_TIME = r"(?<!\w)(?:(?:until|at|from) ++|t *+(?:[<>]=?|[=!]=|-) *+)\(*+ *+"
_AFTER_A_TIME = r" *+\)*+ *+(?:[<>]=?|[=!]=|-) *+t(?!\w)"
_NAME = r"[^\W\d]\w*+"
_NEAR = 40


def time_names(text: str) -> frozenset[str]:
    """The names that stand where a time does, as `lockdown` in `1 until lockdown then 0.4`."""
    after = re.findall(rf"(?<!\w)({_NAME}){_AFTER_A_TIME}", text)
    return frozenset([*re.findall(rf"{_BEFORE_A_TIME}({_NAME})", text), *after])


def find_dates(text: str, times: AbstractSet[str]) -> Iterator[re.Match[str]]:
    """What is meant as a date, however spelt. `S(0) = 2000-10-10` and `beta = 1/7/2000` are arithmetic."""
    if not _SPELT.search(text):
        return
    code = _NO_CODE.sub(lambda found: " " * len(found[0]), text)
    name, _, value = (part.strip() for part in code.partition("="))
    is_count = name == "N" or name.endswith("(0)")
    for found in _SPELT.finditer(code):
        fields, is_whole = re.findall(r"\d+", found[0])[:3], found[0] in (value, code.strip())
        stands_as_time = (
            re.search(_BEFORE_A_TIME + "$", code[max(0, found.start() - _NEAR) : found.start()])
            or re.match(_AFTER_A_TIME, code[found.end() : found.end() + _NEAR])
            or (is_whole and name in times)
        )
        if found["clock"] or any(field[0] == "0" and len(field) == 2 for field in fields):
            yield found
        elif found["year"]:
            if stands_as_time or (not is_count and _is_likely(fields) and (is_whole or len(found[0]) == 10)):
                yield found
        elif stands_as_time:
            if len(fields) == 1 or _is_likely(fields) or "-" not in found[0]:
                yield found
        elif is_whole and not is_count and _is_likely(fields) and fields[0] != "1" and "2000" not in fields:
            yield found


def _is_likely(fields: list[str]) -> bool:
    numbers = sorted(map(int, fields))
    return len(numbers) == 3 and 1 <= numbers[0] <= 12 and numbers[1] <= 31 and 1600 <= numbers[2] < 2200


def read_date(text: str) -> datetime:
    """An ISO date, perhaps with a time of day as in 2020-03-23T18:00."""
    if not (found := re.fullmatch(_ISO, text, re.ASCII)):
        mend = "Write a date as year-month-day, like 2020-03-23."
        spaces = " If it is arithmetic, put spaces around its signs." * bool(re.fullmatch(r"\d+([-/]\d+)+", text))
        raise SirphError(f"{text[:40] or 'this'} is not an ISO date", mend=mend + spaces)
    try:
        return datetime(*map(int, re.findall(r"\d+", found[0])))  # type: ignore[arg-type]
    except ValueError as error:
        mend = "Write year-month-day, like 2020-03-23."
        raise SirphError(f"there is no date {text}: the {error}".replace("..", " to "), mend=mend) from None
