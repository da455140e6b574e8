import pickle

import numpy as np
import pytest
from model_checks import AGES, SIR, value

import sirph


def test_set_gives_a_copy_and_derived_names_follow():
    model = sirph.parse(SIR + "R0 = beta/gamma")
    assert value(model.set(beta=0.5), "R0") == 5
    assert value(model, "beta") == 0.3
    assert value(model.set({"gamma": "beta/4"}), "R0") == 4
    assert value(model.set(R0=np.int64(7)), "R0") == 7


def test_starts_and_symbols_can_be_set():
    model = sirph.parse("S -> I : λ*S*I\nS(0) = 10 - I\nI(0) = 1").set({"I(0)": 4, "𝜆": 2})
    assert (value(model, "S(0)"), value(model, "λ")) == (6, 2)


def test_entries_of_groups():
    model = sirph.parse(AGES + "C = [[1, 1], [1, 1]]").set({"g[old]": 0.5, "R[young](0)": 3, "q": [1, 2]})
    assert [value(model, name) for name in ("g", "R(0)", "q")] == [[0.2, 0.5], [3, 0], [1, 2]]


def test_a_level_of_a_schedule_and_an_argument_of_a_dwell_time():
    model = sirph.parse(SIR + "c = 1 until 5 then 2 until 9 then 3\nR -> S after erlang(mean=5, k=2)")
    changed = model.set({"c.2": 7, "R.mean": 8})
    assert [value(changed, "c", time) for time in (0, 5, 9)] == [1, 7, 3]
    assert "erlang(mean=8, k=2)" in str(changed)


def test_setting_a_name_that_an_event_changes_keeps_the_event():
    model = sirph.parse(SIR + "at 10: beta = beta/2").set(beta=1)
    assert [value(model, "beta", time) for time in (0, 10)] == [1, 0.5]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"bta": 1}, "Did you mean beta?"),
        ({"I": 1}, "I(0)"),
        ({"t": 1}, "no parameter t"),
        ({3: 1}, "not a name"),
        ({"beta": float("nan")}, "finite"),
        ({"beta": None}, "finite"),
        ({"beta": 10**400}, "finite"),
        ({"beta": "0,5"}, "0.5"),
        ({"beta": "1/0"}, "no finite value"),
    ],
)
def test_bad_settings(values, words):
    with pytest.raises(sirph.SirphError) as caught:
        sirph.parse(SIR).set(values)
    assert words in str(caught.value)


def test_a_model_is_a_value():
    model = sirph.parse(SIR + "at 3: S -> R : 0.1*S")
    assert pickle.loads(pickle.dumps(model)) == model
    assert model.set(beta=1) != model
    assert len({model, sirph.parse(SIR + "at 3: S -> R : 0.1*S")}) == 1
