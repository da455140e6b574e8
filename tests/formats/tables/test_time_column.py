import math
from datetime import date, timedelta

import numpy as np
import pytest

from sirph.errors import SirphError
from sirph.formats.tables.series import read_series


def read(path, **options):
    return read_series(path, ["cases"], **options)


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("end,cases,rain_date / 2021-03-07,1,2021-03-01 / 2021-03-14,2,2021-03-02 / 2021-03-21,3,2021-03-03", 7),
        ("week,cases,,date,rain / 1,1,,2021-03-01,0 / 2,2,,2021-03-09,1 / 3,3,,2021-03-11,0", 1),
        ("rain_date,rain,,end,cases / 2021-03-01,0,,2021-03-07,1 / 2021-03-02,0,,2021-03-14,2 / ,,,2021-03-21,3", 7),
        ("update_date,when,cases / 2021-05-01,2021-03-01,1 / 2021-05-01,2021-03-02,2 / 2021-05-01,2021-03-03,3", 1),
        ("day,cases,update_date / 1,1,2021-05-01 / 2,2,2021-05-01 / 3,3,2021-05-01", 1),
        ("monday,date,cases / 2021-03-01,2021-03-06,1 / 2021-03-01,2021-03-07,2 / 2021-03-08,2021-03-08,3", 1),
        ("x,cases,cases to date / 1,1,1 / 2,2,3 / 3,3,6", 1),
        (",cases / 7,1 / 14,2 / 21,3", 7),
        ('"","cases" / "1",1 / "2",2 / "3",3', 1),
        (",cases / 2021-03-01,1 / 2021-03-02,2 / 2021-03-03,3", 1),
        ('"cases" / "2021-03-01" 1 / "2021-03-02" 2 / "2021-03-03" 3', 1),
        ('"cases" "day" / "2021-03-07" 1 7 / "2021-03-14" 2 14 / "2021-03-21" 3 21', 7),
        ('"cases","deaths" / "2021-03-01",1,0 / "2021-03-02",2,0 / "2021-03-03",3,0', 1),
        ('"cases" / "2021-03-01",1 / "2021-03-02",2 / "2021-03-03",3', 1),
    ],
)
def test_the_time_is_found(saved, text, times):
    series = read(saved(text))
    assert series.times.tolist() == [times, 2 * times, 3 * times]
    assert series.values["cases"].tolist() == [1, 2, 3]


def test_times_that_disagree_are_named(saved):
    rows = "2021-03-01,1,2021-03-04 / 2021-03-02,2,2021-03-09 / 2021-03-03,3,2021-03-10"
    assert "the times in report_date differ" in read(saved(f"onset,cases,report_date / {rows}")).how
    rows = "1,1,2021-03-04 / 2,2,2021-03-09 / 3,3,2021-03-10"
    assert "the times in day differ" in read(saved(f"day,cases,entry_date / {rows}")).how
    assert "differ" not in read(saved("day,cases,date / 1,1,2021-03-01 / 2,2,2021-03-02 / 3,3,2021-03-03")).how


def test_the_numbers_of_rows_beside_another_rising_column_are_no_time(saved):
    path = saved(",cases,x / 0,5,3 / 1,2,4 / 2,3,9")
    with pytest.raises(SirphError, match="--time 1"):
        read(path)
    assert read(path, time="1").times.tolist() == [0, 1, 2]


def test_a_thousand_under_a_date_is_no_row_name(saved):
    with pytest.raises(SirphError, match="3 cells"):
        read(saved("date,cases / 2021-03-01,1,234 / 2021-03-02,1,345"))


@pytest.mark.parametrize("step", [1, 7, -1])
@pytest.mark.parametrize(("rows", "years"), [((4, 5, 6, 7), -1), ((4,), -1), ((3,), 1), ((4, 5, 6, 7), 1), ((0,), -1)])
def test_a_mistyped_year_is_refused(saved, step, rows, years):
    days = [date(2022, 1, 1) + timedelta((k - 4) * abs(step)) for k in range(8)]
    days = [day.replace(year=day.year + years * (k in rows)) for k, day in enumerate(days)][:: 1 if step > 0 else -1]
    with pytest.raises(SirphError, match="but for its year"):
        read(saved(" / ".join(["date,cases", *(f"{day},1" for day in days)])))


def test_rows_in_any_order_and_a_year_left_out_are_read(saved):
    days = [date(2020, 1, 1) + timedelta(k) for k in range(800)]
    for order in (sorted(days, key=lambda day: (day.day, day.month)), np.random.default_rng(0).permutation(days)):
        assert len(read(saved(" / ".join(["date,cases", *(f"{day},1" for day in order)]))).times) == 800
    kept = [date(2019, 12, 30), date(2019, 12, 31), *days[366:]]
    assert len(read(saved(" / ".join(["date,cases", *(f"{day},1" for day in kept)])), gaps="missing").times) == 436


def test_a_header_past_the_limit_is_named(saved):
    with pytest.raises(SirphError, match=r"line 251: .* first 200"):
        read(saved(" / ".join([*(f"note {k}" for k in range(250)), "day,cases", "1,2", "2,3"])))


def test_where_time_0_is(saved):
    dated = read(saved("date,cases / 2021-03-05,1 / 2021-03-06,2"), default_start=np.datetime64("2021-03-01"))
    assert dated.times.tolist() == [4, 5] and dated.time_name == "date"
    numbered = saved("year,cases / 1901,1 / 1902,2 / 1903,2")
    assert read(numbered, default_start="2021-03-01").times[0] == 1901
    early = read(numbered, start=1900, last=1902)
    assert (early.offset, early.closed, early.times.tolist()) == (1900, 3, [1, 2])
    assert read(saved("day,cases / -2,1 / 0,2"), start=-math.inf).times.tolist() == [-2, 0]
