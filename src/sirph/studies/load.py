"""Models from files, from the catalog, and from text."""

import os
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from sirph.errors import Place, SirphError, did_you_mean
from sirph.formats.files import decode, read_bytes
from sirph.formats.foreign import refuse_documents
from sirph.formats.sbml.document import MAX_BYTES
from sirph.formats.sir.reader import Resolve
from sirph.formats.source import Source
from sirph.model.model import Model
from sirph.solving.reading import read_source

MAX_GROUPS = 1000


def catalog() -> dict[str, str]:
    """The text of each built-in model, by name."""
    entries = sorted(files("sirph").joinpath("catalog").iterdir(), key=lambda entry: entry.name)
    return {e.name.removesuffix(".sir"): e.read_text(encoding="utf-8") for e in entries if e.name.endswith(".sir")}


def load(
    source: str | os.PathLike[str],
    *,
    values: str | os.PathLike[str] | None = None,
    system: int | None = None,
    groups: Sequence[str] | None = None,
) -> Model:
    """The model in a file, or the catalog's model of that name. A file wins over a name.

    Args:
        source: The path of a file: `.sir`, LaTeX, Markdown, SBML, odin, Antimony or a Petri net in AMR JSON.
            Or a name that `sirph models` lists.
        values: The path of a table with a row for each name and its value.
        system: Which of a paper's systems of equations to read, from 1. By default the first.
        groups: The names of the groups, for equations that have an index.
    """
    return model_of(source_of(source, system, groups), values)


def parse(
    text: str,
    *,
    values: str | os.PathLike[str] | None = None,
    system: int | None = None,
    groups: Sequence[str] | None = None,
) -> Model:
    """The model that a text describes. Files that it names are relative to the working folder.

    Args:
        text: What a model's file would hold, such as equations pasted from a paper.
        values: The path of a table with a row for each name and its value.
        system: Which of a paper's systems of equations to read, from 1. By default the first.
        groups: The names of the groups, for equations that have an index.
    """
    if not isinstance(text, str):
        raise SirphError(f"{repr(text)[:60]} is not text", mend="For a file, use sirph.load.")
    return model_of(Source(text, "model", Path, *_checked(system, groups)), values)


def source_of(source: str | os.PathLike[str], system: int | None = None, groups: Sequence[str] | None = None) -> Source:
    _check_path(source)
    name, path = os.fspath(source), Path(source)
    if not os.path.isfile(path) and not os.path.dirname(name) and not path.suffix:
        models = catalog()
        if name.casefold() in models:
            return Source(models[name.casefold()], name.casefold(), Path, *_checked(system, groups))
        if not os.path.isdir(path):
            hint = f"Did you mean {name}.sir?" if os.path.isfile(f"{name}.sir") else did_you_mean(name, models)
            is_text = "->" in name or "=" in name
            mend = "For a model's text, use sirph.parse." if is_text else f"{hint} `sirph models` lists the catalog."
            raise SirphError(f"{name[:80]} is neither a file nor a model of the catalog", mend=mend.strip())
    return source_in(read_bytes(path, MAX_BYTES), name, path.parent.joinpath, system, groups)


def source_in(data: bytes, name: str, resolve: Resolve, system: int | None, groups: Sequence[str] | None) -> Source:
    if len(data) > MAX_BYTES:
        raise SirphError(f"this is larger than the limit of {MAX_BYTES / 1e6:g} MB", Place(name))
    refuse_documents(data, name)
    return Source(decode(data, name), name, resolve, *_checked(system, groups))


def model_of(source: Source, values: str | os.PathLike[str] | None = None) -> Model:
    model = read_source(source)
    if values is None:
        return model
    from sirph.formats.value_tables import read_values

    _check_path(values)
    return model.set(read_values(Path(values), model))


def _check_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise SirphError(f"{repr(path)[:60]} is not a path or a name", mend='Try sirph.load("sir").')


def _checked(system: object, groups: object) -> tuple[int | None, tuple[str, ...]]:
    if system is not None and not (isinstance(system, int) and system > 0):
        raise SirphError(f"system is {system!r}", mend="Count the systems from 1.")
    labels = tuple(map(str, groups)) if isinstance(groups, Sequence) and not isinstance(groups, str) else ()
    if groups is not None and not 0 < len(set(labels) - {""}) == len(labels) <= MAX_GROUPS:
        mend = f"Give from 1 to {MAX_GROUPS:,} different names, such as young and old."
        raise SirphError(f"the groups are {repr(groups)[:60]}", mend=mend)
    return system, labels
