"""A habit from one command, tried on another, gets advice that works."""

import shlex

import pytest

from sirph.cli.main import run


@pytest.mark.parametrize(
    ("wrong", "advice", "right"),
    [
        ("analyze seir --set R0=2,gamma=0.1", "--set R0=2 --set gamma=0.1", "analyze seir {}"),
        ("sweep seir --vary R0=1:2:2,gamma=1:2:2", "--vary R0=1:2:2 --vary gamma=1:2:2", "sweep seir {}"),
        ("compare seir --scenario 'a: R0=2, I(0)=5'", "R0=2; I(0)=5", "compare seir --scenario 'a: {}'"),
        ("compare seir --scenario a:R0=2 --output peak_I", "peak(I)", "compare seir --scenario a:R0=2 --output {}"),
        ("compare seir --scenario a:R0=2 --output final_R", "Write R", "compare seir --scenario a:R0=2 --output R"),
        ("convert seir --out seir.tex", "analyze --latex", "{} seir --out seir.tex"),
    ],
)
def test_the_advice_works(wrong, advice, right, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run(shlex.split(wrong)) == 2
    assert advice in capsys.readouterr().err
    assert run(shlex.split(right.format(advice))) == 0


def test_commas_inside_a_value_are_its_own():
    assert run(["analyze", "seir", "--set", "R0=min(2, 3 if gamma==1 else 4)"]) == 0


def test_curves_with_no_initial_conditions_come_with_a_warning(tmp_path, capsys):
    path = tmp_path / "bare.sir"
    path.write_text("S -> I : 2*S*I/N\nI -> R : I", encoding="utf-8")
    assert run(["simulate", str(path), "--until", "3"]) == 0
    assert "set S(0) and I(0)" in capsys.readouterr().err
    assert run(["simulate", str(path), "--until", "3", "--set", "S(0)=99", "--set", "I(0)=1"]) == 0
    assert not capsys.readouterr().err
