import math

import pytest
from model_checks import AGES, SIR, slopes, value

import sirph


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*3 - 4/8", 6.5),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("-2^2", -4),
        ("8/4/2", 1),
        ("1_000.5 + 1e-3 + .5 + 2.", 1003.001),
        ("exp(1) + ln(2) + log(3) + sqrt(4)", math.e + math.log(6) + 2),
        ("sin(pi/2) + cos(0) + tanh(1) + abs(-2)", 4 + math.tanh(1)),
        ("min(3, 1, 2) + max(3, 5)", 6),
        ("7 if 1 < 2 <= 2 else 9", 7),
        ("7 if 1 > 2 or not 3 == 3 else 8 if 1 != 2 and 2 >= 2 else 9", 8),
        ("(1 +\n  2)  # a comment", 3),
        ("3·10⁻² − 2×4 ÷ 8", -0.97),
        ("gamma²", 0.01),
        ("I(0) + S(0)", 1),
    ],
)
def test_expressions(text, expected):
    assert value(sirph.parse(f"{SIR}x = {text}"), "x") == pytest.approx(expected)


@pytest.mark.parametrize("name", ["E", "N0", "lambda", "R0", "β", "Λ_h", "at", "when", "note", "dead", "e", "感染率"])
def test_any_identifier_is_a_plain_name(name):
    assert slopes(sirph.parse(f"A -> B : {name} * A\n{name} = 2\nA(0) = 3")) == {"A": -6, "B": 6}


@pytest.mark.parametrize("head", ["dI/dt", "d I / dt", "dI(t)/dt", "I'", "I'(t)", "I’"])
def test_ways_to_write_an_equation(head):
    assert slopes(sirph.parse(f"{head} = -2*I(t)\nI(0) = 3")) == {"I": -6}


def test_births_deaths_and_splits():
    model = sirph.parse("-> S : 5\nS -> p*A + E*(1-p) : 2*S\nE -> : 3*E\np = 0.25\nS(0) = 10\nE(0) = 1")
    assert slopes(model) == {"S": -15, "A": 5, "E": 12}


def test_statements_stand_in_any_order():
    assert slopes(sirph.parse("\n".join(reversed(SIR.splitlines())))) == slopes(sirph.parse(SIR))


def test_a_schedule_takes_its_new_value_at_the_time_itself():
    model = sirph.parse(f"{SIR}c = 1 until 30 then 0.4 until 90 then 0.8")
    assert [value(model, "c", time) for time in (0, 29.9, 30, 90)] == [1, 1, 0.4, 0.8]


def test_groups_broadcast_and_pick():
    model = sirph.parse(f"{AGES}C = [[8, 4],\n [1, 5]]\ng[old] = 0.5\nx = sum(S) + g[old]")
    assert slopes(model)["I"] == pytest.approx([12 / 11 - 0.2, 6 / 11 - 0.5])
    assert value(model, "x") == 20.5


def test_a_table_is_found_beside_the_model_and_matched_by_label(tmp_path):
    (tmp_path / "c.csv").write_text(",old,young\nold,5,1\nyoung,4,8\n")
    (tmp_path / "m.sir").write_text(AGES + 'C = file("c.csv")')
    assert value(sirph.load(tmp_path / "m.sir"), "C") == [[8, 4], [1, 5]]


GREEK = "# Modèle d’épidémie\nS -> I : µ × S * I\nI -> R : gamma*I\nµ = 0.3\ngamma = 0.1\nS(0) = 0.99\nI(0) = 0.01\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_files_read_the_same_however_they_were_saved(tmp_path, encoding, ending):
    (tmp_path / "m.sir").write_bytes(GREEK.replace("\n", ending).replace(" = ", "\t=\xa0").encode(encoding))
    model = sirph.load(tmp_path / "m.sir")
    assert slopes(model) == slopes(sirph.parse(SIR))
    assert "μ" in model.defined


@pytest.mark.parametrize(
    ("used", "defined"), [("µ", "μ"), ("ϵ", "ε"), ("𝛽", "β"), ("R₀", "R0"), ("ϕ", "φ"), ("ﬁt", "fit")]
)
def test_look_alike_letters_are_one_name(used, defined):
    assert slopes(sirph.parse(f"A → B : {used}·A\n{defined} = 2\nA(0) = 1"))["B"] == 2


def test_declared_outputs_are_columns_unless_they_have_no_value():
    model = sirph.parse(f"{SIR}ever = I + R\nratio = R/R\noutputs: ever, ratio")
    with pytest.warns(sirph.SirphWarning, match="ratio is left out"):
        result = sirph.simulate(model, [0, 10])
    assert list(result.data_vars) == ["S", "I", "R", "ever"]
    assert result["ever"].values == pytest.approx(1 - result["S"].values)
