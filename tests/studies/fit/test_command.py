import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sirph
from sirph.cli.main import run

FIRST = shlex.split("fit boarding_school boarding_school --observe in_bed=I --estimate beta,gamma")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_json_and_the_saved_model(capsys):
    assert run([*FIRST, "--json", "--likelihood", "in_bed=normal", "--save", "fitted.sir"]) == 0
    out, err = capsys.readouterr()
    found = json.loads(out)
    assert found.keys() >= {"estimates", "R0", "identifiable", "log_likelihood", "notes", "AIC"}
    assert found["R0"]["lower"] < found["R0"]["value"] == pytest.approx(3.7641787) and found["start"] == "1978-01-21"
    assert err.startswith("boarding_school: commas") and err.count("\n") == 1
    assert sirph.analyze(sirph.load("fitted.sir")).R0.value == pytest.approx(found["R0"]["value"], rel=1e-12)


def test_curves_and_picture(capsys):
    assert run([*FIRST, "--forecast", "5", "--out", "curves.csv", "--plot", "fit.svg", "--save", "fitted.sir"]) == 0
    curves = pd.read_csv("curves.csv")
    assert (len(curves), curves["observed"].count(), curves["date"].iloc[-1]) == (19, 14, "1978-02-09")
    expected = sirph.simulate(sirph.load("fitted.sir"), curves["t"])["I"].to_numpy()
    assert curves["fitted"].to_numpy() == pytest.approx(expected, rel=1e-7)
    assert (np.diff(curves[["report_lower", "lower", "fitted", "upper", "report_upper"]]) > 0).all()
    assert "forecast" in Path("fit.svg").read_text() and "Log-likelihood" in capsys.readouterr().out


def test_the_band_of_a_curve_is_the_profile_interval_of_its_value(school):
    options = {"observe": {"in_bed": "new(I)"}, "estimate": "beta", "likelihood": "normal", "forecast": 0}
    fit = sirph.fit(school, "boarding_school", **options)
    ends = {"beta": [fit.estimates["beta"].lower, fit.estimates["beta"].upper]}
    expected = sirph.simulate(school, [0, 1], parameters=ends, outputs=["new(I)"])["new(I)"][:, 1]
    assert fit.curves[["lower", "upper"]].iloc[0].to_numpy() == pytest.approx(expected, rel=3e-3)
    assert len(fit.curves) == 14 and len(sirph.plot(fit).axes) == 2


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--forecast", "3"], "--plot"),
        (["--save", "model.txt"], ".sir"),
        (["--save", "absent/model.sir"], "no folder"),
        (["--out", "a.sir", "--save", "a.sir"], "overwrite"),
        (["--likelihood", "normal", "--likelihood", "poisson"], "Keep one"),
        (["--where", "place"], "COLUMN=VALUE"),
    ],
)
def test_refusals(capsys, more, words):
    assert run([*FIRST, *more]) == 2
    assert words in capsys.readouterr().err
    assert not list(Path().iterdir())


def test_a_falling_total_needs_a_policy(capsys):
    Path("totals.csv").write_text("day,total,part\n1,10,\n2,25,\n3,60,\n4,52,\n5,90,\n1,3,north\n")
    line = shlex.split(
        "fit boarding_school totals.csv --observe total=new(I) --cumulative --estimate beta --where part="
    )
    assert run(line) == 2
    assert "from 60 to 52" in capsys.readouterr().err
    assert run([*line, "--falling", "skip"]) == 0


def test_the_walk_through_italys_first_wave(public_series, capsys):
    page = (Path(__file__).parents[3] / "docs" / "fitting.md").read_text(encoding="utf-8")
    shutil.copy(public_series / "italy_dpc_national_first120.csv", "italy.csv")
    Path("italy.sir").write_text(re.search(r"```sir\n(# italy\.sir.*?)```", page, re.DOTALL)[1])
    blocks = re.findall(r"```console\n\$ (sirph .*?[^\\])\n(.*?)```", page, re.DOTALL)
    assert len(blocks) >= 2
    for command, shown in blocks:
        assert run(shlex.split(command.replace("\\\n", " "))[1:]) == 0
        printed = capsys.readouterr().out.split("\n")
        for line in filter(None, shown.replace("…", "").split("\n")):
            assert any(agree(line, other) for other in printed), line


def agree(shown, printed):
    """In words exactly, and in numbers but for the last digit."""
    number = r"\d[\d,]*\.?\d*"
    words, numbers = ([f(number, line) for line in (shown, printed)] for f in (re.split, re.findall))
    values = [[float(each.replace(",", "")) for each in own] for own in numbers]
    return "".join(words[0]).split() == "".join(words[1]).split() and values[0] == pytest.approx(values[1], rel=2e-3)
