from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_array_equal

from sirph.errors import SirphError
from sirph.formats.tables.arrays import read_array, read_labels
from sirph.formats.tables.columns import read_columns
from sirph.formats.tables.series import read_series


def check(series, times, values, since=None):
    assert_array_equal(series.times, times)
    assert_array_equal(series.values["cases"], values)
    if since:
        assert_array_equal(series.since["cases"], since)


@pytest.mark.parametrize(
    "text",
    [
        "day,cases / 1,5 / 2, / 3,1200.5",
        "3 March 2020 / Population;763 /  / Tag;Cases / 1;5 / ; / 2;. / 3;1.200,5 / Total;1.205,5 / . is none",
        "# a survey / #t cases / 1 5 / 2 NA / 3 1200,5 / 1 counted at noon",
        "t\tcases / (days)\t(people) / 3\t1 200.5 / 2\t- / 1\t5",
        '"t" "cases" / "1" 1 5 / "2" 2 NA / "3" 3 1200.5',
        'cases,when / 5,Day 1 / n/a,Day 2 / "1,200.5",Day 3',
        ",index,cases / 0,1,5 / 1,2, / 2,3,1200.5",
        "place,date,cases / A,13/03/2020,5 / A,14/03/2020,X / A,15/03/2020,1200.5",
        "date,cases / 3/11/20,5 / 3/12/20, / 3/13/20,1200.5",
        "date,cases / 2020-03-28T18:00:00,5 / 2020-03-29T17:00:00, / 2020-03-30T17:00:00,1200.5",
        "date,cases / 43901,5 / 43902, / 43903,1200.5",
        "day,month,year,cases / 30,12,2019,5 / 31,12,2019, / 1,1,2020,1200.5",
        "what,2020-03-01,2020-03-02,2020-03-03 / deaths,0,0,1 / cases,5,,1200.5",
        "day,1,2,3 / deaths,0,0,1 / cases,5,,1200.5",
        "day,variable,value / 1,cases,5 / 1,deaths,0 / 2,cases, / 3,cases,1200.5",
        "day,cases / 1,5 / day,cases / 2, / 3,1200.5 /  / day,deaths / 4,1",
        "| day | cases | / |---|---| / | 1 | 5 | / | 2 | | / | 3 | 1200.5 |",
    ],
)
def test_layouts(saved, text):
    check(read_series(saved(text), ["cases"]), [1, 2, 3], [5, nan, 1200.5], [0, 1, 2])


@pytest.mark.parametrize(
    ("text", "words", "options", "times", "values"),
    [
        ("date,cases / 01/02/2020,1 / 01/03/2020,2", "--dates dmy.*--dates mdy", {"dates": "mdy"}, [1, 2], [1, 2]),
        ("date,cases / 20-03-13,1 / 20-03-14,2", "--dates ymd", {"dates": "ymd"}, [1, 2], [1, 2]),
        ("t;cases / 1;950 / 2;1,234", "--decimal", {"decimal": "point"}, [1, 2], [950, 1234]),
        ("t,cases / 1,950 / 2,1.234", "--decimal", {"decimal": "comma"}, [1, 2], [950, 1234]),
        ("t,cases / 1,<5 / 2,7", "--missing", {"missing": ["<5"]}, [1, 2], [nan, 7]),
        ("t,at,cases / 1,A,1 / 1,B,2", "--where at=A", {"where": {"at": "b"}}, [1], [2]),
        ("a,b,cases / 5,1,7 / 3,2,8", "--time", {"time": "b"}, [1, 2], [7, 8]),
        ("t,cases / -1,7 / 0,8", "--start", {"start": -2}, [1, 2], [7, 8]),
        ("year,week,cases / 2014,52,1 / 2015,1,2", "--dates mmwr", {"dates": "mmwr"}, [7, 21], [1, 2]),
    ],
)
def test_a_doubt_is_refused_with_the_option_that_settles_it(saved, text, words, options, times, values):
    with pytest.raises(SirphError, match=words):
        read_series(saved(text), ["cases"])
    check(read_series(saved(text), ["cases"], **options), times, values)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,case / 1,2", "mean case"),
        ("t,cases / 1,950 / 2,1,234", "line 3.*3 cells"),
        ("t,cases / 1,45,825 / 2,185,779", "3 cells"),
        ("t a cases / 1 2 3 / 2 4", "line 3.*2 cells"),
        ("t;cases / 1;1,5 / 2;2.5", "decimal mark"),
        ("t,cases / 1,5% / 2,inf", "not a number"),
        ("date,cases / 2020-02-28,1 / 2020-02-30,2", "line 3"),
        ("date,cases / 13/02/2020,1 / 02/14/2020,2", "line 3"),
        ("date,cases / 22-Jan,1 / 23-Jan,2", "22-Jan"),
        ("t,cases / 1,1 / ,2 / 3,3", "line 3.*no time"),
        ("week,cases / 51,1 / 52,2 / 1,3", "starts again"),
        ('t,cases,note / 1,1,"a / 2,2,b', "quote"),
        ('t,cases,note / 1,1,"a / 2,2,b" / 3,3,c', "quote"),
        ("Datum;cases / 30.03;1 / 31.03;2", "not clearly"),
        ("t,cases / 202052,1 / 202101,2", "--dates iso"),
        ("t,cases / 1,NA", "any value"),
        ("<html><table>", "HTML"),
    ],
)
def test_refusals(saved, text, words):
    with pytest.raises(SirphError, match=words):
        read_series(saved(text), ["cases"])


