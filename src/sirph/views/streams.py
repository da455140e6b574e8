"""A long table written a chunk at a time: as CSV, JSON, Parquet or NetCDF. A sweep's column `failure` is text."""

import importlib.util
import io
import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from sirph.errors import SirphError, import_extra
from sirph.formats.files import NOT_TEXT, whole_file
from sirph.formats.ledger import MODEL_ENDINGS
from sirph.views.tables import write_csv

Columns = Mapping[str, NDArray[Any]]
Write = Callable[[range, Columns], None]
"""Takes the numbers of some rows, which come in order, and their columns."""

_NO_TABLE = (*NOT_TEXT, *MODEL_ENDINGS, ".svg", ".html", ".tex")
_WORTH_ARROW = 20_000


@contextmanager
def table_output(out: Path | None, count: int | None = None, about: Mapping[str, str] | None = None) -> Iterator[Write]:
    """The file's ending chooses its format. `about` is kept in the formats that have a place for it."""
    if out is None:
        yield _csv(lambda: sys.stdout, count, ",")
        return
    ending = out.suffix.lower()
    with whole_file(out, is_result=True) as draft, ExitStack() as opened:
        text = cache(lambda: opened.enter_context(draft.open("w", encoding="utf-8", newline="")))
        if ending == ".nc":
            yield _netcdf(draft, count, about or {}, opened)
        elif ending == ".parquet":
            yield _parquet(draft, about or {}, opened)
        elif ending == ".json":
            text().write("[")
            yield lambda rows, columns: text().writelines(_records(rows, columns))
            text().write("\n]\n")
        elif ending in _NO_TABLE:
            mend = "End it in .csv, .parquet or .nc; or in .tsv or .json."
            raise SirphError(f"{out} is not a kind of table that can be written", mend=mend)
        else:
            yield _csv(text, count, "\t" if ending == ".tsv" else ",")


def _is_text(column: NDArray[Any]) -> bool:
    return column.dtype.kind in "OUM"


def _records(rows: range, columns: Columns) -> Iterator[str]:
    cells = [
        (column.astype(str) if _is_text(column) else np.where(np.isfinite(column), column, np.array(None))).tolist()
        for column in columns.values()
    ]
    for number, *row in zip(rows, *cells, strict=True):
        yield f"{',' * (number > 0)}\n{json.dumps(dict(zip(columns, row, strict=True)), ensure_ascii=False)}"


def _csv(opening: Callable[[], TextIO], count: int | None, separator: str) -> Write:
    """Arrow, where it is installed, writes numbers that read back exactly several times as fast."""
    is_quick = (count or 0) > _WORTH_ARROW and separator == "," and importlib.util.find_spec("pyarrow") is not None

    def write(rows: range, columns: Columns) -> None:
        stream = opening()
        if not is_quick or columns["failure"].dtype == object:
            write_csv(stream, columns, header=rows.start == 0, separator=separator)
            return
        import pyarrow.csv

        if rows.start == 0:
            write_csv(stream, {name: column[:0] for name, column in columns.items()})
        numbers = {name: pyarrow.array(own, from_pandas=True) for name, own in columns.items() if name != "failure"}
        table, text = pyarrow.table(numbers | {"failure": pyarrow.nulls(len(rows))}), io.BytesIO()
        pyarrow.csv.write_csv(table, text, pyarrow.csv.WriteOptions(include_header=False))
        stream.write(text.getvalue().decode("ascii"))

    return write


def _parquet(path: Path, about: Mapping[str, str], opened: ExitStack) -> Write:
    parquet = import_extra("pyarrow.parquet", "storage", "Parquet")
    arrow, writers = import_extra("pyarrow", "storage", "Parquet"), list[Any]()

    def write(rows: range, columns: Columns) -> None:
        arrays = dict(columns)
        if (texts := columns.get("failure")) is not None and _is_text(texts):
            is_blank = texts.dtype != object
            arrays["failure"] = arrow.repeat("", len(rows)) if is_blank else arrow.array(texts, arrow.string())
        table = arrow.table(arrays, metadata=dict(about))
        if not writers:
            writers.append(opened.enter_context(parquet.ParquetWriter(path, table.schema, use_dictionary=["failure"])))
        writers[0].write_table(table)

    return write


def _netcdf(path: Path, count: int | None, about: Mapping[str, str], opened: ExitStack) -> Write:
    """A sweep lies over `run`, and any other table over `row`. A name cannot hold a slash, which becomes ÷."""
    text = import_extra("h5py", "storage", "NetCDF").string_dtype()
    h5netcdf, axis = import_extra("h5netcdf", "storage", "NetCDF"), "run" if "varied" in about else "row"
    opening = cache(lambda: opened.enter_context(h5netcdf.File(path, "w")))

    def write(rows: range, columns: Columns) -> None:
        file = opening()
        if not rows.start:
            file.dimensions[axis] = count
            file.attrs.update(about)
        if not rows.start and axis == "run":
            file.attrs["coordinates"] = " ".join([*(n for n in about["varied"].split("\n") if " " not in n), "failure"])
        if count is None:
            file.resize_dimension(axis, rows.stop)
        for label, column in columns.items():
            name, is_text = label.replace("/", "÷"), _is_text(column)
            if not rows.start:
                file.create_variable(name, (axis,), text if is_text else float, chunks=(min(count or 1024, 2**14),))
            if not is_text:
                file[name][rows.start : rows.stop] = np.asarray(column)
            # Text that is never written reads as empty, and takes no room.
            elif name != "failure" or column.dtype == object:
                file[name][rows.start : rows.stop] = column.astype(str).astype(object)

    return write
