import numpy as np
import pytest

from sirph.errors import SirphError, SirphWarning
from sirph.formats.tables.arrays import read_array, read_labels

TWO = ("young", "old")


@pytest.mark.parametrize(
    "text",
    [
        "8,4.5 / 1,5",
        "8;4,5 / 1;5",
        "8 4,5 / 1,0 5",
        "  8   4.5 /   1\t5",
        "Contacts in 2020 /  / 8,4.5 / 1,5 /  / Source: a survey of 2019",
        "Contacts in 2020 / 8 4.5 / 1 5",
        "Mean daily contacts / 8 4.5 / 1 5",
        "# old young / 5 1 / 4.5 8",
        ",old,young / young,4.5,8 / old,5,1",
        "from/to,Old,Young / old,5,1 / young,4.5,8 / Total,9.5,9",
        "old,young / 5,1 / 4.5,8",
        "old,5,1 / young,4.5,8",
        '"old" "young" / "old" 5 1 / "young" 4.5 8',
        "old,young / young,4.5,8 / old,5,1",
        ",0,1 / 0,8,4.5 / 1,1,5",
        "V1,V2 / 8,4.5 / 1,5",
        '"","old","young" / "1",5,1 / "2",4.5,8',
        ",,young,old, / ,young,8,4.5, / ,old,1,5,",
    ],
)
def test_matrix_layouts(saved, text):
    assert read_array(saved(text), TWO).tolist() == [[8, 4.5], [1, 5]]


@pytest.mark.parametrize(
    "text",
    [
        "200 / 8000",
        "200,8000",
        "people / 200 / 8000",
        "old,young / 8000,200",
        "group,old,young / people,8000,200",
        "old,8000 / young,200",
        "group;people / old;8 000 / young;200 / Total;8 200",
        "group,2020 / old,8000 / young,200",
        ",0 / old,8000 / young,200",
        ",group,people / 0,old,8000 / 1,young,200",
        "group,people,note / old,8000,census / young,200,guess",
    ],
)
def test_vector_layouts(saved, text):
    assert read_array(saved(text), TWO).tolist() == [200, 8000]


@pytest.mark.parametrize(
    ("text", "groups", "expected"),
    [
        ("age,n / 1,7 / 0,6", "01", [6, 7]),
        ("2,8 / 0,6 / 1,7", "012", [6, 7, 8]),
        ("2,0,1 / 8,6,7", "012", [6, 7, 8]),
        (",1,0 / 0,2,1 / 1,4,3", "01", [[1, 2], [3, 4]]),
        ("age,1,0 / 0,2,1 / 1,4,3", "01", [[1, 2], [3, 4]]),
        ("1,0 / 4,3 / 2,1", "01", [[1, 2], [3, 4]]),
        ("0,1,2 / 1,0,5 / 2,7,0", "012", [[0, 1, 2], [1, 0, 5], [2, 7, 0]]),
        ("0,1,2 / 1,2,3 / 4,5,6 / 7,8,9", "abc", [[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
        ("5,0,10+ / 1,2,3", ["0", "5", "10+"], [2, 1, 3]),
        ("band,n / 5 – 9,2 / 0–4,1", ["0-4", "5-9"], [1, 2]),
    ],
)
def test_labels_that_look_like_numbers(saved, text, groups, expected):
    assert read_array(saved(text), list(groups)).tolist() == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,2,3 / 4,5,6 / 7,8,9", "3 by 3, but the model has 2"),
        ("1 / 2 / 3", "3 by 1"),
        ("1,2 / 3,4 / 5,6", "3 by 2"),
        ("group,n / young,1 / olde,2", r'(?s)line 3.*"olde".*mean old'),
        ("group,n / young,1 / young,2", "twice"),
        ("kids,adults / 1,2 / 3,4", '"kids"'),
        (",young,old / young,1, / old,3,4", 'line 2.*"young" in column "old" is missing'),
        (",young,old / young,1, / old,3,", "missing"),
        (",young,old / young,1,2", "lacks old"),
        ("young,old / 1,2 / NA,NA", "missing"),
        ("1,2 / x1,x2", "not a number"),
        ("#DIV/0!,2 / 3,4", "not a number"),
        ("1,2 / 3", "missing"),
        ("1,NA / 3,NA", "missing"),
        ("1,oops / 3,oops", "not a number"),
        ("1,1e999 / 3,4", "too large"),
        ("young;1,234 / old;5,678", "1.234 or 1234"),
        ("young,1,234 / old,500", "missing"),
        ("", "empty"),
    ],
)
def test_refusals(saved, text, words):
    with pytest.raises(SirphError, match=words):
        read_array(saved(text), TWO)


def test_a_square_that_could_be_a_labelled_vector_is_refused(saved):
    with pytest.raises(SirphError, match="could be"):
        read_array(saved("0,5 / 1,6"), ["0", "1"])


def test_an_error_shows_only_a_short_cell(saved):
    with pytest.raises(SirphError) as refusal:
        read_array(saved(f"1,{'long' * 50} / 3,4"), TWO)
    assert "long" * 9 not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("young / old", TWO),
        ("Age group / young / old", TWO),
        ("[0,20) / [20,40)", ("[0,20)", "[20,40)")),
        ("age / 0 / 1 / 2+", ("0", "1", "2+")),
        ("0,500 / 1,600 / 84+,700", ("0", "1", "84+")),
        ("People /  / Land,Einwohner / young,1 / old,2 / Total,3 / Source: census", TWO),
        ("Altersklasse,2020 / 0-4,1 / 5+,2", ("0-4", "5+")),
        ("infants,150 / 1-4,700", ("infants", "1-4")),
        (",young,old / young,1,2 / old,3,4", TWO),
        ("from,0,1 / 0,1,2 / 1,3,4", ("0", "1")),
        ("group,n / young, / mid,2 / old,#REF!", ("young", "mid", "old")),
        ("group,meaning / young,children / old,adults", TWO),
    ],
)
def test_labels(saved, text, labels):
    assert read_labels(saved(text)) == labels


