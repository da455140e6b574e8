"""Adds the formulas that a paper would print. Each is shown only if the model's own numbers bear it out."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from sirph.algebra.evaluate import evaluate, evaluate_all
from sirph.algebra.expr import Expr, written_size
from sirph.algebra.text import to_text
from sirph.solving.case import Case
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Quantity
from sirph.theory.formulas.abbreviations import is_brief
from sirph.theory.formulas.reproduction import has_minus
from sirph.theory.formulas.short import ShortFormulas
from sirph.theory.formulas.states import State
from sirph.theory.formulas.vocabulary import Vocabulary
from sirph.theory.proofs.functions import UnknownFunction
from sirph.theory.proofs.reading import written_system
from sirph.theory.proofs.search.quotients import NotRational, OutOfWork
from sirph.theory.proofs.search.solutions import NotFound

Found = TypeVar("Found")
_LONGEST = 20_000


def _attempt(work: Callable[[], Found]) -> Found | None:
    try:
        return work()
    except (NotFound, NotRational, OutOfWork, OverflowError, UnknownFunction):
        return None


def with_short_formulas(laws: Laws, case: Case, vocabulary: Vocabulary, free: State) -> Laws:
    scenario, formula = case.scenario, laws.R0._formula

    def prepared() -> tuple[ShortFormulas, Expr | None]:
        written = written_system(scenario, (), in_fractions=case.approximation == "scaled", at_first=True)
        short = ShortFormulas(written, vocabulary, free)
        return short, short.R0

    short, R0 = _attempt(prepared) or (None, None)
    if short is None or R0 is None or not vocabulary.checked(whole := short.spelt_out(R0), laws.R0.value):
        return laws
    formula = formula or whole
    # A value of 1 may hide a factor, so the two must also agree elsewhere.
    pair = scenario.folded.inline([formula, whole])
    used = sorted(pair[0].names | pair[1].names)
    other = {name: vocabulary.values[name] * (1 - 0.01 * (k + 1) / len(used)) for k, name in enumerate(used)}
    if not np.isclose(evaluate(pair[0], other), evaluate(pair[1], other), rtol=1e-8, atol=0, equal_nan=True):
        return laws
    if has_minus(formula) and not has_minus(whole) and written_size(whole) < 2 * written_size(formula):
        formulas = {name: whole if own is formula else own for name, own in laws._formulas.items()}
        laws, formula = replace(laws, _formulas=formulas), whole
    is_shorter = not is_brief(formula) and written_size(R0) < written_size(formula)
    is_shorter |= any(not short.starts[name].names for name in short.abbreviations([R0]).keys() & short.starts.keys())
    laws = replace(laws, R0=replace(laws.R0, _formula=formula, _short=R0 if is_shorter else formula))
    if len(short.linear.spectrum) == 1:
        laws = replace(laws, critical_levels=_attempt(lambda: _critical_levels(short, vocabulary, whole)) or None)
    if laws.equilibria and case.endemic is not None and case.is_steady and (endemic := _attempt(short.endemic)):
        laws = _with_endemic(laws, case, short, vocabulary, endemic)
    shown = [laws.R0._short or R0, *laws._formulas.get("endemic_short", {}).values()]
    names = short.abbreviations(shown)
    if short.notation.R0.name in names and laws.R0._short:
        names[short.notation.R0.name] = laws.R0._short
    return replace(laws, _abbreviations=short.subject.namer.needed(shown, names))


def _critical_levels(short: ShortFormulas, vocabulary: Vocabulary, R0: Expr) -> dict[str, Quantity]:
    """A value is given where it is admissible, and does bring R0 to 1."""
    found, values = {}, vocabulary.values
    for name, level in short.critical_levels().items():
        formula = short.spelt_out(level)
        value = float(evaluate(formula, values))
        there = {**dict.fromkeys(short.subject.inputs, 1.0), **{n: x for n, x in values.items() if x}, name: value}
        is_reached = np.isclose(evaluate(R0, values | {name: value}), 1, rtol=1e-7, atol=0)
        assumed = (label for label in short.subject.assumed if name in short.spelt_out(label).names)
        is_admissible = value > 0 and all(short.subject.value(label, there) >= 0 for label in assumed)
        found[name] = Quantity(value if is_reached and is_admissible else None, _formula=formula)
    return found


def _with_endemic(laws: Laws, case: Case, short: ShortFormulas, vocabulary: Vocabulary, endemic: State) -> Laws:
    """The formulas must give an equilibrium at the model's values, be it a negative one."""
    whole = {name: short.spelt_out(formula) for name, formula in endemic.items()}
    names = list((laws.equilibria or [])[0].state)
    if not {*names} <= whole.keys() or any(not x.names <= vocabulary.values.keys() for x in whole.values()):
        return laws
    at = vocabulary.values | dict(zip(whole, evaluate_all(list(whole.values()), vocabulary.values), strict=True))
    system, transfers = vocabulary.system, vocabulary.transfers
    at = dict.fromkeys(system.compartments, 0.0) | at
    gains, losses = (
        evaluate_all([side[n] for n in names], at) for side in (system.gains(transfers), system.losses(transfers))
    )
    scale = np.max(np.abs([gains, losses]))
    is_complex = any(np.isnan(at[name]) for name in names) and any(
        "sqrt" in to_text(x) for x in short.abbreviations(list(endemic.values())).values()
    )
    if not is_complex and not np.allclose(gains, losses, rtol=1e-7, atol=1e-10 * scale):
        return laws
    earlier = {} if vocabulary.assumed_zero else laws._formulas.get("endemic") or {}
    own = {name: x if (x := earlier.get(name)) and not to_text(x).startswith("-") else whole[name] for name in names}
    briefest = {name: min(own[name], endemic[name], key=written_size) for name in names}
    formulas = {"endemic_short": briefest}
    if all(written_size(formula) <= _LONGEST for formula in own.values()):
        formulas["endemic"] = own
    return replace(laws, _formulas=laws._formulas | formulas)