def test_other_rows_and_columns_settle_doubts(saved):
    path = saved("date;at;cases;rate / 01.02.2020;A;1.234;0,5 / 13.02.2020;B;1;0,5")
    series = read_series(path, ["cases"], where={"at": "A"})
    assert (series.dates[0], series.values["cases"][0]) == (np.datetime64("2020-02-01"), 1234)


def test_codes_do_not_settle_the_decimal_mark(saved):
    with pytest.raises(SirphError, match="--decimal"):
        read_series(saved("t;cases;code / 1;950;2.1a / 2;1.234;3.1.1"), ["cases"])


def test_origin_and_window(saved):
    path = saved("date,cases / 2020-03-01,1 / 2020-03-08,2 / 2020-03-15,3 / 2020-03-22,oops")
    series = read_series(path, ["cases"], first="2020-03-05", last=date(2020, 3, 15))
    check(series, [7, 14], [2, 3], [0, 7])
    assert series.origin == np.datetime64("2020-03-01")
    assert series.place("cases", 1).line == 4
    assert "t counts days from 2020-03-01" in series.how
    check(read_series(path, ["cases"], last="2020-03-01", start="20 Feb 2020"), [10], [1], [3])


def test_weeks_months_and_hours(saved):
    check(read_series(saved("year_week,cases / 2020-53,1 / 2021-01,2"), ["cases"]), [7, 14], [1, 2])
    check(read_series(saved("epiweek,cases / 202001,1 / 202002,2"), ["cases"], start="2020-01-01"), [3, 10], [1, 2])
    check(read_series(saved("month,cases / 2020-01,1 / 2020-02,2"), ["cases"]), [31, 60], [1, 2], [0, 31])
    check(read_series(saved("at,cases / 2020-01-01 6:00 AM,1 / 2020-01-01 6:00 PM,2"), ["cases"]), [0.5, 1], [1, 2])
    with pytest.raises(SirphError, match="--dates iso"):
        read_series(saved("year,week,cases / 2020,1,1 / 2020,2,2"), ["cases"], start="2020-01-01")


def test_absent_rows(saved):
    path = saved("t,cases / 1,1 / 2,2 / 5,9 / 6,4")
    check(read_series(path, ["cases"]), [1, 2, 5, 6], [1, 2, 9, 4], [0, 1, 2, 5])
    check(read_series(path, ["cases"], gaps="missing"), [1, 2, 5, 6], [1, 2, 9, 4], [0, 1, 4, 5])


def test_running_totals(saved):
    path = saved("t,cases,ill / 1,10,4 / 2,25,3 / 3,,2 / 4,60,1")
    series = read_series(path, ["cases", "ill"], cumulative=["cases"])
    check(series, [1, 2, 3, 4], [nan, 15, nan, 35], [0, 1, 2, 2])
    assert series.values["ill"].tolist() == [4, 3, 2, 1]
    check(read_series(path, ["cases"], cumulative=True, first=2), [2, 3, 4], [15, nan, 35])


