"""Designs, bad input, files, pictures and clusters."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray

import sirph
from sirph.cli.main import run
from sirph.solving.batch.designs import GridDesign, SampleDesign
from sirph.solving.batch.job import Sweep

RANGES = {"beta": (0.1, 0.5), "gamma": (0.01, 1, "log")}


@pytest.fixture
def sir():
    return sirph.load("sir")


def test_a_grid_has_every_combination_with_the_last_name_fastest(sir):
    result = sirph.sweep(sir, grid={"beta": [0.2, 0.4], "gamma": [0.1, 0.2, 0.4]})
    assert result["R0"].values == pytest.approx([2, 1, 0.5, 4, 2, 1])
    assert list(result.data_vars) == ["R0", "infections", "final_S", "final_I", "final_R", "Y_peak"]
    assert result.attrs["method"] == "formula"


@pytest.mark.parametrize(("design", "count"), [("sobol", 256), ("lhs", 1), ("lhs", 777)])
def test_samples_fill_each_stratum_once_in_chunks_of_any_size(design, count):
    [whole], parts = (list(SampleDesign(RANGES, count, design, 3).chunks(size)) for size in (count, 100))
    shares = [(whole["beta"] - 0.1) / 0.4, np.log(whole["gamma"] / 0.01) / np.log(100)]
    assert all(sorted((count * share).astype(int)) == list(range(count)) for share in shares)
    assert count == 1 or abs(np.corrcoef(shares)[0, 1]) < 0.1
    assert np.array_equal(np.hstack([part["beta"] for part in parts]), whole["beta"])
    assert not np.array_equal(next(SampleDesign(RANGES, count, design, 4).chunks(count))["beta"], whole["beta"])


def test_a_picture_of_a_large_grid_keeps_a_smaller_grid():
    drawn = GridDesign({"a": range(100), "b": range(30)}).drawn(np.arange(3000), 500).reshape(100, 30)
    assert 125 < drawn.sum() <= 500 and np.array_equal(drawn, np.outer(drawn[:, 0], drawn[0]))


def test_a_row_depends_on_neither_its_neighbours_nor_the_threads(sir):
    one, two = (sirph.sweep(sir, ranges=RANGES, samples=140_001, threads=threads) for threads in (1, 2))
    assert one.identical(two)
    some = one.isel(run=[5, 70_000, -1])
    assert some.equals(sirph.sweep(sir, parameters=some.to_dataframe()[["beta", "gamma"]]))


def test_bad_sets_are_marked_and_counted_and_spoil_no_other(sir):
    with pytest.warns(sirph.SirphWarning, match="5 of 6 sets"):
        result = sirph.sweep(sir, parameters={"gamma": [-1, 0, np.nan, np.inf, 0.1, 0.1], "I(0)": [1, 1, 1, 1, -1, 1]})
    for reason, expected in zip(
        result["failure"].values, ["negative", "no way out", "finite", "finite", "I(0)"], strict=False
    ):
        assert expected in reason
    assert result.to_dataarray()[:, :5].isnull().all() and result["failure"][5] == ""
    assert result["infections"][5] == sirph.sweep(sir, parameters={"gamma": 0.1, "I(0)": 1})["infections"][0]


def test_a_negative_rate_in_equations_is_marked():
    with pytest.warns(sirph.SirphWarning, match="1 because a rate is negative"):
        sirph.sweep(sirph.load("siahe"), grid={"zeta": [-0.01, 0.1]})


def test_a_simulated_sweep_says_so():
    result = sirph.sweep(sirph.load("sirv"), grid={"beta": [0.3]})
    assert result.attrs["method"] == "simulation" and "closed forms do not apply" in result.attrs["notes"]


def test_a_parameter_named_like_a_result_and_one_without_effect():
    model = sirph.parse("S -> I : R0*g*S*I\nI -> R : g*I\ng = 0.1\nspare = 1\nS(0) = 2\nI(0) = 0")
    with pytest.warns(sirph.SirphWarning, match="depends on spare"):
        result = sirph.sweep(model, grid={"R0": [1.5], "spare": [1]})
    assert (result["R0_given"].item(), result["R0"].item()) == (1.5, pytest.approx(3))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "no parameter sets"),
        ({"grid": {"gama": [1]}}, "Did you mean gamma"),
        ({"grid": {"I": [1]}}, r"I\(0\)"),
        ({"grid": {"beta": []}}, "not empty"),
        ({"grid": {"beta": ["a"]}}, "not all numbers"),
        ({"grid": {"beta": [1]}, "ranges": RANGES}, "each give"),
        ({"grid": {"beta": [1]}, "seed": 1}, "no effect"),
        ({"grid": {"beta": [1]}, "peaks": "I"}, "True or False"),
        ({"grid": {"beta": [1]}, "threads": 0}, "threads"),
        ({"grid": {"beta": [1]}, "client": "here"}, "client"),
        ({"grid": dict.fromkeys(["beta", "gamma", "I(0)"], range(2000))}, "limit"),
        ({"ranges": {"beta": (1, 0)}}, "lower one first"),
        ({"ranges": {"beta": (0, 1, "log")}}, "logarithm"),
        ({"ranges": {"beta": (0, 1, 5)}}, "range of beta"),
        ({"ranges": RANGES, "design": "random"}, "sobol"),
        ({"ranges": RANGES, "samples": 10**9}, "writes to a file"),
    ],
)
def test_refusals(sir, options, words):
    with pytest.raises(sirph.SirphError, match=words):
        sirph.sweep(sir, **options)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "nothing is varied"),
        ("--vary beta=0:1:0.1", "not a step"),
        ("--vary beta=0:x:3", "x is no number"),
        ("--vary beta=0:1:2:3", "too many parts"),
        ("--vary beta=0:1:3 --vary gamma=0:1", "COUNT"),
        ("--vary beta=0:1:3 --set beta=1", "both set and swept"),
        ("--vary beta=0:1:3 --out a.xlsx", ".parquet"),
        ("--vary bta=0:1:3 --out a.csv", "Did you mean beta"),
    ],
)
def test_the_command_refuses_and_leaves_no_file(arguments, words, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(["sweep", "sir", *arguments.split()]) == 2
    assert words in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_the_command_reads_a_table_and_gives_round_steps(tmp_path, capsys):
    (tmp_path / "sets.csv").write_text("name,beta,I(0)\nlow,0.2,0.01\nhigh,0.4,0.02\n")
    assert run(["sweep", "sir", "--parameters", str(tmp_path / "sets.csv")]) == 0
    assert list(pd.read_csv(io.StringIO(capsys.readouterr().out))["R0"]) == pytest.approx([2, 4], rel=0.02)
    assert run(["sweep", "sir", "--vary", "beta=0.1:0.7:7"]) == 0
    assert [line[:4] for line in capsys.readouterr().out.splitlines()[1:]] == [f"0.{k}," for k in range(1, 8)]


@pytest.mark.filterwarnings("ignore::sirph.SirphWarning")
@pytest.mark.parametrize("ending", ["csv", "parquet", "nc"])
def test_files_hold_exactly_what_python_gives(sir, ending, tmp_path):
    if ending != "csv":
        pytest.importorskip({"parquet": "pyarrow", "nc": "h5netcdf"}[ending])
    out, seeds = tmp_path / f"runs.{ending}", [*range(33), -1]
    listed = "I(0)=" + ",".join(map(str, seeds))
    assert run(["sweep", "sir", "--vary", listed, "--vary", "beta=0:2000:2001", "--out", str(out)]) == 0
    expected = sirph.sweep(sir, grid={"I(0)": seeds, "beta": range(2001)}).to_dataframe()
    if ending == "nc":
        with xarray.open_dataset(out) as saved:
            found = saved.to_dataframe()
    else:
        exact = dict.fromkeys(expected.columns, lambda cell: float(cell or "nan")) | {"failure": str}
        found = pd.read_csv(out, converters=exact, keep_default_na=False) if ending == "csv" else pd.read_parquet(out)
    assert list(found.pop("failure")) == list(expected.pop("failure"))
    assert np.array_equal(found[expected.columns], expected, equal_nan=True)


def test_ctrl_c_leaves_no_file(tmp_path, monkeypatch):
    def interrupted(self, progress):
        yield next(chunks(self))
        raise KeyboardInterrupt

    chunks = Sweep.chunks
    monkeypatch.setattr(Sweep, "chunks", interrupted)
    assert run(["sweep", "sir", "--vary", "beta=0:1:9", "--out", str(tmp_path / "runs.csv")]) == 130
    assert not list(tmp_path.iterdir())


def test_the_picture_suits_the_design(sir, tmp_path):
    steps = np.linspace(0.05, 0.5, 8)
    lines = sirph.plot(sirph.sweep(sir, grid={"gamma": [0.1, 0.2], "beta": steps})).axes[1]
    assert lines.get_xlabel() == r"$\beta$"
    assert [line.get_label() for line in lines.lines] == [r"$\gamma$ = 0.1", r"$\gamma$ = 0.2"]
    mesh, contour = sirph.plot(sirph.sweep(sir, grid={"beta": steps, "gamma": steps})).axes[0].collections
    assert mesh.get_array().max() == pytest.approx(10) and np.allclose(*contour.get_paths()[0].vertices.T)
    assert len(sirph.plot(sirph.sweep(sir, ranges=RANGES, samples=200)).axes) == 4
    assert run(["sweep", "sirs", "--vary", "beta=-2,-1", "--plot", str(tmp_path / "none.svg")]) == 0


def test_a_cluster_that_loses_a_worker_gives_the_same_rows():
    distributed, psutil = pytest.importorskip("distributed"), pytest.importorskip("psutil")
    model, ranges = sirph.load("seir_ages"), {"q": (0.01, 0.06), "latent": (2, 6)}
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, **options) as cluster, distributed.Client(cluster) as client:
        found = []
        for _, _, rows in Sweep(model, SampleDesign(ranges, 30_000, None, None), False, None, client).chunks():
            if len(found) == 1:
                psutil.Process(cluster.workers[0].pid).kill()
            found.append(rows.values["infections"])
        few = sirph.sweep(model, ranges=ranges, samples=9, client=client)
    assert len(found) > 6
    assert np.array_equal(np.hstack(found), sirph.sweep(model, ranges=ranges, samples=30_000)["infections"])
    assert few.identical(sirph.sweep(model, ranges=ranges, samples=9))
