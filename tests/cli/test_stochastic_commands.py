import io
import json

import pandas as pd
import pytest

import sirph
from sirph.cli.main import run

SIR = "S -> I : beta*S*I/N\nI -> R : I/4\nbeta = 0.5\n"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def called(line, text=SIR + "S(0) = 49\nI(0) = 1"):
        (tmp_path / "m.sir").write_text(text, encoding="utf-8")
        verb, *options = line.split()
        return run([verb, "m.sir", *options]), *capsys.readouterr()

    return called


def test_a_run_without_a_seed_tells_the_one_it_drew(command):
    status, table, told = command("sample --until 9 --runs 3")
    assert (status, table.split()[:2]) == (0, ["run,t,S,I,R", "0,0,49,1,0"])
    assert command(f"sample --until 9 --runs 3 --seed {told.removeprefix('seed:')}") == (0, table, "")


def test_a_summary_and_the_plots(command, tmp_path):
    _, table, _ = command("sample --until 9 --seed 1 --summary --plot bands.svg")
    assert list(pd.read_csv(io.StringIO(table)))[:4] == ["t", "S_mean", "S_sd", "S_q05"]
    assert "equations" in (tmp_path / "bands.svg").read_text(encoding="utf-8")
    model = sirph.load("m.sir")
    bands = sirph.plot(sirph.sample(model, range(9), summary=True))
    assert {"equations", "middle 90%"} <= set(bands.axes[0].get_legend_handles_labels()[1])
    assert "deterministic: 39.18" in sirph.plot(sirph.outbreaks(model)).axes[0].get_legend_handles_labels()[1]


def test_the_equations_are_drawn_in_people():
    model = sirph.parse(SIR + "S(0) = 0.9\nI(0) = 0.1")
    drawing = sirph.plot(sirph.sample(model, range(9), population=500, outputs=["new(I)"]))
    curves = sirph.simulate(model, range(9), outputs=["new(I)"])
    for axes in drawing.axes:
        assert axes.lines[-1].get_ydata() == pytest.approx(500 * curves[axes.get_title().replace("$", "")].to_numpy())


def test_outbreaks_as_json_text_and_table(command):
    account = json.loads(command("outbreaks --runs 200000 --seed 1 --json")[1])
    assert account["infections"]["mean"] == pytest.approx(18.067328, rel=0.012)
    assert account["infections"]["sd"] == pytest.approx(18.875257, rel=0.012)
    assert account["final"]["R"]["quantiles"]["0.05"] == 1
    assert "with at most 13 infections" in command("outbreaks")[1]
    assert command("outbreaks --runs 5 --seed 1 --out sizes.csv") == (0, "", "")
    assert list(pd.read_csv("sizes.csv")) == ["run", "infections", "final_R"]


def test_rounding_is_not_a_fraction(command):
    table = command("sample --until 1", SIR + "S(0) = 24.999999999999996\nI(0) = 0.1*3/0.3\nR(0) = 0.1 + 0.2 - 0.3")[1]
    assert table.split()[1] == "0,0,25,1,0"


def test_a_population_scales_people_and_nothing_else():
    text = "S -> I : force*S\nI -> R : I/4\nforce = 0.5*I\nS(0) = 2/3\nI(0) = 1/3"
    first = sirph.sample(sirph.parse(text), [0], population=100, outputs=["force", "S + I"]).isel(run=0, t=0)
    assert [float(first[name]) for name in ("S", "I", "force", "S + I")] == pytest.approx([67, 33, 0.165, 100])
    first = sirph.sample(sirph.parse(SIR + "S(0) = 0.9\nI(0) = 0.1"), [0], population=50, outputs=["N", "I/N"]).isel(
        run=0, t=0
    )
    assert [float(first["N"]), float(first["I/N"])] == pytest.approx([50, 0.1])


@pytest.mark.parametrize(
    ("line", "text", "words"),
    [
        ("sample --until 9", SIR + "S(0) = 0.6\nI(0) = 0.4", ["line 4", "S(0) is 0.6", "--population"]),
        ("outbreaks", SIR + "S(0) = 1 - 1e-15\nI(0) = 1e-15", ["I(0)", "--population"]),
        ("sample --until 9", SIR, ["S is a fraction", "--population"]),
        ("sample --until 9", SIR + "S(0) = 8e9 + 0.5\nI(0) = 1", ["S(0) is 8000000000.5"]),
        ("sample --until 9 --population 100", SIR + "S(0) = 1\nI(0) = 1e-6", ["nobody would be infected"]),
        ("sample --until 9 --population 2.5", SIR, ["population is 2.5"]),
        ("sample --until 9 --population nan", SIR, ["population is nan"]),
        ("sample --until 200", SIR + "S(0) = 8e9\nI(0) = 9", ["1.3e+10 events", "leap"]),
        ("outbreaks", SIR + "S -> V : S/1e4\nS(0) = 8e9\nI(0) = 9", ["events", "leap"]),
        ("sample --until 9", "-> X : X^2\nX(0) = 1", ["events"]),
        ("sample --until 90 --method leap", "-> X : X\nX(0) = 1", ["a count passed"]),
        ("sample --until 9", "A -> B : A/B\nA(0) = 5", ["t = 0", "infinite or undefined"]),
        ("sample --until 9", "A -> B : A\nat 1: A -> B : 9\nA(0) = 5", ["t = 1", "makes A negative"]),
        ("sample --until 99 --output 1/A", "A -> B : A\nA(0) = 5", ["1/A has no finite value"]),
        ("sample --until 9 --seed -1", SIR, ["seed is -1"]),
        ("sample --until 9 --runs 0", SIR, ["runs is 0"]),
        ("outbreaks --until 0", SIR, ["until is 0"]),
        ("sample --until 999 --runs 1000000", SIR + "S(0) = 9\nI(0) = 1", ["--summary"]),
    ],
)
def test_refusals(command, line, text, words):
    status, table, message = command(line, text)
    assert (status, table) == (2, "")
    assert all(word in message for word in words), message
