"""The engine through the public call."""

import numpy as np
import pandas as pd
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import odeint

import sirph
from sirph.cli.main import run
from sirph.solving import datasets

SIR = "S -> I : beta*S*I/N\nI -> R : gamma*I\nbeta = 0.3\ngamma = 0.1\nS(0) = 990\nI(0) = 10"
AGES = """groups: young, old
C = [[8, 4], [1, 5]]
S -> I : q*S*(C @ (I/N))
I -> R after erlang(mean=5, k=3)
q = 0.05
S(0) = [200, 800]
I(0) = 1"""


def test_one_run():
    times = np.arange(0, 200, 10)
    result = sirph.simulate(sirph.parse(SIR), times, outputs=["new(I)", "I/N"])
    S, I = odeint(
        lambda y, _: [-3e-4 * y[0] * y[1], (3e-4 * y[0] - 0.1) * y[1]], [990, 10], times, rtol=1e-12, atol=1e-14
    ).T
    assert list(result) == ["S", "I", "R", "new(I)", "I/N"]
    assert_allclose([result.S, result.I, result["I/N"]], [S, I, I / 1000], rtol=1e-8)
    assert_allclose(result["new(I)"], [0, *-np.diff(S)], rtol=1e-5)
    assert result.S[1] == result.sel(t=10).S


@pytest.mark.parametrize("times", [[50], [0, 20, 50]])
def test_a_batch_is_its_single_runs(times):
    model, sets = sirph.parse(SIR), pd.DataFrame({"beta": [0.2, 0.5, 0.9], "I(0)": [1, 5, 9]})
    result = sirph.simulate(model, times, parameters=sets)
    assert dict(result.sizes) == {"run": 3, "t": len(times)} and result.failure.values.tolist() == [""] * 3
    for k, row in sets.iterrows():
        assert_array_equal(result.R[k], sirph.simulate(model.set(row.to_dict()), times).R)


def test_bad_runs_are_marked_and_spoil_no_other():
    model = sirph.parse("-> x : k*x^2\nx -> y : g*x\nx(0) = 1\nk = 0\ng = 0")
    with pytest.warns(UserWarning, match="3 of 4 runs failed"):
        result = sirph.simulate(model, [0.5, 2], parameters={"k": [0.25, 1, np.nan, 0], "g": [0, 0, 0, -1]})
    assert [bool(reason) for reason in result.failure.values] == [False, True, True, True]
    assert_allclose(result.x, [[8 / 7, 2], [2, np.nan], [np.nan] * 2, [np.nan] * 2], rtol=1e-8)


def test_groups_are_named_and_phases_hidden():
    result = sirph.simulate(sirph.parse(AGES), range(50), outputs=["sum(I)", "new(I)"])
    assert list(result)[:6] == [f"{x}[{age}]" for x in "SIR" for age in ("young", "old")]
    assert_allclose(sum(result[f"{x}[old]"] for x in "SIR"), 801, rtol=1e-13)
    assert_allclose(result["sum(I)"], result["I[young]"] + result["I[old]"], rtol=1e-13)
    assert_allclose(result["new(I)[old]"].cumsum(), 800 - result["S[old]"], rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("dx/dt = x^2\nx(0) = 1", {}, "stops at t = 1"),
        ("dx/dt = 1 if x < 2 else -1\nx(0) = 1", {}, "back and forth"),
        (SIR, {"outputs": ["1/R"]}, "no finite value at t = 0"),
        (SIR, {"parameters": {"bta": [1]}}, "beta"),
        (SIR, {"tolerance": 1}, "tolerance"),
        (SIR, {"threads": 0}, "threads"),
    ],
)
def test_refusals(text, options, words):
    with pytest.raises(sirph.SirphError, match=words):
        sirph.simulate(sirph.parse(text), [0, 5], **options)


def test_a_negative_compartment_gets_a_warning():
    with pytest.warns(UserWarning, match="x is negative by t = 2"):
        sirph.simulate(sirph.parse("dx/dt = -1\nx(0) = 1.5"), range(4))


def test_the_command(tmp_path, capsys):
    (tmp_path / "sir.sir").write_text(SIR)
    assert not run(["simulate", str(tmp_path / "sir.sir"), "--until", "2", "--output", "new(I)"])
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "t,S,I,R,new(I)" and len(lines) == 4


def test_an_assembled_dataset_is_an_ordinary_one():
    coordinates = {"t": ("t", np.arange(3.0)), "failure": ("run", np.array(["", "bad"], object))}
    parts = ("run", "t"), {"x": np.ones((2, 3))}, coordinates, {"study": "trajectories"}
    first, second = datasets._assembled(*parts), datasets._assembled(*parts)
    assert datasets._can_assemble()
    xarray.testing.assert_identical(first, datasets._constructed(*parts))
    first.t.attrs["units"], first["y"] = "days", first.x * 2
    assert not second.t.attrs and "y" not in second
    assert xarray.concat([first, first], "run").sel(t=1).to_dataframe().shape[0] == 4
