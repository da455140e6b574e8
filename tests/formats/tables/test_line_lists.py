import numpy as np
import pandas as pd
import pytest

from sirph.errors import SirphError
from sirph.formats.tables import coded
from sirph.formats.tables.header import NoSuchColumn
from sirph.formats.tables.series import read_series

CASES = "id,sex,onset / 1,f,2021-03-04 / 2,m,2021-03-01 / 3,f,2021-03-04 / 4,m,NA / 5,m,2021-03-08 / 6,f,2021-03-07"


def counts(source, key="count", count="day", **options):
    return read_series(source, [key], count=count, **options).values[key].tolist()


def test_a_day_with_no_row_is_zero(saved):
    series = read_series(saved(CASES), ["count", "count[f]", "count[sex=m]"], count="day")
    assert series.times.tolist() == [1, 2, 3, 4, 5, 6, 7, 8]
    assert series.origin == np.datetime64("2021-02-28")
    assert series.values["count"].tolist() == [1, 0, 0, 2, 0, 0, 1, 1]
    assert series.values["count[f]"].tolist() == [0, 0, 0, 2, 0, 0, 1, 0]
    assert series.values["count[sex=m]"].tolist() == [1, 0, 0, 0, 0, 0, 0, 1]
    assert "1 row left out, having no time" in series.how
    assert series.place("count", 7).line == 6


def test_weeks_end_on_sunday_or_saturday(saved):
    iso = read_series(saved(CASES), ["count"], count="week")
    assert iso.values["count"].tolist() == [4, 1] and iso.labels == ("2021-03-07", "2021-03-14")
    assert iso.since["count"].tolist() == [0, 7] and iso.closed == 8
    assert "the last week may be incomplete" in iso.how
    assert counts(saved(CASES), count="week", dates="mmwr") == [3, 2]
    assert counts(saved(CASES), count="week", last="2021-03-08") == [4]


def test_the_window_cuts_or_adds_zeros(saved):
    assert counts(saved(CASES), first="2021-03-04", last="2021-03-05") == [2, 0]
    assert counts(saved(CASES), first="2021-02-28", last="2021-03-09") == [0, 1, 0, 0, 2, 0, 0, 1, 1, 0]
    assert read_series(saved(CASES), ["count"], count="day", last="2021-03-05").closed == 8


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("onset / 2021-03-01 / 2021-03-03 / 2021-03-03", {}),
        ("2021-03-01 / 2021-03-03 / 2021-03-03", {}),
        ("id;Meldedatum / 1;13.03.2021 23:59 / 2;15.03.2021 00:01 / 3;15.03.2021 12:00", {}),
        ("id,day / 1,1 / 2,2.5 / 3,3", {}),
        ("id,onset / 1,44256.9 / 2,44258.1 / 3,44258.7", {"time": "onset"}),
        ("sex,day / f,1 / F,3 / m,2 / f.,3", {"where": {"sex": "f"}}),
        ("id,year,month,day / 1,2021,3,1 / 2,2021,3,3 / 3,2021,3,3", {}),
        ("Cases / id,onset / 1,2021-03-01 / 2,2021-03-03 / id,onset / 3,2021-03-03 / Source: ministry", {}),
        ("id,onset / 1,2021-03-01 / 2,2021-03-03 / 9,pending / 3,2021-03-03", {"missing": ["pending"]}),
        (
            "a,b,c / 2021-03-01,2021-03-05,2021-03-09 / 2021-03-03,2021-03-07, / 2021-03-03,2021-03-08,",
            {"time": "a"},
        ),
    ],
)
def test_layouts(saved, text, options):
    assert counts(saved(text), **options) == [1, 0, 2]


@pytest.mark.parametrize(
    ("text", "key", "words"),
    [
        ("onset,report / 2021-03-01,2021-03-04 / 2021-03-02,2021-03-07", "count", "onset or report(.|\n)*--time"),
        ("id,age / 1,30 / 2,40 / 3,30", "count", "--time"),
        ("id,onset / 1,2021-03-01 / 2,soon / 3,2021-03-02", "count", "line 3(.|\n)*--missing"),
        ("id,onset / 1,2021-03-01 / 2,2012-03-02 / 3,2021-03-02", "count", "line 3(.|\n)*--from 2021-03-01"),
        ("id,onset / 1,2021-03-01 / 2,2022-03-02 / 3,2021-03-02", "count", "line 3(.|\n)*--to 2021-03-02"),
        ("onset,count / 2021-03-01,4 / 2021-03-02,5", "count", "--sum --gaps zero"),
        (CASES, "cases", "called count"),
        (CASES, "count[w]", 'no row is labelled "w"'),
    ],
)
def test_refusals(saved, text, key, words):
    with pytest.raises(SirphError, match=words):
        counts(saved(text), key)


def test_an_uncounted_list_is_recognised(saved):
    with pytest.raises(NoSuchColumn, match="--count day") as caught:
        read_series(saved(CASES), ["cases"])
    assert caught.value.name == "cases"
    with pytest.raises(SirphError, match="--count day"):
        read_series(saved("onset,case / 2021-03-01,1 / 2021-03-01,1"), ["case"])


@pytest.mark.parametrize("form", ["plain", "quoted", "stamped", "tabs", "ragged", "frame"])
def test_long_lists_agree_with_pandas(tmp_path, form):
    random, size = np.random.default_rng(1), 3000
    onset = pd.Timestamp("2021-03-01") + pd.to_timedelta(random.gamma(9, 4, size), "D")
    places = random.choice(["Korea, South", 'the "far" isle', "Zürich", "x" * 70], size)
    frame = pd.DataFrame({"id": range(size), "onset": onset.floor("s" if form in ("stamped", "frame") else "D")})
    frame["place"], frame.loc[::50, "onset"] = places, None
    source = tmp_path / "cases.csv"
    frame.to_csv(source, index=False, sep="\t" if form == "tabs" else ",", quoting=int(form == "quoted"))
    if form == "ragged":
        source.write_text(source.read_text() + "\nSource: ministry\n")
    assert (coded._from_text(source, []) is None) == (form == "ragged")
    keys = {"count": frame, **{f"count[{place}]": frame[places == place] for place in set(places)}}
    series = read_series(frame if form == "frame" else source, list(keys), count="day")
    for key, rows in keys.items():
        expected = rows["onset"].dt.floor("D").value_counts().reindex(series.dates, fill_value=0)
        assert series.values[key].tolist() == expected.tolist()
        assert series.values[key].sum() == rows["onset"].count()
