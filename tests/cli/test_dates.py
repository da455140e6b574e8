"""Dates on the command line, and in what comes back."""

import numpy as np
import pytest

import sirph
from sirph.cli.main import run
from sirph.model.calendar import Calendar
from sirph.studies.analyze.parts import Period
from sirph.views.periods import periods_text

MODEL = "start: 2020-02-24\nS -> I : beta*S*I/N\nI -> R : 0.2*I\nbeta = 0.5\nS(0) = 9990\nI(0) = 10\n"


@pytest.fixture
def command(tmp_path, capsys):
    def given(verb, options, model=MODEL, status=0):
        (tmp_path / "m.sir").write_text(model)
        assert run([verb, str(tmp_path / "m.sir"), *options.split()]) == status
        return capsys.readouterr()[bool(status)]

    return given


@pytest.mark.parametrize(
    ("verb", "options", "head"),
    [
        ("simulate", "", "t,date,S"),
        ("sample", "--seed 1 --runs 2", "run,t,date,S"),
        ("sample", "--seed 1 --runs 2 --summary", "t,date,S_mean"),
    ],
)
def test_a_date_follows_the_time(command, verb, options, head):
    text = command(verb, f"--until 2020-03-02 {options}")
    assert text == command(verb, f"--until 7 {options}")
    assert text.startswith(head)
    assert "7,2020-03-02," in text.splitlines()[-1]


def test_rows_within_a_day_have_their_hour(command):
    assert "0.25,2020-02-24T06:00," in command("simulate", "--until 1 --every 0.25")


def test_outbreaks_up_to_a_date(command):
    assert command("outbreaks", "--runs 9 --seed 1 --until 2020-03-02") == command(
        "outbreaks", "--runs 9 --seed 1 --until 7"
    )


def test_a_rule_of_control_tells_its_dates(command):
    options = "--reduce beta --at-most 0.5 --lockdown 10 --start {} --until {}"
    text = command("control", options.format("2020-02-26", "2020-03-07"))
    assert text == command("control", options.format(2, 12))
    assert "from t = 2 (2020-02-26), until t = 12 (2020-03-07)" in " ".join(text.split())


@pytest.mark.parametrize(
    ("until", "words"),
    [("2020-02-30", "there is no date"), ("01/03/2020", "2020-03-23"), ("2019-01-01", "not after the model's start")],
)
def test_a_bad_date_is_refused(command, until, words):
    assert words in command("simulate", f"--until {until}", status=2)


def test_the_ticks_of_a_plot_stand_at_their_dates():
    result = sirph.simulate(sirph.parse(MODEL), range(120), outputs=["Rt"])
    axes = sirph.plot(result).axes[-1]
    ticks = {label.get_text(): time for label, time in zip(axes.get_xticklabels(), axes.get_xticks(), strict=True)}
    assert (ticks["Mar"], ticks["Apr"], axes.get_ylabel()) == (6, 37, "$R_{t}$")


def test_many_periods_are_told_by_their_extremes():
    periods = [Period(float(k), 1 + abs(k - 30) / 10) for k in range(41)]
    text = periods_text(periods, Calendar(np.datetime64("2020-01-01", "s")))
    assert text.startswith("█")
    assert text.endswith("to 2020-02-10: highest 4 (2020-01-01), lowest 1 (2020-01-31), and 2 at the end")
