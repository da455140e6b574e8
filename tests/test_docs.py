"""The manual's examples run, its links lead somewhere, and everything public is documented."""

import dataclasses
import inspect
import json
import re
import runpy
import shlex
from pathlib import Path

import pytest
from typer.main import get_command

import sirph
from sirph.cli.main import application, run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```([\w-]+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMANDS = get_command(application()).commands


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch, capsys):
    """A shell-session block shows real output, with … for what is left out. A console block is not run."""
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        named = re.match(r"[#%] (\S+\.(?:sir|csv|tex|R))\n", code)
        if language == "python":
            exec(compile(code, page.name, "exec"), names)  # noqa: S102
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("sirph "):
                    assert run(shlex.split(line, comments=True)[1:]) == 0, f"{line}\n{capsys.readouterr().err}"
        elif language == "shell-session":
            for line, shown in re.findall(
                r"^\$ sirph (.*)\n((?:[^$\n].*\n|\n)*)", code.replace("\\\n", " "), re.MULTILINE
            ):
                capsys.readouterr()
                assert run(shlex.split(line)) == 0, f"{line}\n{capsys.readouterr().err}"
                printed = capsys.readouterr().out
                assert re.fullmatch(".*".join(map(re.escape, shown.split("…\n"))), printed, re.DOTALL), printed
        elif named:
            Path(named[1]).write_text(code if language == "sir" else code[named.end() :], encoding="utf-8")
        if language == "sir":
            assert sirph.parse(code).compartments


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    assert [
        link
        for link in re.findall(r"\]\((?!http|#)([^)#]+)", re.sub("`.*?`", "", text))
        if not (page.parent / link).exists()
    ] == []
    folders = "algebra|engine|theory|structure|solving|studies|views|model|tests|examples"
    for path, name in re.findall(rf"`((?:{folders})/[\w/]+\.py)(?:::(\w+))?`", text):
        source = text_of(path if path.startswith(("tests", "examples")) else f"src/sirph/{path}")
        assert not name or re.search(rf"(def|class) {name}\b", source), f"{path} has no {name}"


def test_the_notebook_prints_what_it_shows(capsys):
    names = {}
    for cell in json.loads(text_of("docs/first_model.ipynb"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)  # noqa: S102
            assert capsys.readouterr().out == "".join("".join(output.get("text", "")) for output in cell["outputs"])


def test_the_readme_and_the_site_list_every_page():
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in text_of("README.md")] == []
    assert [page.name for page in PAGES[2:] if f": {page.name}" not in text_of("mkdocs.yml")] == []


@pytest.mark.parametrize("name", sirph.__all__)
def test_every_public_name_and_argument_has_a_docstring(name):
    value = getattr(sirph, name)
    assert value.__doc__
    arguments = inspect.signature(value).parameters if inspect.isfunction(value) else []
    assert [word for word in arguments if not re.search(rf"^ +{word}: \S", value.__doc__, re.MULTILINE)] == []


@pytest.mark.parametrize("name", ["Bifurcations", "Comparison", "Fit", "Laws", "Plan", "Proofs", "Sensitivity"])
def test_every_key_of_a_result_is_in_the_manual(name):
    quoted = " ".join(word for page in PAGES for word in re.findall("`(.+?)`", BLOCK.sub("", text_of(page))))
    keys = [field.metadata.get("json") or field.name for field in dataclasses.fields(getattr(sirph, name))]
    assert [key for key in keys if not key.startswith("_") and not re.search(rf"\b{key}\b", quoted)] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_option_has_help_and_an_example(name):
    assert COMMANDS[name].help
    assert [option.name for option in COMMANDS[name].params if not option.help] == []
    assert any(f"sirph {name} " in text_of(page) for page in PAGES)


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_the_example_scripts_run(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models").mkdir()
    sirph.convert(sirph.load("seir"), "models/seir.xml")
    monkeypatch.setattr("sys.argv", [script.name, "models"])
    runpy.run_path(str(script), run_name="__main__")
    assert list(tmp_path.glob("*.png")) or "2.5" in capsys.readouterr().out
