"""Inputs from tables, and long schedules, which become tables."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sirph
from sirph import SirphError, SirphWarning
from sirph.algebra.calculus import derivative
from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import TIME, substitute, walk
from sirph.algebra.parse import parse_expression
from sirph.algebra.tables import packed, written_out
from sirph.structure.scenario import prepare

DAILY = "date,a,b\n" + "".join(f"2020-03-{day:02},{day % 4},{day}\n" for day in range(1, 32))
DECAY = "I -> R : 0.01*m*I\nI(0) = 1e6\n"


@pytest.fixture
def load(tmp_path):
    def loaded(text, table=DAILY):
        (tmp_path / "m.csv").write_text(table)
        (tmp_path / "model.sir").write_text(text)
        return sirph.load(tmp_path / "model.sir")

    return loaded


def area(model, until, **options):
    """Of m, from the decay that it causes."""
    return -100 * np.log(sirph.simulate(model, [until], **options)["I"].values[..., 0] / 1e6)


@settings(derandomize=True, deadline=None, max_examples=5)
@given(st.lists(st.tuples(st.floats(0.01, 5), st.floats(0, 3)), min_size=2, max_size=40), st.floats(-3, 3))
def test_a_table_is_integrated_exactly(rows, first):
    gaps, values = np.array(rows).T
    times = first + np.cumsum(gaps) - gaps[0]
    times[-1] = max(times[-1], 0) + 0.5
    until = times[-1] + 2
    knots = np.r_[0, times[times > 0], until]
    levels = values[np.maximum(np.searchsorted(times, knots[:-1], "right") - 1, 0)]
    exact = {"series": np.trapezoid(np.interp(knots, times, values), knots), "steps": levels @ np.diff(knots)}
    for op, wanted in exact.items():
        model = sirph.parse(f"{DECAY}m = {op}({times.tolist()}, {values.tolist()})")
        with warnings.catch_warnings(action="ignore", category=SirphWarning):
            assert area(model, until) == pytest.approx(wanted, abs=1e-7)


@pytest.mark.parametrize("op", ["series", "steps"])
def test_every_back_end_reads_a_table_alike(load, op):
    model = load(f'start: 2020-03-03\n{DECAY}m = {op}("m.csv", "a")')
    table, times = model.defined["m"].value, np.linspace(0, 27, 100)
    wanted = np.interp(times, np.arange(31) - 2, np.arange(1, 32) % 4) if op == "series" else (times // 1 + 3) % 4
    assert evaluate(table, {"t": times}) == pytest.approx(wanted)
    assert evaluate(written_out([table])[0], {"t": times}) == pytest.approx(wanted)
    assert sirph.simulate(model, times, outputs=["m"])["m"].values == pytest.approx(wanted)
    assert sirph.sample(model, times, runs=1, seed=1, outputs=["m"])["m"].values[0] == pytest.approx(wanted)
    inside = times[1:-1] + 1e-3
    slope = (evaluate(table, {"t": inside + 1e-6}) - evaluate(table, {"t": inside})) / 1e-6
    assert evaluate(derivative(table, "t"), {"t": inside}) + 0 * slope == pytest.approx(slope, abs=1e-6)
    assert substitute(table, {"t": 0 * TIME}).data == 3


@pytest.mark.parametrize("method", ["exact", "leap"])
@pytest.mark.parametrize("rate", ['series("m.csv", "a")', 'steps("m.csv", "a")', "mod(t, 3)", "floor(t*t/99)"])
def test_stochastic_runs_have_the_same_mean(load, rate, method):
    model = load(f"start: 2020-03-01\n{DECAY}m = {rate}").set({"I(0)": 2000})
    left = sirph.sample(model, [25], runs=200, seed=1, method=method)["I"].values
    assert left.mean() == pytest.approx(float(sirph.simulate(model, [25])["I"][0]), abs=4 * left.std() / 200**0.5)


@pytest.mark.parametrize("ending", ["sir", "xml"])
@pytest.mark.parametrize("op", ["series", "steps"])
def test_a_saved_model_keeps_its_table(load, tmp_path, op, ending):
    if ending == "xml":
        pytest.importorskip("libsbml")
    model = load(f'start: 2020-03-01\n{DECAY}m = {op}("m.csv", "a")')
    with warnings.catch_warnings(action="ignore", category=SirphWarning):
        sirph.convert(model, tmp_path / f"saved.{ending}")
    (tmp_path / "m.csv").unlink()
    assert area(sirph.load(tmp_path / f"saved.{ending}"), 30) == pytest.approx(area(model, 30), rel=1e-9)
    assert area(pickle.loads(pickle.dumps(model)), 30) == area(model, 30)


@pytest.mark.parametrize("columns", ["", ', "a", "b"'])
def test_a_column_for_each_group(load, columns):
    run = sirph.simulate(load(f'start: 2020-03-01\ngroups: a, b\n{DECAY}m = steps("m.csv"{columns})'), [3])
    assert [float(run[f"I[{group}]"][0]) for group in "ab"] == pytest.approx(1e6 * np.exp([-0.06, -0.06]))


def test_rows_are_chosen_and_advice_is_in_the_language(load):
    table = "t,place,a\n-1,x,1\n5,x,1\n-1,y,2\n5,y,2\n"
    with pytest.raises(SirphError, match='where="place=x"'):
        load(f'{DECAY}m = series("m.csv", "a")', table)
    assert area(load(f'{DECAY}m = series("m.csv", "a", where="place=y")', table), 4) == pytest.approx(8)


@pytest.mark.parametrize(
    ("heading", "labels", "firsts"),
    [
        ("month", ["2020-01", "2020-02"], [0, 31, 60]),
        ("iso week", ["2020-W02", "2020-W03"], [5, 12, 19]),
        ("year", [2020, 2021], [0, 366, 731]),
    ],
)
def test_a_longer_time_holds_from_its_first_day_and_has_its_point_in_the_middle(load, heading, labels, firsts):
    table = f"{heading},a\n{labels[0]},1\n{labels[1]},2\n"
    for op, times in (("steps", firsts[:2]), ("series", np.convolve(firsts, [0.5, 0.5], "valid").tolist())):
        model = load(f'start: 2020-01-01\n{DECAY}m = {op}("m.csv", "a")', table)
        assert model.defined["m"].value.data.times.tolist() == times


def test_a_spreadsheets_day_numbers_are_days(load):
    model = load(f'start: 2020-01-01\n{DECAY}m = series("m.csv", "a")', "date,a\n43831,1\n43838,2\n")
    assert model.defined["m"].value.data.times.tolist() == [0, 7]


def test_times_in_another_unit_are_refused(load):
    with pytest.raises(SirphError, match="the table counts weeks, and the model days"):
        load(f'unit: day\n{DECAY}m = series("m.csv", "a")', "week,a\n0,1\n1,2\n")


def test_gaps_and_ends_are_named(load):
    table = DAILY.replace("03-05,1,", "03-05,,").replace("2020-03-20,0,20\n", "")
    with pytest.warns(SirphWarning, match="between 2020-03-04 and 2020-03-06 and between 2020-03-19 and 2020-03-21"):
        model = load(f'start: 2020-03-01\n{DECAY}m = series("m.csv", "a")', table)
    with pytest.warns(SirphWarning, match="ends at 2020-03-31; after that, its last value 3 holds"):
        area(model, 40)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('m = series("m.csv", "a")', "has no start"),
        ('start: 2021-03-01\nm = series("m.csv", "a")', "but the run begins at 2021-03-01"),
        ('start: 2019-03-01\nm = steps("m.csv", "a")', "but the run ends at 2019-03-11"),
        ('start: 2020-03-01\nm = series("m.csv", "c")', '"c"'),
        ('start: 2020-03-01\nm = series("m.csv")', "needs one column"),
        ('start: 2020-03-01\nm = series("m.csv", "a", shet="x")', "Did you mean sheet"),
        ('start: 2020-03-01\nm = series("m.csv", "a") - 1', r"negative.*\(2020-03-04\)"),
        ("m = series([0, 0], [1, 2])", "rising times"),
        ("m = steps([0, 1], [1, 2, 3])", "as many times as values"),
    ],
)
def test_refusals(load, lines, words):
    with pytest.raises(SirphError, match=words):
        area(load(DECAY + lines), 10)


def test_a_run_of_a_batch_that_a_row_makes_invalid_is_marked(load):
    model = load(f'start: 2020-03-01\n{DECAY}m = k + steps("m.csv", "a")\nk = 0')
    with pytest.warns(SirphWarning, match="1 of 2 runs failed"):
        assert np.isnan(area(model, 10, parameters={"k": [-0.5, 0.5]})).tolist() == [True, False]


def schedule(levels):
    return " ".join(f"{level} until {k + 1} then" for k, level in enumerate(levels)) + " 0"


@pytest.mark.parametrize("level", ["{}", "{}/3*x", "{} + x*(t - {})"])
def test_a_long_schedule_is_packed_whatever_its_length(level):
    times = {"t": np.arange(-1, 310, 0.5), "x": 0.3, "y": 7}
    sizes = set()
    for count in (60, 300):
        levels = [level.format(k % 7 + 2, k) if k != 30 else "y" for k in range(count)]
        written = parse_expression(schedule(levels), "a test")
        assert evaluate(packed(written), times) == pytest.approx(evaluate(written, times))
        sizes.add(len(list(walk([packed(written)]))))
    assert max(sizes) < 60


def test_a_packed_schedule_keeps_its_changes_its_names_and_its_checks():
    model = sirph.parse(f"{DECAY}m = {schedule(range(1, 41))}")
    assert prepare(model).changes.tolist() == list(range(1, 41))
    assert not prepare(model).timing.gradual
    assert area(model, 50, parameters={"m.20": [20, 0]}) == pytest.approx([820, 800])
    with pytest.raises(SirphError, match="do not rise"):
        area(sirph.parse(f"{DECAY}m = {schedule(range(1, 41)).replace('until 30', 'until 3')}"), 50)


@pytest.mark.parametrize("op", ["series", "steps"])
def test_the_optimiser_reads_a_table_alike(op):
    casadi = pytest.importorskip("casadi")
    from sirph.studies.control.optimiser.equations import _column

    table, time = parse_expression(f"{op}([-1, 0, 2.5, 4], [3, 1, 2, 5])", "a test"), casadi.SX.sym("t")
    read = casadi.Function("read", [time], [_column([table], {"t": time})])
    times = np.array([-2, -1, -0.5, 0, 1, 2.5 - 1e-14, 2.5, 4, 9])
    assert [float(read(t)) for t in times] == pytest.approx(evaluate(table, {"t": times}))
