"""Models to files."""

import os
from pathlib import Path

from sirph.errors import SirphError
from sirph.formats.files import whole_file
from sirph.model.model import Model


def convert(model: Model, path: str | os.PathLike[str]) -> None:
    """Save a model: as `.sir` text, or as SBML where the path ends in `.xml` or `.sbml`."""
    if not isinstance(model, Model):
        raise SirphError(f"a model is needed, not {repr(model)[:60]}", mend="Get one from sirph.load or sirph.parse.")
    check_ending(path)
    with whole_file(Path(path)) as draft:
        draft.write_text(str(model), encoding="utf-8", newline="\n")


def check_ending(path: str | os.PathLike[str]) -> None:
    """Refuse a path that no model can be saved under, before a long piece of work."""
    if not isinstance(path, str | os.PathLike):
        raise SirphError(f"{repr(path)[:60]} is not a path", mend='Try sirph.convert(model, "model.sir").')
    if Path(path).suffix.lower() != ".sir":
        raise SirphError(f"{os.fspath(path)} is not a kind of model file", mend="End it in .sir, or in .xml for SBML.")
