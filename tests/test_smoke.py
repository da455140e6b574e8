"""One short use of each library that sirph depends on. `.ci/lowest` runs these at the lowest versions allowed."""

import json
import urllib.request

import numpy as np
import pytest
from scipy.optimize import brentq

import sirph
from sirph.cli.main import run

LINES = [
    "analyze sidarthe",
    "prove sirs",
    "report seirs --out page.html",
    "simulate seir_ages --until 20 --plot curves.png --out run.csv",
    "sample boarding_school --until 10 --runs 3 --seed 1",
    "fit boarding_school boarding_school --observe in_bed=I --estimate beta,gamma",
    "analyze sir --latex",
]
WITH_EXTRAS = [
    ("pyarrow", "sweep sir --vary beta=0.1:0.5:3 --out runs.parquet"),
    ("h5netcdf", "sweep sir --vary beta=0.1:0.5:3 --out runs.nc"),
    ("SALib", "sensitivity sir --vary beta=0.3:0.5 --vary gamma=0.1:0.2 --samples 70"),
    ("casadi", "control sir --reduce beta --at-most 0.6 --until 100"),
]


@pytest.mark.parametrize(("library", "line"), [*(("sirph", line) for line in LINES), *WITH_EXTRAS])
def test_a_command_gives_a_result(tmp_path, monkeypatch, capsys, library, line):
    pytest.importorskip(library)
    monkeypatch.chdir(tmp_path)
    assert run(line.split()) == 0
    assert capsys.readouterr().out or any(path.stat().st_size for path in tmp_path.iterdir())


def test_help_and_a_bad_option(capsys):
    assert run(["sweep", "--help"]) == 0
    assert "--vary" in capsys.readouterr().out
    assert run(["analyze", "sir", "--no-such"]) == 2


def test_the_run_and_the_laws_agree_with_the_final_size_equation(sir_text):
    model = sirph.parse(sir_text)
    left = brentq(lambda s: s - 990 * np.exp(-2 * (1 - s / 1000)), 0, 500)
    assert sirph.analyze(model).final["S"] == pytest.approx(left, rel=1e-8)
    assert float(sirph.simulate(model, [0, 500])["S"][-1]) == pytest.approx(left, rel=1e-7)


def test_antimony_is_read_and_sbml_is_read_back(tmp_path):
    pytest.importorskip("antimony")
    text = "J1: S -> I; b*S*I\nJ2: I -> R; g*I\nS = 1; I = 0.001; R = 0; b = 0.5; g = 0.25\n"
    (tmp_path / "mine.ant").write_text(text)
    assert run(["convert", str(tmp_path / "mine.ant"), "--out", str(tmp_path / "mine.xml")]) == 0
    assert sirph.analyze(sirph.load(tmp_path / "mine.xml")).R0.value == pytest.approx(2, rel=2e-3)


def test_the_explorer_answers(explorer, sir_text):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(explorer[0] + "start") as answer:
        assert json.load(answer)["text"] == sir_text
