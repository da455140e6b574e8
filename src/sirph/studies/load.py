"""Models from files, from the catalog, and from text."""

import os
from importlib.resources import files
from pathlib import Path

from sirph.errors import SirphError, did_you_mean
from sirph.formats.files import decode, read_bytes
from sirph.formats.sbml.document import MAX_BYTES
from sirph.model.model import Model
from sirph.solving.reading import read_text


def catalog() -> dict[str, str]:
    """The text of each built-in model, by name."""
    entries = sorted(files("sirph").joinpath("catalog").iterdir(), key=lambda entry: entry.name)
    return {e.name.removesuffix(".sir"): e.read_text(encoding="utf-8") for e in entries if e.name.endswith(".sir")}


def load(source: str | os.PathLike[str]) -> Model:
    """The model in a `.sir` or SBML file, or the catalog's model of that name. A file wins over a name.

    Args:
        source: The path of a file, or a name that `sirph models` lists.
    """
    if not isinstance(source, str | os.PathLike):
        raise SirphError(f"{repr(source)[:60]} is not a path or a name", mend='Try sirph.load("sir").')
    name, path = os.fspath(source), Path(source)
    if not os.path.isfile(path) and not os.path.dirname(name) and not path.suffix:
        models = catalog()
        if name.casefold() in models:
            return read_text(models[name.casefold()], name.casefold(), Path)
        if not os.path.isdir(path):
            hint = f"Did you mean {name}.sir?" if os.path.isfile(f"{name}.sir") else did_you_mean(name, models)
            mend = (
                "For a model's text, use sirph.parse." if "->" in name else f"{hint} `sirph models` lists the catalog."
            )
            raise SirphError(f"{name[:80]} is neither a file nor a model of the catalog", mend=mend.strip())
    text = decode(read_bytes(path, MAX_BYTES), name)
    return read_text(text, name, path.parent.joinpath)


def parse(text: str) -> Model:
    """The model that a `.sir` or SBML text describes. `file()` is relative to the working folder.

    Args:
        text: What a model's file would hold.
    """
    if not isinstance(text, str):
        raise SirphError(f"{repr(text)[:60]} is not text", mend="For a file, use sirph.load.")
    return read_text(text, "model", Path)
