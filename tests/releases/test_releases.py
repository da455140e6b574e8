"""What a release offered keeps working, and the files that it saved keep opening. Each folder here is one release."""

import csv
import inspect
import io
import json
from pathlib import Path

import pytest
from typer.main import get_command

import sirph
from sirph.cli.main import application, run

RELEASES = {path.parent: json.loads(path.read_bytes()) for path in Path(__file__).parent.glob("*/offered.json")}


def offered(kind):
    return [
        pytest.param(folder, name, value, id=f"{folder.name}-{name}")
        for folder, release in RELEASES.items()
        for name, value in release[kind].items()
    ]


@pytest.mark.parametrize(("folder", "file", "state"), offered("state_at_120"))
def test_a_saved_model_gives_the_numbers_that_it_gave(folder, file, state, capsys):
    if file.endswith(".xml"):
        pytest.importorskip("libsbml")
    assert run(["simulate", str(folder / file), "--until", "120", "--every", "120"]) == 0
    *_, last = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert {name: float(last[name]) for name in state} == pytest.approx(state, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(("folder", "name", "arguments"), offered("arguments"))
def test_a_function_takes_the_arguments_that_it_took(folder, name, arguments):
    """`model at 0` is positional, and `seed=` has a default."""
    function = getattr(sirph, name)
    if arguments:
        positional = [argument.split()[0] for argument in arguments if " at " in argument]
        keywords = [argument for argument in arguments if " at " not in argument]
        signature = inspect.signature(function)
        assert list(signature.parameters)[: len(positional)] == positional
        signature.bind(*positional, **{keyword.rstrip("="): None for keyword in keywords})
        signature.bind(*positional, **{keyword: None for keyword in keywords if not keyword.endswith("=")})


@pytest.mark.parametrize(("folder", "name", "attributes"), offered("attributes"))
def test_a_result_has_the_attributes_that_it_had(folder, name, attributes):
    result = getattr(sirph, name)
    assert set(attributes) <= {*dir(result), *result.__dataclass_fields__}


@pytest.mark.parametrize(("folder", "name", "options"), offered("options"))
def test_a_command_has_the_options_that_it_had(folder, name, options):
    parameters = get_command(application()).commands[name].params
    assert set(options) <= {option for p in parameters for option in (*p.opts, *p.secondary_opts)}