@pytest.mark.parametrize(("text", "words"), [("a,1 / b,2 / a,3", "line 3.*line 1"), ("1.5,2 / 3.5,4", "no labels")])
def test_bad_labels(saved, text, words):
    with pytest.raises(SirphError, match=words):
        read_labels(saved(text))


def test_text_that_is_no_table_is_refused_unseen(saved):
    for read in (read_labels, lambda path: read_array(path, TWO)):
        with pytest.raises(SirphError, match="not a table") as refusal:
            read(saved("colour=purple / shape=round"))
        assert "purple" not in str(refusal.value)


def test_a_workbook_stores_numbers_beyond_doubt(workbook):
    book = workbook(only={"B2": "old", "C2": 1.234, "B3": "young", "C3": 950})
    assert read_labels(book) == ("old", "young")
    assert read_array(book, TWO).tolist() == [950, 1.234]


def test_a_far_cell_is_refused_before_the_sheet_is_loaded(workbook):
    with pytest.raises(SirphError, match="limit"):
        read_array(workbook(only={"A1": 1, "ZZ50000": 2}), TWO)


def test_public_contact_matrix(public_data):
    groups = read_labels(public_data / "contacts/United_Kingdom_age_distribution.csv")
    matrix = public_data / "contacts/United_Kingdom_mistry_2021_all.csv"
    assert groups == (*map(str, range(84)), "84+")
    assert np.array_equal(read_array(matrix, groups), np.loadtxt(matrix, delimiter=","))


@pytest.mark.parametrize(
    "text",
    [
        "group,people / Total,1000 / young,200 / old,800",
        "Total,1000 / young,200 / old,800",
        "group,people / All ages,1000 / young,200 / old,800",
        "group,people / young,200 / old,800 / Total population,1000",
        "county,2020 / young,200 / old,800",
        "Census / Age in years;2021 / Total;1000 / young;200 / old;800",
    ],
)
def test_totals_and_years_are_no_groups(saved, text):
    assert read_labels(saved(text)) == ("young", "old")
    assert read_array(saved(text), ["young", "old"]).tolist() == [200, 800]


def test_a_group_may_look_like_a_total_or_a_year(saved):
    assert read_labels(saved("group,people / one,200 / two,300 / both,100")) == ("one", "two", "both")
    assert read_labels(saved("young,2000 / old,8000")) == ("young", "old")
    assert read_labels(saved("city,2000 / country,8000")) == ("city", "country")
    with pytest.raises(SirphError, match="header with the year 2020"):
        read_labels(saved("Gemeinde,2020 / Aue,200 / Berg,800"))


def test_a_group_that_is_the_sum_of_the_others_is_told(saved):
    with pytest.warns(SirphWarning, match='line 2: "Ruritania" is taken as a group'):
        read_labels(saved("region,people / Ruritania,1035 / north,211 / south,824"))
