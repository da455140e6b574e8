"""The manual's examples run, its links lead somewhere, and its references name everything public."""

import inspect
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
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch, capsys):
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


def test_the_readme_shows_real_output(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = dict(reversed(BLOCK.findall(text_of("README.md"))))
    command, *shown = blocks["console"].splitlines()
    Path(command.split()[-1]).write_text(blocks["sir"], encoding="utf-8")
    assert run(command.split()[2:]) == 0
    # The last line is a rounding error, which depends on the processor.
    assert capsys.readouterr().out.splitlines()[:-1] == shown[:-1]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in text_of("README.md")] == []


@pytest.mark.parametrize("name", sirph.__all__)
def test_every_public_name_and_keyword_is_in_the_reference(name):
    value, reference = getattr(sirph, name), text_of("docs/python.md")
    assert value.__doc__
    [line] = [line for line in reference.splitlines() if re.match(rf"\| `{name}[`(]", line)]
    keywords = inspect.signature(value).parameters if inspect.isfunction(value) else []
    assert [keyword for keyword in keywords if not re.search(rf"\b{keyword}\b", line)] == []


@pytest.mark.parametrize("name", get_command(application()).commands)
def test_every_command_and_option_is_in_the_reference(name):
    reference = text_of("docs/commands.md")
    [line] = [line for line in reference.splitlines() if line.startswith(f"| `sirph {name}")]
    options = [p.opts[0] for p in get_command(application()).commands[name].params if p.opts[0].startswith("--")]
    assert [
        option for option in options if not re.search(rf"{option}\b", line + " --set --out --values --system --groups")
    ] == []


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_the_example_scripts_run(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models").mkdir()
    sirph.convert(sirph.load("seir"), "models/seir.xml")
    monkeypatch.setattr("sys.argv", [script.name, "models"])
    runpy.run_path(str(script), run_name="__main__")
    assert list(tmp_path.glob("*.png")) or "2.5" in capsys.readouterr().out
