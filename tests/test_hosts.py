"""sirph on other machines, and inside other people's programs."""

import errno
import io
import os
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import matplotlib.style
import pytest
import xarray

import sirph
from sirph.cli import main
from sirph.errors import SirphWarning, quietly, warn
from sirph.views.report import pictures as pictures_of_pages
from sirph.views.style import typeset
from sirph.views.svg import svg_text

GREEK = "S -> I : β*S*I/N\nI -> R : γ*I\nβ = 0.5\nγ = 0.25\nS(0) = 990\nI(0) = 10\n"


def test_quiet_holds_for_one_thread():
    with pytest.warns(SirphWarning, match="aloud"), quietly() as held, ThreadPoolExecutor(1) as pool:
        warn("held")
        pool.submit(warn, "aloud").result()
    assert held == ["held"]


def test_threads_leave_the_filters_of_warnings_alone():
    model = sirph.load("sir")
    sirph.adjust(model, scale="beta", R0=2)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: sirph.adjust(model, scale="beta", R0=1.5 + k / 40), range(16)))
    assert warnings.filters == before


def test_a_warning_points_at_the_callers_line():
    model = sirph.parse(GREEK.replace("β*S", "β*exp(-t/50)*S"))
    with pytest.warns(SirphWarning, match="no period") as caught:
        sirph.adjust(model, scale="β", R0=2)
    assert {warning.filename for warning in caught} == {__file__}


def test_diagrams_on_threads_are_those_drawn_alone():
    models = [sirph.parse(GREEK.replace("γ", f"γ_{k}")) for k in range(6)]

    def drawn(model):
        return svg_text(sirph.plot(model), "")

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(drawn, models))
    assert together == list(map(drawn, models))


def test_the_users_matplotlib_settings_neither_leak_in_nor_change():
    model = sirph.load("sir")
    run = sirph.simulate(model, range(50))

    def pictures():
        page = pictures_of_pages.plot("", lambda axes: axes.plot([1, 2], label="I_a"))
        return [page, *(sirph.plot(shown)._repr_png_() for shown in (model, run))]

    plain = pictures()
    with matplotlib.style.context(["dark_background", {"text.usetex": True, "font.size": 30}]):
        assert pictures() == plain
        assert matplotlib.rcParams["text.usetex"]
        assert matplotlib.rcParams["font.size"] == 30


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("beta", r"$\beta$"),
        ("peak of I_a[5 to 9 y]", "peak of $I_{a}$[5 to 9 y]"),
        ("attack_rate", "attack_rate"),
        ("1e5*I/N", "1e5*$I$/$N$"),
        ("I[$a]", r"I[\$a]"),
        ("感", "感"),
    ],
)
def test_labels_are_typeset(text, shown):
    assert typeset(text) == shown


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_a_quotient_is_saved_as_netcdf(tmp_path, engine):
    pytest.importorskip(engine)
    run = pickle.loads(pickle.dumps(sirph.simulate(sirph.load("sir"), range(9), outputs=["I/N", "S"]))).isel(t=slice(5))
    run.to_netcdf(tmp_path / "run.nc", engine=engine)
    stored = xarray.load_dataset(tmp_path / "run.nc", engine=engine)
    assert (stored["I÷N"].values == run["I/N"].values).all()
    assert stored["I÷N"].long_name == "I/N"


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_laws_print_in_a_narrow_encoding(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    print(sirph.analyze(sirph.parse(GREEK)), flush=True)
    assert b"beta" in stream.buffer.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems decode arguments whatever the locale")
def test_greek_arguments_under_an_ascii_locale(tmp_path):
    (tmp_path / "β.sir").write_text(GREEK, encoding="utf-8")
    line = [sys.executable, "-m", "sirph", "convert", "β.sir", "--set", "β=0.4", "--out", "γ.sir"]
    subprocess.run(line, cwd=tmp_path, env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0"}, check=True)
    assert "β = 0.4" in (tmp_path / "γ.sir").read_text(encoding="utf-8")


def test_a_closed_pipe_on_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert main._is_closed_pipe(OSError(errno.EINVAL, "Invalid argument"))
    assert not main._is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "a?.csv"))
    assert not main._is_closed_pipe(OSError(errno.ENOSPC, "No space left on device"))
