from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sirph.formats.tables.dates import read_moment, week_end

days = st.dates(date(1600, 1, 1), date(2099, 12, 31))
quick = settings(derandomize=True, deadline=None, max_examples=60)


@quick
@given(days)
def test_unambiguous_spellings(day):
    for spelling in ("%Y-%m-%d", "%Y/%m/%d 18:00", "%Y%m%d", "%d %B %Y", "%a, %b %d, %Y", "%d%b%Y", "%G-W%V-%u"):
        assert read_moment(day.strftime(spelling)).days == {"": day.toordinal()}


@pytest.mark.parametrize(
    "cell",
    [
        "1. März 2020",
        "1er mars 2020",
        "March 1st, 2020",
        "1 de marzo de 2020",
        "01-Mar-20",
        "2020年3月1日",
        "X2020.03.01",
    ],
)
def test_other_spellings(cell):
    assert read_moment(cell).days == {"": date(2020, 3, 1).toordinal()}


@pytest.mark.parametrize(
    "cell", ["2021-02-29", "22-Jan", "Jan-20", "1.234.567", "123456", "2020-W54", "2020-01-01 25:00"]
)
def test_what_is_no_date(cell):
    assert read_moment(cell) is None


@quick
@given(days)
def test_weeks_belong_to_the_year_that_has_most_of_their_days(day):
    for system, last_weekday in [("iso", 6), ("mmwr", 5)]:
        end = day + timedelta((last_weekday - day.weekday()) % 7)
        middle = (end - timedelta(3)).timetuple()
        assert week_end(middle.tm_year, (middle.tm_yday + 6) // 7, system) == end.toordinal()
