import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import SHARED, SIR, slopes

import sirph
from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import TIME, make, number, symbol
from sirph.algebra.parse import parse_expression
from sirph.algebra.text import to_text

EVERYTHING = """\
# A model with one of everything

groups: young, "65, or more"

S -> p*E + (1 - p)*I : q*c*S*(C @ (I/N))
E -> I after erlang(mean=5, k=2)
I -> : 0.1*I
-> S : 2
dX/dt = I

infected: E, I
counters: X
outputs: c

p = [0.5, 0.25]
q = 1e-7
c = 1 until 30 then 0.4 if sum(I) > 5 else 1
C = [[8, 4],
    [1, 5]]

at 10: S -> E : 0.3*S, q = q/2
when I[young] > 100 and not t < 5: q = q(0)

S(0) = 1000
"""


def test_a_tidy_text_is_written_as_it_was_read():
    assert str(sirph.parse(EVERYTHING)) == EVERYTHING


def _grown(parts):
    binary = st.sampled_from(["add", "sub", "mul", "div", "pow", "min", "lt", "ge", "eq", "and", "or"])
    return (
        st.builds(make, binary, parts, parts)
        | st.builds(make, st.sampled_from(["neg", "not", "abs"]), parts)
        | st.builds(make, st.just("where"), parts | st.builds(make, st.just("lt"), st.just(TIME), parts), parts, parts)
    )


@settings(derandomize=True, deadline=None, max_examples=250)
@given(
    st.recursive(st.sampled_from([symbol("a"), symbol("b"), TIME, *map(number, (2, -3, 0.5))]), _grown, max_leaves=8)
)
def test_brackets_keep_every_expression_s_value(written):
    point = {"a": np.float64(1.25), "b": np.float64(-0.75), "t": np.float64(1.5)}
    again = parse_expression(to_text(written), "test")
    np.testing.assert_allclose(evaluate(again, point), evaluate(written, point), rtol=1e-12)


@pytest.mark.filterwarnings("ignore::sirph.SirphWarning")
@pytest.mark.parametrize("name", ["laws/sidarthe", "groups/polymod"])
def test_a_saved_model_needs_no_other_file(name, tmp_path):
    if not (path := SHARED / "cases" / f"{name}.sir").exists():
        pytest.skip("no shared cases")
    sirph.convert(sirph.load(path), tmp_path / "m.SIR")
    np.testing.assert_equal(slopes(sirph.load(tmp_path / "m.SIR")), slopes(sirph.load(path)))


@pytest.mark.parametrize(
    ("name", "words"), [("m.txt", "End it in .sir"), ("m", "End it in .sir"), ("no/m.sir", "no folder")]
)
def test_a_path_that_cannot_hold_a_model(name, words, tmp_path):
    with pytest.raises(sirph.SirphError, match=words):
        sirph.convert(sirph.parse(SIR), tmp_path / name)


def test_a_text_that_could_not_be_read_back_is_not_saved(tmp_path):
    labels = ", ".join(f"g{k}" for k in range(240))
    model = sirph.parse(f"groups: {labels}\nS -> I : S*(C @ I)\nC = [{'1,' * 240}]")
    with pytest.raises(sirph.SirphError, match="cannot be saved"):
        sirph.convert(model.set(C=np.full((240, 240), 1 / 3)), tmp_path / "m.sir")
    assert not list(tmp_path.iterdir())
