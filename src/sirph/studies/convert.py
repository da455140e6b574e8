"""Models to files."""

import os
from pathlib import Path

from sirph.errors import SirphError
from sirph.formats.files import whole_file
from sirph.formats.sbml.writer import sbml_text
from sirph.model.model import Model
from sirph.solving.reading import read_text
from sirph.structure.expansion import spelt_out
from sirph.structure.scenario import prepare
from sirph.structure.validity import check_values

_ENDINGS = (".sir", ".xml", ".sbml")


def convert(model: Model, path: str | os.PathLike[str]) -> None:
    """Save a model: as text where the path ends in `.sir`, as SBML where it ends in `.xml` or `.sbml`.

    SBML knows no groups or dwell times, so there each group and each hidden phase is a species of its own.

    Args:
        model: The model to save.
        path: The file to write. One that is there already is replaced.
    """
    if not isinstance(model, Model):
        raise SirphError(f"a model is needed, not {repr(model)[:60]}", mend="Get one from sirph.load or sirph.parse.")
    check_ending(path)
    text = as_sir(model) if Path(path).suffix.lower() == ".sir" else _as_sbml(model)
    with whole_file(Path(path)) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def check_ending(path: str | os.PathLike[str]) -> None:
    """Refuse a path that no model can be saved under, before a long piece of work."""
    if not isinstance(path, str | os.PathLike):
        raise SirphError(f"{repr(path)[:60]} is not a path", mend='Try sirph.convert(model, "model.sir").')
    if Path(path).suffix.lower() not in _ENDINGS:
        mend = "End it in .sir, or in .xml for SBML. For the equations as LaTeX, use sirph analyze --latex."
        raise SirphError(f"{os.fspath(path)} is not a kind of model file", mend=mend)


def as_sir(model: Model) -> str:
    """The text is read back first, since a large table or an SBML file may pass the limits of the language."""
    text = str(model)
    try:
        read_text(text, "the text", Path)
    except SirphError as error:
        raise SirphError(f"{model.name} cannot be saved as .sir: {error.cause}", mend=error.mend) from None
    return text


def _as_sbml(model: Model) -> str:
    """Values are checked first, since whoever reads the file will take it as written."""
    scenario = prepare(model)
    check_values(scenario)
    return sbml_text(spelt_out(scenario))
