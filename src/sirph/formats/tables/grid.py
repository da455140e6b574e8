"""A table as its cells stand, before anything is known of headers or meaning."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from sirph.errors import Place, SirphError

MAX_BYTES = 250_000_000
MAX_CELLS = 20_000_000
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-") | {"’": "'"})
KEY = re.compile(r"([^\[]+?)\s*\[(.+)\]")
_WHOLE = re.compile(
    r"(all|both|alle|tous|tutti|todos)( (ages?|groups|sexes|regions|age groups))?"
    r"|overall|world|national|everyone|combined|total\W.*|.*\Wtotal\W*",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    r"(grand )?(totals?|totale|totaal|totalt|sum|summe|suma|gesamt|insgesamt|ensemble|razem|celkem|toplam|yhteensä"
    r"|всего|итого|合計|合计|总计|総数|합계)\W*",
    re.IGNORECASE,
)


class Stored(str):
    """A number that a workbook or a DataFrame stores as one, so that its decimal mark is in no doubt."""

    __slots__ = ()


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells up to the last that is filled."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything. `comments` are the lines that begin with #, any of which may be a header."""

    name: str
    rows: list[Row]
    separator: str = ""
    comments: tuple[Row, ...] = ()
    sheet: str | None = None
    is_frame: bool = False

    def place(self, line: int | None = None) -> Place:
        name = self.name if self.sheet is None else f"{self.name}, sheet {self.sheet}"
        return Place(f"{name}, row {line}") if self.is_frame and line is not None else Place(name, line)

    def comment_above(self, row: Row) -> Row | None:
        return next((comment for comment in reversed(self.comments) if comment.line < row.line), None)

    def check_fits(self, row: Row, width: int) -> None:
        """Refuse a row whose cells may have slid into the wrong columns."""
        if row.width > width:
            mend = 'Quote a cell that holds the separator, as in "1,234", and give every column a name.'
        elif self.separator == " " and 1 < row.width < width:
            mend = "Write NA for a missing value, and quote a name that holds a space."
        else:
            return
        raise SirphError(f"this row has {row.width} cells, but the header has {width}", self.place(row.line), mend)


def check_size(cells: int, name: str) -> None:
    if cells > MAX_CELLS:
        cause = f"the table spans more than the limit of {MAX_CELLS:,} cells"
        raise SirphError(cause, Place(name), "Save the rows and columns that you need as a file of their own.")


def shown(cell: str, most: int = 30) -> str:
    """A cell for a message: quoted, short and printable."""
    text = "".join(sign if sign.isprintable() else " " for sign in cell[:most])
    return f'"{text}…"' if len(cell) > most else f'"{text}"'


def folded(name: str) -> str:
    """A name without the differences that a reader overlooks: case, spacing and kinds of dash."""
    return " ".join(unicodedata.normalize("NFKC", name).translate(_DASHES).casefold().split())


def matches(name: str, cells: Iterable[str]) -> list[int]:
    """The places of a name: as written or, failing that, folded."""
    cells, plain = list(cells), folded(name)
    exact = [index for index, cell in enumerate(cells) if cell == name]
    if exact:
        return exact
    alike = {cell for cell in set(cells) if folded(cell) == plain}
    return [index for index, cell in enumerate(cells) if cell in alike]


def spellings(label: str, cells: Iterable[str]) -> list[int]:
    """The places of a label however it is typed, as `north` and `North.` are one in a list that is kept by hand."""
    cells, plain = list(cells), folded(label).removesuffix(".")
    alike = {cell for cell in set(cells) if folded(cell).removesuffix(".") == plain}
    return [index for index, cell in enumerate(cells) if cell in alike]


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))


def may_be_total(cell: str) -> bool:
    """Also such as `All ages`, and `Total lockdown`, which only the numbers can tell from the name of a row."""
    return is_total(cell) or bool(_WHOLE.fullmatch(cell))


def is_units(row: Row) -> bool:
    """Whether a row is like `(days), (people)`."""
    return any(row.cells) and all(re.fullmatch(r"[(\[].*[)\]]|", cell) for cell in row.cells)
