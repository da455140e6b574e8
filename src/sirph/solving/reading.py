"""A text of any format as a model, completed where a paper left out an equation."""

import warnings

import numpy as np

from sirph.errors import SirphError, SirphWarning
from sirph.formats.sbml.document import is_xml, open_document
from sirph.formats.sir.reader import Resolve, read_sir
from sirph.model.model import Model
from sirph.model.remainders import with_named_remainders, with_remainders
from sirph.structure.lowering.draft import draft
from sirph.structure.roles import find_roles
from sirph.structure.scenario import prepare
from sirph.structure.validity import check_values

_TRIAL_TIMES = np.concatenate([np.arange(400.0), np.geomspace(400, 1e4, 100)])


def read_text(text: str, name: str, resolve: Resolve) -> Model:
    """Faults of form are refused here. Faults of value wait for a verb, since `set` may yet mend them."""
    read = next((read for recognises, read in _FORMATS if recognises(text)), read_sir)
    model = read(text, name, resolve)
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


def _read_sbml(text: str, name: str, _: Resolve) -> Model:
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


# How each format is told from its text, and its reader. The first that fits is taken, and any other text is `.sir`.
_FORMATS = [(is_xml, _read_sbml)]
