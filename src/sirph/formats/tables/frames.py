"""Typed values, and DataFrames of them, as cells."""

import datetime
import numbers
from typing import TYPE_CHECKING

from sirph.errors import SirphError
from sirph.formats.tables.grid import Grid, Row, Stored, check_size

if TYPE_CHECKING:
    from pandas import DataFrame, Series

FRAME = "the DataFrame"


def as_cell(value: object) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return Stored(repr(float(value)).removesuffix(".0"))
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return as_cell(value.total_seconds() / 86400)
    return "" if value is None else str(value).strip()


def with_index(frame: "DataFrame") -> "DataFrame":
    """An index that says more than the row's number becomes a column."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise SirphError(f"a table is the path of a file or a DataFrame, not {type(frame).__name__}")
    if not any(frame.index.names) and pd.api.types.is_integer_dtype(frame.index):
        return frame
    return frame.reset_index(names=[name or "index" for name in frame.index.names], allow_duplicates=True)


def column_cells(column: "Series") -> list[str]:
    if column.dtype.name.startswith("period"):
        column = column.dt.end_time.dt.floor("D")
    return ["" if absent else as_cell(value) for value, absent in zip(column, column.isna(), strict=True)]


def frame_grid(frame: "DataFrame") -> Grid:
    """The header, then the rows, counted from 0."""
    frame = with_index(frame)
    check_size(frame.size, FRAME)
    columns = [column_cells(column) for _, column in frame.items()]
    rows = [Row(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True))]
    return Grid(FRAME, [Row(-1, list(map(as_cell, frame.columns))), *rows], is_frame=True)
