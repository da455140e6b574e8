import json

import pytest

import sirph
from sirph.cli.main import run

CUT = ["control", "seir", "--reduce", "beta", "--at-most", "0.6", "--until", "400"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_json_is_all_that_is_printed_and_the_saved_model_reproduces_it(casadi, capfd, folder):
    assert run([*CUT, "--cap", "I=50_000", "--json", "--save", "plan.sir", "--plot", "plan.png"]) == 0
    printed = capfd.readouterr()
    found, laws = json.loads(printed.out), sirph.analyze(sirph.load("plan.sir"))
    assert not printed.err and (folder / "plan.png").stat().st_size > 10_000
    assert {"policy", "effort", "final", "highest"} <= found["approximate"].keys() & found["uncontrolled"].keys()
    assert laws.final == pytest.approx(found["final"], rel=1e-8)
    assert laws.peaks["I"].value == pytest.approx(found["highest"]["I"], rel=1e-8)
    assert found["gap"] == pytest.approx(found["approximate"]["effort"] / found["effort"] - 1)


def test_the_rule_alone_as_text_and_saved(capsys):
    assert run([*CUT, "--budget", "20", "--start", "10", "--no-optimal", "--save", "rule.sir"]) == 0
    assert "once susceptibles fall to" in capsys.readouterr().out
    assert [period.R0 for period in sirph.analyze(sirph.load("rule.sir")).periods] == pytest.approx([2.5, 1, 2.5])


def test_the_picture_has_each_policy(sir):
    figure = sirph.plot(sirph.control(sir, reduce="beta", at_most=0.5, until=100, lockdown=20))
    assert figure.axes[0].get_legend_handles_labels()[1] == ["no cut", "lockdown"]
    assert [axes.get_ylabel() for axes in figure.axes] == ["cut (%)", "infected", "infections so far"]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--cap", "I"], "EXPR=LIMIT"),
        (["--cap", "I=many"], "EXPR=LIMIT"),
        (["--cap", "I=1", "--cap", "I=2"], "twice"),
        (["--out", "plan.sir"], "--save plan.sir"),
        (["--save", "plan.txt"], ".sir"),
    ],
)
def test_bad_flags(capsys, folder, more, words):
    assert run([*CUT, *more]) == 2
    assert words in capsys.readouterr().err and not [*folder.iterdir()]
