"""Numbers with their units, and tables of values as papers print them."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from sirph.algebra.expr import Expr
from sirph.algebra.typography import plain
from sirph.errors import Place, SirphError
from sirph.formats.latex.document import Paper
from sirph.formats.latex.formula import loosely, read_formula
from sirph.formats.latex.layout import Glyph, spelt

_UNITS = {"day": "days?|d", "week": "weeks?|wk", "month": "months?", "year": "years?|yrs?|y", "hour": "hours?|hr?"}
_LONG_UNIT = re.compile(r"(?<![a-z])(day|week|month|year|hour)s?(?![a-z])")
_TRAILING = re.compile(r"(/|per ?)?(days?|weeks?|months?|years?|yrs?|hours?|people|persons?|individuals?)\b")
_VALUE_HEAD = re.compile(r"(?i)\b(values?|baseline|default|estimates?|valor|valeur|wert)\b")
_PIPE_ROWS = re.compile(r"(?:^[ \t]*\|[^\n]*\n?)+", re.MULTILINE)
_RULES = re.compile(r"\\begin\{[^\n]*|\\end\{\w+\*?\}|\\(hline|(top|mid|bottom)rule)|\\cite\w*\{[^}]*\}")


Row = tuple[Place, list[str]]


@dataclass(frozen=True)
class Given:
    """A value for a name, with its unit of time if it has one."""

    value: Expr
    place: Place
    unit: str = ""


def unit_in(text: str) -> str:
    found = _LONG_UNIT.search(text)
    return found[1] if found else ""


def without_unit(side: list[Glyph]) -> tuple[list[Glyph], str]:
    """A side up to the words that follow a number, and the unit of time that they name."""
    for k, glyph in enumerate(side[1:12], 1):
        if side[k - 1].kind == "letter":
            break
        rest = side[k + (glyph.text == "/") :]
        is_upright = bool(rest) and (rest[0].kind in ("word", "prose") or "upright" in rest[0].marks)
        is_after_number = side[k - 1].kind in ("number", "frac", "script") or side[k - 1].text == ")"
        if is_after_number and (is_upright or _TRAILING.match(spelt(side[k:]))) and spelt(rest[:2])[:2] != "e^":
            words = re.findall("[a-z]+", spelt(rest))
            units = (unit for unit, forms in _UNITS.items() if any(re.fullmatch(forms, word) for word in words))
            return side[:k], next(units, "")
    return side, ""


def printed_tables(paper: Paper, start: int, end: int) -> Iterator[list[Row]]:
    """The rows of each table in LaTeX or Markdown."""
    tabular = re.compile(r"\\begin\{(tabular[x*y]?|longtable)\}.*?(?:\\end\{\1\}|\Z)", re.DOTALL)
    for pattern, row_end, separator in ((tabular, r"\\\\", r"(?<!\\)&"), (_PIPE_ROWS, "\n", r"\|")):
        for table in pattern.finditer(paper.text, start, end):
            rows, at, place = [], 0, paper.place(table.start())
            for row in re.split(f"(?<={row_end})", table[0])[:500]:
                content = _RULES.sub(" ", row.removesuffix("\\\\")).strip().strip("|")
                line = (place.line or 1) + table[0].count("\n", 0, at + len(row.rstrip()))
                rows.append((Place(place.file, line), [cell.strip() for cell in re.split(separator, content)]))
                at += len(row)
            yield rows


def values_in(
    rows: list[Row], known: set[str], other: Callable[[str], Expr | None] = lambda cell: None
) -> Iterator[tuple[str, Given | Place]]:
    """Each row that begins with a known name: its number, or its place if it has none or several."""
    heads = (k for _, cells in rows[:2] for k, cell in enumerate(cells) if _VALUE_HEAD.search(cell))
    columns = list(heads)
    for place, cells in rows:
        names = ((k, name) for k, cell in enumerate(cells[:3]) if (name := name_in(cell, known)))
        for k, name in list(names)[:1]:
            chosen = [cells[j] for j in columns if k != j < len(cells)] or cells[k + 1 :]
            numbers = [(value, cell) for cell in chosen if (value := _number_in(cell) or other(cell))]
            if len(numbers) == 1:
                short = [cell for cell in cells if len(cell) < 30]
                yield name, Given(numbers[0][0], place, unit_in(numbers[0][1]) or unit_in(" ".join(short)))
            elif any(re.match(r"\W*\d", cell) for cell in chosen):
                yield name, place


def name_in(cell: str, known: Iterable[str]) -> str:
    cell = cell.strip("*` ")
    twins = {loosely(name): name for name in known}
    if cell in known or loosely(cell) in twins:
        return cell if cell in known else twins[loosely(cell)]
    if len(cell) < 60 and re.search(r"[\\$_^(]|[^\0-\x7f]", cell):
        with suppress(SirphError):
            value = read_formula(cell, known, "")
            return value.name if value.op == "symbol" and value.name in known else ""
    return ""


def _number_in(cell: str) -> Expr | None:
    """Ranges such as 0.1-0.3, and references such as [12], are none."""
    bare = re.sub(
        r"(\\(text|mathrm)\{\s*)?(/|per )?\s*(days?|weeks?|months?|years?|hours?)\b.*", "", plain(cell)
    ).strip("*`$ ")
    if len(bare) > 60 or not re.match(r"\\[dt]?frac|[\d.(]", bare) or re.search(r"[\d$] *[-–]+ *[\d$]|^\(\d+\)$", bare):
        return None
    with suppress(SirphError):
        value = read_formula(bare, (), "")
        return None if value.names else value
    return None
