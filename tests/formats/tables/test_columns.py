import numpy as np
import pytest

from sirph.errors import SirphError
from sirph.formats.tables.columns import read_columns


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
