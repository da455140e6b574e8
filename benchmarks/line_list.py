"""A line list of a million rows counted by day, against pandas reading and counting it."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Row, best_of, table

from sirph.formats.tables.series import read_series

ROWS = 1_000_000


def cases() -> pd.DataFrame:
    random = np.random.default_rng(0)
    onset = pd.Timestamp("2021-03-01") + pd.to_timedelta(random.gamma(9, 12, ROWS).round(), "D")
    return pd.DataFrame({"id": range(ROWS), "sex": random.choice(["f", "m"], ROWS), "onset": onset})


def ours(path: Path, where: dict[str, str]) -> np.ndarray:
    return read_series(path, ["count"], time="onset", count="day", where=where).values["count"]


def theirs(path: Path, where: dict[str, str]) -> np.ndarray:
    """As fast as pandas goes: only the needed columns, as categories, and only the different dates parsed."""
    frame = pd.read_csv(path, usecols=["onset", *where], dtype="category")
    for column, value in where.items():
        frame = frame[frame[column] == value]
    counts = frame["onset"].value_counts().loc[lambda each: each > 0]
    return counts.set_axis(pd.to_datetime(counts.index.astype(str))).sort_index().asfreq("D", fill_value=0).to_numpy()


def run() -> list[Row]:
    frame, rows = cases(), []
    with tempfile.TemporaryDirectory() as folder:
        for note, quoting, where in (("plain", 0, {}), ("quoted, one sex", 1, {"sex": "f"})):
            frame.to_csv(path := Path(folder, "cases.csv"), index=False, quoting=quoting)
            np.testing.assert_array_equal(ours(path, where), theirs(path, where))
            times = (best_of(partial(way, path, where)) for way in (ours, theirs))
            rows.append(Row("Line list of a million rows", "pandas", *times, aim=0.5, note=note))
    return rows


if __name__ == "__main__":
    print(table(run()))
