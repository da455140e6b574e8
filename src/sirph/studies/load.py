"""Models from files, from the catalog, and from text."""

import os
import warnings
from importlib.resources import files
from pathlib import Path

import numpy as np

from sirph.errors import SirphError, SirphWarning, did_you_mean
from sirph.formats.files import decode, read_bytes
from sirph.formats.sbml.document import MAX_BYTES, is_xml, open_document
from sirph.formats.sir.reader import Resolve, read_sir
from sirph.model.model import Model
from sirph.model.remainders import with_named_remainders, with_remainders
from sirph.structure.lowering.draft import draft
from sirph.structure.roles import find_roles
from sirph.structure.scenario import prepare
from sirph.structure.validity import check_values

_TRIAL_TIMES = np.concatenate([np.arange(400.0), np.geomspace(400, 1e4, 100)])


def catalog() -> dict[str, str]:
    """The text of each built-in model, by name."""
    entries = sorted(files("sirph").joinpath("catalog").iterdir(), key=lambda entry: entry.name)
    return {e.name.removesuffix(".sir"): e.read_text(encoding="utf-8") for e in entries if e.name.endswith(".sir")}


def load(source: str | os.PathLike[str]) -> Model:
    """The model in a `.sir` or SBML file, or the catalog's model of that name. A file wins over a name."""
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
    """The model that a `.sir` or SBML text describes. `file()` is relative to the working folder."""
    if not isinstance(text, str):
        raise SirphError(f"{repr(text)[:60]} is not text", mend="For a file, use sirph.load.")
    return read_text(text, "model", Path)


def read_text(text: str, name: str, resolve: Resolve) -> Model:
    """Faults of form are refused here. Faults of value wait for a verb, since `set` may yet mend them."""
    model = _read_sbml(text, name) if is_xml(text) else read_sir(text, name, resolve)
    draft(model.form)
    return model if model.flows else _completed(model)


def _completed(model: Model) -> Model:
    """Papers often leave out the equation of the susceptible or the removed, as what remains of the population."""
    system = draft(model.form)
    lacks_removed = _has_epidemic(model)
    if lacks_removed and (find_roles(system, model.infected).replenished or all(t.target for t in system.transfers)):
        return model
    named = model if lacks_removed else with_named_remainders(model)
    names = [name for name in named.defined if not name.endswith("(0)")]
    completed = with_remainders(named, names, removed=lacks_removed)
    try:
        return completed if completed is not named and _has_epidemic(completed) else model
    except SirphError:
        return model


def _has_epidemic(model: Model) -> bool:
    """Whether there are infected classes, and a way out of them."""
    system = draft(model.form)
    roles = find_roles(system, model.infected)
    return bool(roles.susceptible) and any(transfer.leaves in roles.infected for transfer in system.transfers)


def _read_sbml(text: str, name: str) -> Model:
    """SBML is taken as written: as flows if they pass the checks of written flows, and otherwise as equations."""
    document = open_document(text, name)
    from sirph.formats.sbml.reader import read_sbml

    *as_flows, as_equations = read_sbml(document)
    return next(filter(_passes_checks, as_flows), as_equations)


def _passes_checks(model: Model) -> bool:
    with warnings.catch_warnings(action="ignore", category=SirphWarning):
        try:
            check_values(prepare(model), _TRIAL_TIMES)
        except SirphError:
            return False
    return True
