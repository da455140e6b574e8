"""A text of any format as a model, completed where a paper left out an equation."""

import re

import numpy as np

from sirph.errors import Place, SirphError, quietly, warn
from sirph.formats.sbml.document import is_xml, open_document
from sirph.formats.sir.reader import Resolve, read_sir
from sirph.formats.source import ANTIMONY, FORMATS, LATEX, Format, Source, kept_open
from sirph.model.model import Model
from sirph.structure.remainders import completed
from sirph.structure.scenario import prepare
from sirph.structure.validity import check_values

_FLOW = re.compile(r"^[ \w\[\]]*-> *[^;\n]*(:|after )", re.MULTILINE)
_TRIAL_TIMES = np.concatenate([np.arange(400.0), np.geomspace(400, 1e4, 100)])


def read_text(text: str, name: str, resolve: Resolve) -> Model:
    return read_source(Source(text, name, resolve))


def read_source(source: Source) -> Model:
    """Faults of form are refused here. Faults of value wait for a verb, since `set` may yet mend them."""
    model, kind = _as_written(source)
    if (source.system or source.groups) and not (kind and kind.has_options):
        cause = "only LaTeX and odin take a choice of system or of groups"
        raise SirphError(cause, Place(source.name), "Leave it out.")
    try:
        return completed(model)
    except SirphError as error:
        if kind is not LATEX or not error.cause.startswith("N is in doubt"):
            raise
        # A paper is not the user's to edit, so N waits for --set.
        warn(f"{error.cause}. It is read as a constant; --set can give it a number or a sum.", error.place)
        return completed(kept_open(model, ["N"]))


def _as_written(source: Source) -> tuple[Model, Format | None]:
    """A text that reads as `.sir` is never taken for another format, unless its ending and its content agree."""
    named = next((kind for kind in FORMATS if kind.names(source)), None)
    if named and (named is ANTIMONY or named.shows_in(source)):  # Antimony's rate rules look like .sir
        return named.read(source), named
    if is_xml(source.text) and ("<sbml" in source.text or not LATEX.shows_in(source)):
        return _read_sbml(source), None
    try:
        return read_sir(source.text, source.name, source.resolve), None
    except SirphError:
        shown = (kind for kind in FORMATS if not _FLOW.search(source.text) and kind.shows_in(source))
        if (kind := next(shown, named)) is None:
            raise
    return kind.read(source), kind


def _read_sbml(source: Source) -> Model:
    """SBML is taken as written: as flows if they pass the checks of written flows, and otherwise as equations."""
    document = open_document(source.text, source.name, source.resolve)
    from sirph.formats.sbml.reader import read_sbml

    *as_flows, as_equations = read_sbml(document)
    return next(filter(_passes_checks, as_flows), as_equations)


def _passes_checks(model: Model) -> bool:
    with quietly():
        try:
            check_values(prepare(model), _TRIAL_TIMES)
        except SirphError:
            return False
    return True
