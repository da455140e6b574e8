import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sirph.cli.main import run
from sirph.cli.output import table_output

FILES = {
    "m.sir": 'groups: file("pop.csv")\nS -> I : beta*S*I/N\nI -> R : I/5\nbeta = 0.4\nS(0) = file("pop.csv")\n',
    "one.sir": "S -> I : beta*S*I/N\nI -> R : I/5\nbeta = 0.4\nS(0) = 999\nI(0) = 1\n",
    "pop.csv": "group,people\nyoung,200\nold,800\n",
    "sets.csv": "beta\n0.3\n0.4\n",
    "cases.csv": "day,cases\n1,1\n2,1\n3,2\n",
}
FIT = "fit one.sir cases.csv --observe cases=new(I) --estimate beta"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def contents():
    return {path.name: path.read_text() for path in Path().iterdir()}


@pytest.mark.parametrize(
    "line",
    [
        "simulate m.sir --until 2 --out m.sir",
        "simulate m.sir --until 2 --out ./pop.csv",
        "analyze m.sir --out m.sir",
        "analyze m.sir --out one.sir",
        "analyze m.sir --json --out pop.csv",
        "sample one.sir --until 2 --out one.sir",
        "sweep m.sir --parameters sets.csv --out sets.csv",
        "sweep m.sir --parameters sets.csv --out m.sir",
        "report m.sir --out m.sir",
        "diagram m.sir --out m.sir",
        "convert m.sir --out pop.csv",
        "control one.sir --reduce beta --at-most 0.5 --until 9 --save one.sir",
        "outbreaks m.sir --out pop.csv",
        f"{FIT} --out cases.csv",
        f"{FIT} --out both.svg --plot both.svg",
        "simulate m.sir --until 2 --out both.svg --plot both.svg",
    ],
)
def test_no_output_replaces_an_input_or_another_output(line, capsys):
    assert run(line.split()) == 2
    assert "overwrite" in capsys.readouterr().err
    assert contents() == FILES


@pytest.mark.skipif(os.name != "posix", reason="links")
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_nor_through_a_link(link):
    link("pop.csv", "other.csv")
    assert run(["simulate", "m.sir", "--until", "2", "--out", "other.csv"]) == 2
    assert contents()["other.csv"] == FILES["pop.csv"]


def test_a_model_may_be_saved_over_itself():
    assert run(["convert", "one.sir", "--set", "beta=0.7", "--out", "one.sir"]) == 0
    assert "0.7" in contents()["one.sir"]


def test_outputs_are_checked_before_the_model_is_read(capsys):
    assert run(["adjust", "absent.sir", "--out", "none/m.sir"]) == 2
    assert "there is no folder" in capsys.readouterr().err


def test_finished_work_outlives_a_locked_target(monkeypatch, capsys):
    replace = Path.replace

    def locked(draft, target):
        if target.name == "a.svg":
            raise PermissionError(13, "Permission denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", locked)
    assert run(["simulate", "one.sir", "--until", "2", "--out", "a.csv", "--plot", "a.svg"]) == 2
    assert "a-1.svg" in capsys.readouterr().err
    assert contents().keys() - FILES.keys() == {"a.csv", "a-1.svg"}


@pytest.mark.skipif(os.name != "posix", reason="signals")
def test_a_terminated_run_leaves_nothing():
    line = "-m sirph sweep one.sir --vary beta=0.1:1 --samples 100000000 --design lhs --threads 1 --out big.csv"
    with subprocess.Popen([sys.executable, *line.split()], stderr=subprocess.DEVNULL) as process:
        while len(os.listdir()) == len(FILES) and process.poll() is None:
            time.sleep(0.02)
        process.terminate()
    assert process.returncode == -signal.SIGTERM
    assert contents() == FILES


def test_the_ending_chooses_the_form_of_a_report(capsys):
    assert run(["analyze", "one.sir", "--out", "a.json"]) == run(["analyze", "one.sir", "--out", "a.tex"]) == 0
    assert json.loads(contents()["a.json"])["R0"]["value"] == pytest.approx(2)
    assert "\\begin{document}" in contents()["a.tex"]
    assert run(["analyze", "one.sir", "--out", "a.parquet"]) == run(["analyze", "one.sir", "--out", "a.png"]) == 2


@pytest.mark.parametrize("ending", ["csv", "tsv", "json", "parquet", "nc"])
def test_the_ending_chooses_the_format_of_a_table(ending):
    path = Path(f"table.{ending}")
    if ending in ("parquet", "nc"):
        pytest.importorskip("pyarrow" if ending == "parquet" else "h5netcdf")
    with table_output(path) as write:
        write({"t": np.array([0.0, 1.0]), "date": np.array(["2021-03-01"] * 2), "I/N": np.array([0.1, np.nan])})
        write({"t": np.array([2.5]), "date": np.array(["2021-03-03"]), "I/N": np.array([0.25])})
    if ending == "nc":
        frame = pytest.importorskip("xarray").load_dataset(path).to_dataframe()
    else:
        frame = getattr(pd, "read_table" if ending == "tsv" else f"read_{ending}")(path)
    np.testing.assert_array_equal(frame.iloc[:, [0, 2]].T, [[0, 1, 2.5], [0.1, np.nan, 0.25]])
    assert str(frame["date"].iloc[-1]).startswith("2021-03-03")
