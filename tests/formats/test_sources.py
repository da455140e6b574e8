"""Which reader a text goes to, what is refused by name, and the options for reading."""

import io

import pytest
from pasting import refusal, values_of

import sirph
from sirph.cli.main import run

PAPER = r"\[\dot S = -\beta_h SI, \quad \dot I = \beta_h SI - \gamma I\]"


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("m.R", b"sir <- function(t, y, p) {\n with(as.list(y), list(-y))\n}", "deSolve"),
        ("m.py", b'"""$\\frac{dS}{dt} = -S$"""\nfrom scipy.integrate import odeint', "SciPy"),
        ("m.jl", b"function sir!(du, u, p, t)\nend", "Julia"),
        ("m.m", b"[t, y] = ode45(@sir, [0 1], y0);", "MATLAB"),
        ("m.yaml", b"format_version: 1\nproblems:\n", "PEtab"),
        ("m.ipynb", b'{"cells": [{}]}', "notebook"),
        ("m.pdf", b"%PDF-1.5\n\0\1", "a PDF"),
        ("m.docx", b"PK\3\4\0word/document.xml", "Word"),
    ],
)
def test_what_is_not_read_is_refused_by_name(name, content, words, tmp_path):
    for path in (tmp_path / name, tmp_path / "unnamed.txt"):
        path.write_bytes(content)
        if path.name == name or words != "SciPy":
            with pytest.raises(sirph.SirphError, match=words):
                sirph.load(path)


def test_the_language_keeps_its_files_and_its_messages(tmp_path):
    text = "# $\\frac{dS}{dt} = -S$, from deSolve\nS -> I : b*S*I\n"
    (tmp_path / "notes.md").write_text(text)
    assert sirph.load(tmp_path / "notes.md").flows
    assert "line 3" in refusal(text + r"I -> R : \frac{I}{D}")
    assert "system" in refusal(text, system=2)


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("v.csv", "name,value,year\nbeta_h,0.5,2020\ngamma,1/4,2021\nS(0),99,\n"),
        ("v.csv", "beta_h,gamma,S(0)\n0.5,0.25,99\n"),
        ("v.csv", "β_h;0,5\nγ;0,25\nS(0);99\n"),
        ("v.md", "| | Meaning | Value |\n|-|-|-|\n| $\\beta_{h}$ | 2 bites | 0.5 |\n| γ | | 25% |\n| S(0) | | 99 |"),
        (
            "v.tex",
            "\\begin{tabular}{ll}\n$\\beta_h$ & $5\\times10^{-1}$\\\\ $\\gamma$ & .25\\\\ $S(0)$ & 99\\end{tabular}",
        ),
    ],
)
def test_values_come_from_a_table(name, table, tmp_path):
    (tmp_path / name).write_text(table, encoding="utf-8")
    model = sirph.parse(PAPER, values=tmp_path / name)
    assert values_of(model).keys() == {"beta_h", "gamma", "S(0)"}
    assert sirph.analyze(model).R0.value == pytest.approx(198)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("gamma,0.1-0.3\n", "no single value"),
        ("gamma;1,234\nbeta_h;1\n", "no single value"),
        ("gamma,1,2\nbeta_h,1,2\n", "no single value"),
        ("gamma,1\ngamma,2\nbeta_h,1\n", "two values"),
        ("gamma,1,per day\nbeta_h,2,per year\n", "days and years"),
        ("name,value\n", "no value"),
    ],
)
def test_a_doubtful_table_is_refused(table, words, tmp_path):
    (tmp_path / "v.csv").write_text(table)
    assert words in refusal(PAPER, values=tmp_path / "v.csv")


def test_a_command_reads_the_standard_input_with_its_options(tmp_path, monkeypatch, capsys):
    (tmp_path / "v.csv").write_text("name,value\ngamma,0.5\ngama,1\n")
    text = PAPER + r" and \[\dot S = -\gamma S, \dot I = \gamma S\]"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
    assert run(["convert", "-", "--system", "2", "--values", str(tmp_path / "v.csv")]) == 0
    shown = capsys.readouterr()
    assert shown.out == "dS/dt = -gamma*S\ndI/dt = gamma*S\n\ngamma = 0.5\n"
    assert "no gama" in shown.err
