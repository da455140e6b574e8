"""What all commands share: a quick start, clear refusals, and files written whole."""

import json
import subprocess
import sys

import pytest

from sirph.cli.main import run


def loaded_by(arguments):
    script = f"import sys; from sirph.cli.main import run; run({arguments!r}); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, encoding="utf-8")
    return set(done.stdout.splitlines()[-1].split())


def test_help_loads_no_heavy_library():
    assert not loaded_by(["--help"]) & {"numpy", "scipy", "sympy", "llvmlite", "pandas", "matplotlib", "lark"}


def test_the_main_job_loads_only_what_it_needs():
    assert not loaded_by(["analyze", "sidarthe", "--json"]) & {"scipy", "sympy", "pandas", "xarray", "matplotlib"}


def test_a_catalog_model_is_a_file_to_start_from(tmp_path, capsys):
    path = str(tmp_path / "mine.sir")
    assert run(["models", "seir", "--out", path]) == 0
    assert run(["analyze", path, "--set", "R0=4", "--set", "I(0)=0", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["R0"]["value"] == pytest.approx(4)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("analyze sidarte", "Did you mean sidarthe?"),
        ("analyze missing.sir", "missing.sir"),
        ("analyze seir --set betta=1", "Did you mean beta?"),
        ("analyze seir --set beta", "NAME=VALUE"),
        ("analyze seir --set gamma=-1", "gamma"),
        ("analyze seir --json --latex", "Choose one"),
        ("analyze seir --plot picture.doc", ".png"),
        ("analyze seir --out no/such/folder.txt", "folder"),
        ("analyze host_vector --approximation first", "do not apply"),
        ("simulate seir --until -1", "--until"),
        ("simulate seir --until 1e12", "limit"),
        ("models sidarte", "Did you mean sidarthe?"),
    ],
)
def test_bad_input_gives_status_2_and_the_mend(line, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run(line.split()) == 2
    captured = capsys.readouterr()
    assert words in captured.err
    assert captured.out == "" and not list(tmp_path.iterdir())


def test_a_refusal_leaves_an_existing_file_as_it_was(tmp_path):
    out = tmp_path / "laws.json"
    out.write_text("precious")
    assert run(["analyze", "seir", "--set", "gamma=0", "--set", "beta=1", "--out", str(out)]) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
