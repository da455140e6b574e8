"""A long table written a chunk at a time: as CSV, Parquet or NetCDF. Its last column, `failure`, is text."""

import importlib.util
import io
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from sirph.errors import SirphError, import_extra
from sirph.formats.files import whole_file
from sirph.views.tables import write_csv

Columns = Mapping[str, NDArray[Any]]
Write = Callable[[range, Columns], None]
"""Takes the numbers of some rows, which come in order, and their columns."""

_TEXT = ("", ".csv", ".txt")
_WORTH_ARROW = 20_000


@contextmanager
def table_output(out: Path | None, count: int, about: Mapping[str, str]) -> Iterator[Write]:
    """The file's ending chooses its format. `about` is kept in the formats that have a place for it."""
    if out is None:
        yield _csv(sys.stdout, count)
        return
    ending = out.suffix.lower()
    if ending not in (*_TEXT, ".parquet", ".nc"):
        raise SirphError(f"{out} is not a kind of table that can be written", mend="End it in .csv, .parquet or .nc.")
    with whole_file(out) as draft, ExitStack() as opened:
        if ending in _TEXT:
            yield _csv(opened.enter_context(draft.open("w", encoding="utf-8", newline="")), count)
        else:
            yield _netcdf(draft, count, about, opened) if ending == ".nc" else _parquet(draft, about, opened)


def _csv(stream: TextIO, count: int) -> Write:
    """Arrow, where it is installed, writes numbers that read back exactly several times as fast."""
    is_quick = count > _WORTH_ARROW and importlib.util.find_spec("pyarrow") is not None

    def write(rows: range, columns: Columns) -> None:
        if not is_quick or columns["failure"].dtype == object:
            write_csv(stream, columns, header=rows.start == 0)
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
        texts = columns["failure"]
        failures = arrow.array(texts, arrow.string()) if texts.dtype == object else arrow.repeat("", len(rows))
        table = arrow.table({**columns, "failure": failures}, metadata=dict(about))
        if not writers:
            writers.append(opened.enter_context(parquet.ParquetWriter(path, table.schema, use_dictionary=["failure"])))
        writers[0].write_table(table)

    return write


def _netcdf(path: Path, count: int, about: Mapping[str, str], opened: ExitStack) -> Write:
    text = import_extra("h5py", "storage", "NetCDF").string_dtype()
    file = opened.enter_context(import_extra("h5netcdf", "storage", "NetCDF").File(path, "w"))
    file.dimensions["run"] = count
    file.attrs.update(about)
    file.attrs["coordinates"] = " ".join([*(n for n in about["varied"].split("\n") if " " not in n), "failure"])

    def write(rows: range, columns: Columns) -> None:
        for name, column in columns.items():
            if not rows.start:
                file.create_variable(name, ("run",), text if name == "failure" else float, chunks=(min(count, 2**14),))
            # Text that is never written reads as empty, and takes no room.
            if name != "failure" or column.dtype == object:
                file[name][rows.start : rows.stop] = np.asarray(column)

    return write
