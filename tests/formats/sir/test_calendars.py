"""Dates, units and repeating events."""

import datetime

import numpy as np
import pandas as pd
import pytest

import sirph
from sirph import SirphError

SIR = "S -> I : 0.5*contact*S*I/N\nI -> R : 0.2*I\nS(0) = 99990\nI(0) = 10\n"
START = "start: 2020-02-24\n"


def removed(model, until=60):
    return float(sirph.simulate(sirph.parse(model) if isinstance(model, str) else model, [until])["R"][0])


@pytest.mark.parametrize(
    "lines",
    [
        "contact = 1 until 2020-03-16 then 0.3",
        "contact = 1 until 2020-3-16 then 0.3",
        "contact = 1 until 2020-03-09 + 7 then 0.3",
        "contact = 1 until lock then 0.3\nlock = 2020-03-16",
        "contact = 0.3 if 2020-03-16 <= t else 1",
        "contact = 1\nat 2020-03-16: contact = 0.3",
        "contact = 1\nat 2020-03-16T00:00: contact = 0.3",
        "contact = 1\nevery 100 from 2020-03-16: contact = 0.3",
        "contact = steps([2020-01-01, 2020-03-16, 2020-12-24], [1, 0.3, 0.3])",
    ],
)
def test_a_date_is_its_time_and_is_saved_as_a_date(lines):
    model = sirph.parse(START + SIR + lines)
    assert removed(model) == pytest.approx(removed(SIR + "contact = 1 until 21 then 0.3"), rel=1e-9)
    assert removed(str(model)) == removed(model)
    assert "2020-03-" in str(model) or "steps" in lines


@pytest.mark.parametrize(("unit", "time"), [("hour", 504), ("day", 21), ("weeks", 3), ("year", 21 / 365.25)])
def test_units(unit, time):
    model = sirph.parse(f"{START}unit: {unit}\n{SIR}contact = 1\nday = 2020-03-16")
    run = sirph.simulate(model, ["2020-03-16"], outputs=["day"])
    assert run["day"][0] == run["t"][0] == time
    assert run["date"][0] == np.datetime64("2020-03-16")


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2020-02-25", periods=2),
        np.array(["2020-02-25", "2020-02-26"], "M8[D]"),
        [datetime.date(2020, 2, 25), 2],
        [pd.Timestamp("2020-02-25"), "2020-02-26"],
    ],
)
def test_times_may_be_dates(times):
    assert sirph.simulate(sirph.parse(START + SIR + "contact = 1"), times)["t"].values.tolist() == [1, 2]
    with pytest.raises(SirphError, match="has no start"):
        sirph.simulate(sirph.parse(SIR + "contact = 1"), times)


def test_a_date_can_be_set():
    model = sirph.parse(START + SIR + "contact = 1 until lock then 0.3\nlock = 5")
    assert removed(model.set(lock="2020-03-16")) == removed(model.set(lock=21))
    assert removed(model.set(lock=datetime.date(2020, 3, 16))) == removed(model.set(lock=21))


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("contact = 1 until 2020-03-23 then 0.4", "2020-03-23 is a date, but the model has no start"),
        ("contact = 1 until 2020-11-23 then 0.4", "has no start"),
        ("contact = tanh(t - lock)\nlock = 2020-11-3", "has no start"),
        ("contact = 1\nlock = 2020-11-23", "has no start"),
        *(
            (f"{start}contact = 1 until {date} then 0.4", "not an ISO date")
            for date in ("23/03/2020", "3/23/2020", "1/3/20", "2020/3/23", "23-11-2020", "23.11.2020", "20200323")
            for start in ("", START)
        ),
        (START + "contact = 1 until 2020-03 then 0.4", "not an ISO date"),
        (START + "contact = 1 until lock then 0.4\nlock = 1/11/2020", "not an ISO date"),
        (START + "contact = 1\nat 23/11/2020: contact = 0", "not an ISO date"),
        (START + "contact = 1 until 23 March 2020 then 0.4", "how a date is written"),
        (START + 'contact = 1 until "2020-03-23" then 0.4', "how a date is written"),
        (START + "contact = 1 until 2021-02-29 then 0.4", "there is no date 2021-02-29"),
        (START + "contact = 1 until 2020-23-11 then 0.4", "there is no date"),
        ("start: 24/02/2020", "not an ISO date"),
        ("unit: month", "not a unit of time"),
        ("contact = 1\nevery 0: S -> R : 1", "period of every"),
        ("contact = 1\nevery p: S -> R : 1\np = -2", "period of every"),
        ("contact = 1\nevery I: S -> R : 1", "needs fixed times"),
        ("contact = 1\nevery 7 days: S -> R : 1", "every 365 from 100"),
        ("contact = 1\nevery 7 until 20: S -> R : 1", "every has no end"),
        ("contact = t % 7", r"mod\(t, 7\)"),
        ("contact = series(a.csv, work)", "how a table is named"),
        ("recovered: R", "not a declaration"),
        ("contact = 1 if mod(t, 0) < 5 else 0", "period of 0"),
        ("contact = 1\nevery 1e-5: S -> R : 0*S", "limit is 100,000"),
        ("contact = mod(t, 1e-5)", "limit is 100,000"),
    ],
)
def test_refusals(lines, words):
    with pytest.raises(SirphError, match=words):
        removed(SIR + lines)


@pytest.mark.parametrize(
    ("name", "text"), [("S(0)", "2000-10-10"), ("x", "1/7/2000"), ("x", "1/70/365"), ("x", "9-2-1")]
)
def test_arithmetic_that_only_looks_like_a_date(name, text):
    model = sirph.parse(f"S -> I : S*I\n{name} = {text}")
    assert str(model.defined[name].value).replace(" ", "") == text


@pytest.mark.parametrize(
    ("head", "moments"),
    [
        ("every 20", [0, 20, 40, 60]),
        ("every 25 from 10", [10, 35, 60]),
        ("every 25 from -15", [10, 35, 60]),
        ("every p from p/2", [15, 45]),
        ("when mod(t, 25) <= 0", [0, 25, 50]),
        ("when mod(t - 1, p) >= 9", [0, 10, 40]),
    ],
)
def test_every_is_a_row_of_timed_events(head, moments):
    action, base = ": S -> R : 0.1*S\n", SIR + "contact = 1\np = 30\n"
    model = sirph.parse(base + head + action)
    assert removed(model) == pytest.approx(removed(base + "".join(f"at {t}{action}" for t in moments)), rel=1e-9)
    assert head + ":" in str(model)


@pytest.mark.parametrize("period", [0.1, 0.7, 7, 365.25])
def test_a_row_at_a_repeat_shows_the_state_after_it(period):
    model = sirph.parse(f"I -> R : 0*I\nevery {period}: I -> R : 1\nI(0) = 1000")
    times, counts = np.round(period * np.arange(300), 6), np.arange(1, 301)
    assert np.array_equal(sirph.simulate(model, times)["R"], counts)
    assert np.array_equal(sirph.sample(model, times, runs=1, seed=1)["R"][0], counts)