@pytest.mark.parametrize(("policy", "rises"), [("skip", [50, nan, 18]), ("lower", [42, 0, 18]), ("hold", [50, 0, 10])])
def test_a_falling_total_needs_a_policy(saved, policy, rises):
    path = saved("t,cases / 1,10 / 2,60 / 3,52 / 4,70")
    with pytest.raises(SirphError, match=rf"(?s)line 4.*60 to 52.*--falling {policy}"):
        read_series(path, ["cases"], cumulative=True)
    check(read_series(path, ["cases"], cumulative=True, falling=policy), [1, 2, 3, 4], [nan, *rises])


def test_without_a_header_columns_have_numbers(saved):
    series = read_series(saved("1 5 / 2 7 / 4 9"), ["2"])
    assert (series.times.tolist(), series.values["2"].tolist()) == ([1, 2, 4], [5, 7, 9])


def test_data_frames():
    days = pd.date_range("2020-03-01", periods=3)
    frame = pd.DataFrame({"cases": [1.234, None, 950]}, index=days)
    for form in (frame, frame.reset_index(names="date"), frame.T, frame.to_period("D"), frame.tz_localize("UTC")):
        check(read_series(form, ["cases"], start=pd.Timestamp("2020-02-28")), [2, 3, 4], [1.234, nan, 950])
    with pytest.raises(SirphError, match="not list"):
        read_series([1, 2], ["cases"])


def test_the_sheet_with_the_column_is_found(workbook):
    data = {"A3": "t", "B3": "cases", "A4": 1, "B4": 5, "A5": 2, "B5": "#N/A"}
    series = read_series(workbook(about={"A1": "Notes"}, data=data), ["cases"])
    check(series, [1, 2], [5, nan])
    assert str(series.place("cases", 0)).endswith("sheet data, line 4")
    with pytest.raises(SirphError, match="--sheet"):
        read_series(workbook(one=data, two=data), ["cases"])
    assert "sheet two" in read_series(workbook(one=data, two=data), ["cases"], sheet=2).how


CELLS = ["", "t", "cases", "date", "year", "week", "1", "2", "3", "2020", "1,234", "0.5", "NA", "1/2/20", "2020-W01"]


@settings(
    derandomize=True, deadline=None, max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture]
)
@given(st.lists(st.lists(st.sampled_from([*CELLS, '"', "#", "Total"]), max_size=4), max_size=5), st.sampled_from(",; "))
def test_any_table_is_read_or_refused(saved, rows, separator):
    path = saved("\n".join(separator.join(row) for row in rows))
    for is_sound in (
        lambda: (np.diff(read_series(path, ["cases"]).times) > 0).all(),
        lambda: read_array(path, ["t", "1"]).shape in [(2,), (2, 2)],
        lambda: all(read_labels(path)),
        lambda: all(np.isfinite(column).all() for column in read_columns(path).values()),
    ):
        with suppress(SirphError):
            assert is_sound()


@pytest.mark.parametrize(
    ("name", "column", "options", "rows", "last"),
    [
        ("boarding_school_1978.csv", "in_bed", {}, 14, 4),
        ("boarding_school_1978_maier.txt", "infected", {}, 14, 5.7),
        ("eyam_1666.csv", "S", {}, 8, 83),
        ("bombay_plague_1905_06.csv", "mort", {}, 31, 33),
        ("italy_dpc_national_first120.csv", "totale_casi", {"cumulative": True, "falling": "skip"}, 120, 221),
        ("jhu_confirmed_global_wide.csv", "Italy", {}, 367, 2441854),
        ("owid_long_extract.csv", "new_cases", {"where": {"location": "Italy"}}, 146, 669),
        ("cdc_ilinet_mmwr_weekly.csv", "ILITOTAL", {"first": "2019-10-01"}, 20, 89536),
        ("rki_nowcasting_semicolon.csv", "Schätzer_Reproduktionszahl_R", {}, 371, 0.94),
        ("rki_fallzahlen_kum_tab.xlsx", "Anzahl COVID-19-Fälle", {}, 382, 2545781),
    ],
)
def test_public_series(public_data, name, column, options, rows, last):
    series = read_series(public_data / "series" / name, [column], **options)
    assert (len(series.times), series.values[column][-1]) == (rows, last)
    assert series.dates is None or len(set(np.diff(series.times))) == 1
