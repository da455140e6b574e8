"""Adds a short R0 and the critical levels: by their written form, and where that is worth its time by exact algebra."""

from dataclasses import replace

import numpy as np

from sirph.algebra.expr import ONE, Expr, walk, written_size
from sirph.solving.case import Case
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Quantity
from sirph.theory.formulas.abbreviations import abbreviated, is_brief
from sirph.theory.formulas.critical import crossing, isolated
from sirph.theory.formulas.reproduction import Splitting, has_minus
from sirph.theory.formulas.states import State
from sirph.theory.formulas.vocabulary import Vocabulary

_SMALL, _LARGEST, _MOST_CLASSES, _MOST_PARAMETERS = 40, 2000, 24, 40


def with_printable(laws: Laws, case: Case, splitting: Splitting, free: State) -> Laws:
    scenario, formula, vocabulary = case.scenario, laws.R0._formula, splitting.vocabulary
    short, names = abbreviated(formula, splitting) if formula and not is_brief(formula) else (formula, {})
    laws = replace(laws, R0=replace(laws.R0, _short=short), _abbreviations=names)
    # With one susceptible class and no endemic state, R0 is a sum over routes already.
    is_plain = len(scenario.roles.susceptible) == 1 and not scenario.roles.replenished
    is_enough = is_plain and formula and written_size(formula) > _SMALL and not has_minus(formula)
    if not is_enough and len(scenario.system.states) <= _MOST_CLASSES and not scenario.folded.stays:
        from sirph.studies.analyze.short_formulas import with_short_formulas

        laws = with_short_formulas(laws, case, vocabulary, free)
    if laws.R0._formula is None or written_size(laws.R0._formula) > _LARGEST:
        return laws
    levels = _levels(laws.R0._formula, case, vocabulary, laws.critical_levels or {})
    return replace(laws, critical_levels=levels or None)


def _levels(formula: Expr, case: Case, vocabulary: Vocabulary, known: dict[str, Quantity]) -> dict[str, Quantity]:
    """For the parameters that exact algebra has left."""
    system, values = vocabulary.system, vocabulary.values
    R0, *rates = system.inline([formula, *(transfer.rate for transfer in system.transfers)])
    shares = {node.args[1] for node in walk(rates) if node.op == "sub" and node.args[0] is ONE}
    found = {}
    for name in [name for name in system.inputs if name in R0.names and "(" not in name][:_MOST_PARAMETERS]:
        level = known.get(name)
        if level is None:
            highest = 1.0 if system.inputs[name] in shares else np.inf
            value = crossing(R0, name, values, highest) if not case.missing and values[name] > 0 else None
            level = Quantity(value, _formula=isolated(R0, name))
        if level.value is not None or level._formula:
            found[name] = level
    return found
