import numpy as np
import pytest

from sirph.errors import SirphError, SirphWarning
from sirph.formats.tables.series import read_series

LONG = (
    "date,province,sex,cases,deaths / 2021-03-01,north,f,1,0 / 2021-03-01,north,m,2,1 / 2021-03-01,south,f,4,0"
    " / 2021-03-02,north,f,8,2 / 2021-03-02,south,f,16,NA / 2021-03-04,south,f,32,3"
)
WIDE = "Province,Country,2021-03-01,2021-03-02,2021-03-03 / Isle,Ruritania,0,0,1 / ,Ruritania,1,5,11 / ,Utopia,7,8,9"


def values(source, key="cases", **options):
    return np.nan_to_num(read_series(source, [key], **options).values[key], nan=-1).tolist()


def test_rows_that_share_a_time_are_added(saved):
    assert values(saved(LONG), sum=True) == [7, 24, 32]
    assert values(saved(LONG), "deaths", sum=True) == [1, -1, 3]
    assert "1 to 3 rows (over province and sex)" in read_series(saved(LONG), ["cases"], sum=True).how
    with pytest.raises(SirphError, match=r"--where province=north.*--sum"):
        values(saved(LONG))


def test_groups_and_measures_from_one_table(saved):
    keys = ["cases[south]", "cases[province=north]", "deaths[north, m]"]
    series = read_series(saved(LONG), keys, sum=True, gaps="zero")
    assert [series.values[key].tolist() for key in keys] == [[4, 16, 0, 32], [3, 8, 0, 0], [1, 0, 0, 0]]
    stacked = saved("day,place,measure,value / 1,a,cases,1 / 1,a,deaths,2 / 1,b,cases,3 / 2,a,cases,4 / 2,b,cases,5")
    assert values(stacked, "cases[b]") == [3, 5]
    assert values(stacked, "value[a, cases]") == [1, 4]
    assert values(stacked, sum=True) == [4, 9]
    assert values(saved("day,cases [PCR] / 1,3 / 2,4"), "cases [PCR]") == [3, 4]


@pytest.mark.parametrize(
    ("key", "words"),
    [("cases[a]", r"cases\[from=a\]"), ("cases[2]", "Name the column"), ("cases[from=c]", "no row has")],
)
def test_a_label_must_be_clear(saved, key, words):
    with pytest.raises(SirphError, match=words):
        values(saved("day,from,to,cases / 1,a,b,1 / 1,b,a,2"), key)


@pytest.mark.parametrize("label", ["Total", "All ages", "Ruritania", ""])
def test_a_total_is_never_counted_twice(saved, label):
    rows = [f"{day},a,{day} / {day},b,{2 * day} / {day},{label},{3 * day}" for day in (1, 2, 3)]
    path = saved(" / ".join(["day,place,cases", *rows]))
    with pytest.raises(SirphError, match=f'count twice\n.*--where "?place={label}'):
        values(path, sum=True)
    assert values(path, sum=True, where={"place": label}) == [3, 6, 9]


def test_a_running_total_that_lacks_a_row_is_missing(saved):
    path = saved("day,place,cases / 1,a,1 / 2,a,2 / 2,b,5 / 3,a,9 / 4,a,10 / 4,b,6")
    series = read_series(path, ["cases"], sum=True, cumulative=True)
    assert np.nan_to_num(series.values["cases"], nan=-1).tolist() == [-1, 6, -1, 9]
    assert series.since["cases"][-1] == 2
    assert values(path, sum=True, cumulative=True, first=2) == [6, -1, 9]


def test_a_mainland_and_its_isles(saved):
    with pytest.raises(SirphError, match=r"--where Province= for the row with no Province.*--sum"):
        values(saved(WIDE), "Ruritania")
    assert values(saved(WIDE), "Ruritania", where={"Province": ""}) == [1, 5, 11]
    assert values(saved(WIDE), "Ruritania", sum=True) == [1, 5, 12]
    assert values(saved(WIDE), "cases[Utopia]") == [7, 8, 9]
    with pytest.raises(SirphError, match="Did you mean Ruritania"):
        values(saved(WIDE), "Ruritnia", sum=True)


@pytest.mark.parametrize(
    "times",
    [
        ("2021-03-01", "2021-03-03", "2021-03-06"),
        ("2021-03-07", "2021-03-21", "2021-04-11"),
        ("2021-01", "2021-03", "2021-06"),
        ("0.5", "1.5", "3"),
    ],
)
def test_absent_rows_as_zeros(saved, times):
    path = saved(" / ".join(["time,cases", *(f"{time},{k}" for k, time in enumerate(times, 1))]))
    series = read_series(path, ["cases"], gaps="zero")
    assert series.values["cases"].tolist() == [1, 0, 2, 0, 0, 3]
    assert series.since["cases"][1:].tolist() == series.times[:-1].tolist()
    assert values(path, gaps="zero", cumulative=True) == [-1, 0, 1, 0, 0, 1]


def test_unlabelled_rows_that_are_nearly_the_total_are_told(saved):
    with pytest.warns(SirphWarning, match="may be their total"):
        values(saved("day,place,cases / 1,a,4 / 1,b,5 / 1,,10 / 2,a,9 / 2,b,10 / 2,,21"), sum=True)


def test_a_window_with_no_rows_is_refused(saved):
    with pytest.raises(SirphError, match="no row lies between"):
        values(saved(LONG), sum=True, cumulative=True, last="2021-02-01")
