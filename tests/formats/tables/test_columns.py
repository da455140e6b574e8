import numpy as np
import pytest

import sirph
from sirph.errors import SirphError, SirphWarning
from sirph.formats.tables.columns import read_columns, read_sets


def as_lists(source):
    return {name: values.tolist() for name, values in read_columns(source).items()}


@pytest.mark.parametrize(
    "text",
    [
        "beta,I(0) / 0.25,10 / 1.5,20",
        "Scenarios /  / beta;I(0) / 0,25;10 / 1,5;20 /  / beta: per day",
        "# beta I(0) / 2.5e-1 10 / 1.5 20",
        ",name,beta,I(0) / 0,low,0.25,10 / 1,high 2,1.5,20",
        "sep=; / beta;I(0) / (1/day);(people) / 0.25;10 / 1.5;20",
    ],
)
def test_layouts(saved, text):
    assert as_lists(saved(text)) == {"beta": [0.25, 1.5], "I(0)": [10, 20]}


@pytest.mark.parametrize("text", ["beta / 0.25 / 1.5 / 2", "beta / 0,25 / 1,5 / 2"])
def test_one_column(saved, text):
    assert as_lists(saved(text)) == {"beta": [0.25, 1.5, 2]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,2 / 3,4", "no header"),
        ("a,a / 1,2", "2 columns"),
        ("a,b / 1,2 / 3,", 'line 3.*"b" is missing'),
        ("a,b / #DIV/0!,2 / 3,4", "line 2.*not a number"),
        ("a,b / 1,1/7 / 3,1/5", "not a number"),
        ("a,b / 1,2 / 3,4,5", "3 cells"),
        ("a,b / 1,2,5 / 3,4,5", "3 cells"),
        ("a,b", "no rows"),
    ],
)
def test_refusals(saved, text, words):
    with pytest.raises(SirphError, match=words):
        read_columns(saved(text))


@pytest.mark.parametrize("separator", ",;\t ")
def test_a_long_table_keeps_every_bit_and_its_checks(tmp_path, separator):
    path, values = tmp_path / "sets.csv", np.random.default_rng(1).lognormal(size=(500, 2))
    np.savetxt(path, values, delimiter=separator, header=f"a{separator}b", comments="")
    assert as_lists(path) == {"a": values[:, 0].tolist(), "b": values[:, 1].tolist()}
    path.write_text(f"{path.read_text()}1{separator}1e999\n")
    with pytest.raises(SirphError, match="line 502"):
        read_columns(path)


MODEL = sirph.parse(
    "S -> I : beta*(1 - masks/2)*S*I/N\nI -> R : gamma*I\nbeta = 0.4\ngamma = 1/days\ndays = 5\nmasks = 0"
)


def sets(path):
    labels, columns = read_sets(path, MODEL)
    return labels, {name: column.tolist() for name, column in columns.items()}


@pytest.mark.parametrize(
    ("text", "labels", "columns"),
    [
        ("beta,masks / 0.5,FALSE / 0.6,TRUE", None, {"beta": [0.5, 0.6], "masks": [0, 1]}),
        ("masks / True / False", None, {"masks": [1, 0]}),
        ("name,masks / a,T / b,F", ["a", "b"], {"masks": [1, 0]}),
        ("gamma / 1/4 / 0.5", None, {"gamma": [0.25, 0.5]}),
        ("beta,days / 2*gamma,4 / gamma,2 / 0.1,1", None, {"beta": [0.5, 0.5, 0.1], "days": [4, 2, 1]}),
        ("plan,beta / low,gamma / high,0.5 / mid,gamma*2", ["low", "high", "mid"], {"beta": [0.2, 0.5, 0.4]}),
        ("plan,beta / base,0.6 / 50% masks,0.4", ["base", "50% masks"], {"beta": [0.6, 0.4]}),
        ("plan,beta / 1 dose,0.6 / 2 doses,0.4", ["1 dose", "2 doses"], {"beta": [0.6, 0.4]}),
        ("scenario,beta / 1,0.6 / 2a,0.4", ["1", "2a"], {"beta": [0.6, 0.4]}),
        ('"beta" "days" / "low" 0.6 1 / "high" 0.4 2', ["low", "high"], {"beta": [0.6, 0.4], "days": [1, 2]}),
    ],
)
def test_sets_for_a_model(saved, text, labels, columns):
    assert sets(saved(text)) == (labels, columns)


def test_a_workbook_of_truths(workbook):
    assert sets(workbook(one={"A1": "masks", "A2": "TRUE", "A3": 0.5}))[1] == {"masks": [1, 0.5]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("beta,masks / 0.5,some / 0.6,many", 'line 2: the value of "masks" is "some"'),
        ("plan,beta,masks / low,NA,TRUE / high,0.5,FALSE", 'line 2.*"beta" is missing'),
        ("beta,masks / 0.5,t/100", "line 2.*depends on t"),
        ("beta,masks / 0.5,1/(beta - 0.5)", "line 2.*finite"),
        ("beta,masks / 0.5,0 / 2*beta,1", "line 3"),
        ("beta,msks / 0.5,5% / 0.6,10%", "not a number"),
    ],
)
def test_a_column_for_a_name_is_never_dropped(saved, text, words):
    with pytest.raises(SirphError, match=words):
        sets(saved(text))


@pytest.mark.parametrize(
    ("text", "words", "beta"),
    [
        ("plan,beta / low,0.4 / high,0.6 / Total,1.0", "line 4.*left out", [0.4, 0.6]),
        ("plan,beta,days / Sum,1.0, / low,0.4,1 / high,0.6,3", "line 2.*left out", [0.4, 0.6]),
        ("plan,beta / low,0.4 / high,0.6 / ,1.0", "line 4.*left out", [0.4, 0.6]),
        ("lockdown,beta / none,0.6 / partial,0.4 / total,0.1", "kept as a set", [0.6, 0.4, 0.1]),
        ("beta,Masks / 0.4,TRUE", "passed over.*Did you mean masks", [0.4]),
    ],
)
def test_what_is_left_out_is_told(saved, text, words, beta):
    with pytest.warns(SirphWarning, match=words):
        assert sets(saved(text))[1]["beta"] == beta
