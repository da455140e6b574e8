"""The public names have types that tools can read, and docstrings that explain every argument."""

import inspect
import re
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import sirph

ROOT = Path(__file__).parent.parent
PUBLIC = {name: getattr(sirph, name) for name in sirph.__all__}
VERBS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}
# Of a model's methods, only `set` is public.
FUNCTIONS = {**VERBS, "Model.set": sirph.Model.set} | {
    f"{name}.{method}": function
    for name, value in PUBLIC.items()
    if inspect.isclass(value) and name != "Model"
    for method, function in inspect.getmembers(value, lambda m: inspect.isfunction(m) or inspect.ismethod(m))
    if not method.startswith("_")
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_documented(name):
    section = inspect.getdoc(FUNCTIONS[name]).partition("\nArgs:\n")[2].partition("\n\n")[0]
    documented = re.findall(r"^    \**(\w+): \S", section, re.MULTILINE)
    assert set(documented) == set(inspect.signature(FUNCTIONS[name]).parameters) - {"self"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_type_hints_resolve(name):
    arguments = set(inspect.signature(FUNCTIONS[name]).parameters) - {"self"}
    assert set(typing.get_type_hints(FUNCTIONS[name])) == {*arguments, "return"}


@pytest.mark.parametrize("name", VERBS)
def test_the_class_of_a_result_is_exported(name):
    result = typing.get_type_hints(VERBS[name])["return"]
    assert not result.__module__.startswith("sirph.") or PUBLIC[result.__name__] is result


def test_a_type_checker_accepts_the_readme_and_rejects_a_misspelt_verb(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api")
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    (tmp_path / "use.py").write_text(f"{example}kept: sirph.Laws = laws\nsirph.__version__.split()\nsirph.analyse\n")
    monkeypatch.setenv("MYPYPATH", str(ROOT / "src"))
    monkeypatch.chdir(tmp_path)
    report, _, _ = api.run(["use.py", "--follow-imports=silent", "--no-site-packages", "--no-error-summary"])
    [complaint] = report.splitlines()
    assert 'has no attribute "analyse"' in complaint


def test_importing_the_package_loads_no_library():
    script = "import sys, sirph; print([name for name in ('numpy', 'sirph.errors') if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


def test_the_citation_has_the_version():
    assert f"\nversion: {sirph.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
