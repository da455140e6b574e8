"""Columns as CSV."""

import csv
from collections.abc import Mapping
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from sirph.errors import SirphError

MAX_CELLS = 10**8
_CELLS_AT_ONCE = 200_000


def check_table_size(rows: int, columns: int, mend: str) -> None:
    if rows * columns > MAX_CELLS:
        raise SirphError(
            f"the table would have {rows * columns:.3g} cells, and the limit is {MAX_CELLS:.0e}", mend=mend
        )


def write_csv(
    stream: TextIO, columns: Mapping[str, NDArray[Any]], *, header: bool = True, separator: str = ","
) -> None:
    """Numbers read back exactly, and NaN is an empty cell."""
    writer = csv.writer(stream, delimiter=separator, lineterminator="\n")
    if header:
        writer.writerow(map(inert, columns))
    step = max(1, _CELLS_AT_ONCE // len(columns))
    for first in range(0, len(next(iter(columns.values()))), step):
        writer.writerows(zip(*(_cells(column[first : first + step]) for column in columns.values()), strict=True))


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _cells(column: NDArray[Any]) -> list[Any]:
    if column.dtype.kind in "OU":
        return [inert(str(cell)) for cell in column]
    if column.dtype.kind != "f":
        return column.tolist()
    if np.all(np.abs(column) < 1e15) and np.all(column == np.round(column)):
        return column.astype(np.int64).tolist()
    return (
        column.tolist() if np.isfinite(column).all() else np.where(np.isfinite(column), column, np.array(None)).tolist()
    )
