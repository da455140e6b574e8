"""Adds the formulas to the numbers. Each is shown only if it gives the number that was found without it."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ZERO, Expr, build, symbol, total
from sirph.algebra.factoring import TooLarge
from sirph.errors import listing
from sirph.solving.case import Case
from sirph.studies.analyze.group_formulas import grouped_formula
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Quantity
from sirph.studies.analyze.printable import with_printable
from sirph.studies.analyze.strains import by_strain
from sirph.theory.equilibria.disease_free import DiseaseFree, disease_free
from sirph.theory.final_size.relation import person_time
from sirph.theory.formulas import consequences
from sirph.theory.formulas.abbreviations import turned
from sirph.theory.formulas.conditions import conditions
from sirph.theory.formulas.reproduction import Splitting
from sirph.theory.formulas.states import Balance, State, all_susceptible, amounts
from sirph.theory.formulas.vocabulary import Vocabulary
from sirph.theory.reproduction.unvaccinated import Unvaccinated
from sirph.theory.reproduction.vaccination import at_level

_MOST_CLASSES = 300


def with_formulas(laws: Laws, case: Case) -> Laws:
    scenario = case.scenario
    if scenario.system.groups and laws.R0.value and (formula := grouped_formula(case, laws.R0.value, _R0_formula)):
        case.aside("A number in the formula of R0 comes from the values by group, and changes with them.")
        return replace(laws, R0=replace(laws.R0, _formula=formula))
    if scenario.system.groups or len(scenario.roles.infected) > _MOST_CLASSES:
        case.aside("With these groups, or hundreds of classes, R0 has no formula: it is the spectral radius of K.")
        return laws
    vocabulary = Vocabulary(scenario, case.missing)
    state = _disease_free(vocabulary, case.disease_free) if laws.R0.value is not None else None
    splitting = Splitting(vocabulary, state) if state else None
    R0 = vocabulary.checked(splitting.radius, laws.R0.value) if splitting else None
    laws = replace(laws, R0=replace(laws.R0, _formula=R0))
    if state and splitting and R0 and laws.R0.value:
        laws = _with_thresholds(laws, case, splitting, R0)
        if len(splitting.classes) <= consequences.MAX_CLASSES and splitting.is_rank_one:
            with suppress(TooLarge):
                laws = _with_rank_one(laws, case, splitting, state)
    if case.structure.kind == "open" and not laws._is_aperiodic:
        laws = _with_equilibria(laws, case, vocabulary, state)
    if case.sirv and laws.invariant:
        s, i = (symbol(names[0]) for names in (scenario.roles.susceptible, scenario.roles.infected))
        formula = case.sirv.formula(
            s, i, [vocabulary.algebra.tidy(vocabulary.in_names(rate)) for rate in case.sirv.rates]
        )
        laws = replace(laws, invariant=replace(laws.invariant, _formula=formula))
    if state and splitting and laws.R0.value is not None:
        laws = replace(laws, strains=by_strain(case, splitting, state))
        laws = with_printable(laws, case, splitting, state)
    if laws.R0.value is not None and (R0 := laws.R0._formula) is None:
        case.note("R0 has no formula within the bound on size, or none at all; --matrices shows what it comes from.")
    if R0 and "N" in R0.names and "N" not in (*scenario.model.defined, *scenario.system.inputs):
        case.note("N stands for the whole population" + ("." if case.missing else f", {vocabulary.values['N']:.10g}."))
    if state and R0 and (needed := conditions(state.values(), vocabulary)) and case.structure.kind == "open":
        case.note(f"The formulas are those of the disease-free state that exists where {listing(needed)}.")
    if vocabulary.assumed_zero:
        case.note(f"Some formulas leave out {listing(sorted(vocabulary.assumed_zero))}, and hold only while that is 0.")
    return laws


def _R0_formula(case: Case) -> Expr | None:
    vocabulary = Vocabulary(case.scenario, case.missing)
    state = _disease_free(vocabulary, case.disease_free) if case.scenario.roles.infected else None
    generation = case.generation if state else None
    return vocabulary.checked(Splitting(vocabulary, state).radius, generation.radius) if state and generation else None


def _disease_free(vocabulary: Vocabulary, free: DiseaseFree) -> State | None:
    if free.state is None:
        return None
    if not vocabulary.scenario.roles.replenished:
        return all_susceptible(vocabulary, free.state)
    at = amounts(vocabulary, free.state)
    found = Balance(vocabulary, free.totals, [name for name, value in at.items() if not value]).solution(at)
    # With no births, immunity that only some lose leaves any number susceptible.
    is_closed = all(t.leaves or t.enters not in vocabulary.system.people for t in vocabulary.system.transfers)
    return found or (all_susceptible(vocabulary, free.state) if is_closed else None)


def _more(laws: Laws, **formulas: Any) -> Laws:
    return replace(laws, _formulas=laws._formulas | {name: formula for name, formula in formulas.items() if formula})


def _with_thresholds(laws: Laws, case: Case, splitting: Splitting, R0: Expr) -> Laws:
    vocabulary, unvaccinated = splitting.vocabulary, case.unvaccinated
    if len(splitting.classes) <= consequences.MAX_CLASSES:
        laws = _more(laws, F=_by_row(splitting.F), V=_by_row(splitting.V))
    if unvaccinated is None:
        return laws
    formula = R0 if unvaccinated.scenario is case.scenario else _naive(unvaccinated, case, laws.R0_naive)
    is_usual = len(splitting.classes) <= consequences.MAX_CLASSES and splitting.is_proportional
    if formula is None or laws.herd_immunity is None or not is_usual:
        return _more(laws, R0_naive=formula)
    threshold = formula.args[1] / formula.args[0] if formula.op == "div" else 1 / formula
    herd = vocabulary.checked(build("max", ZERO, 1 - threshold), laws.herd_immunity)
    return _more(laws, R0_naive=formula, herd_immunity=herd)


def _by_row(entries: dict[tuple[str, str], Expr]) -> dict[str, dict[str, Expr]]:
    return {row: {b: value for (a, b), value in entries.items() if a == row} for row, _ in entries}


def _naive(unvaccinated: Unvaccinated, case: Case, value: float | None) -> Expr | None:
    vocabulary = Vocabulary(unvaccinated.scenario, case.missing)
    state = _disease_free(vocabulary, unvaccinated.disease_free)
    return vocabulary.checked(Splitting(vocabulary, state).radius, value) if state else None


def _with_rank_one(laws: Laws, case: Case, splitting: Splitting, state: State) -> Laws:
    checked, shares = splitting.vocabulary.checked, laws.R0.shares or {}
    shares = {n: replace(part, _formula=checked(splitting.contribution(n), part.value)) for n, part in shares.items()}
    stays, weights = consequences.stays(splitting), consequences.weights(splitting)
    mean = laws.generation_time.mean if laws.generation_time else None
    laws = _more(
        replace(laws, R0=replace(laws.R0, shares=shares, routes=_routes(splitting, laws.R0.value))),
        growth_rate=checked(consequences.growth_rate(splitting, list(weights)), laws.growth_rate),
        generation_time=checked(consequences.generation_time(splitting, stays, weights), mean),
    )
    Y = _combination(laws, case, splitting, weights)
    if laws.lyapunov:
        laws = replace(laws, lyapunov=replace(laws.lyapunov, _formula=Y))
    if laws.Y is None or case.form is None:
        return laws
    laws = replace(laws, Y=replace(laws.Y, _formula=Y))
    if len(case.form.s) > 1:
        return laws
    spent = person_time(case.form, case.form.alpha[0] / case.form.entering[0])
    times = case.layout.by_compartment(case.spread(case.form.i, spent), splitting.classes)
    laws = _more(
        laws,
        stays=_all_checked(splitting.vocabulary, stays, times),
        outcomes=_all_checked(splitting.vocabulary, consequences.outcomes(splitting), laws.outcomes or {}),
    )
    return _with_orbit(laws, case, splitting, Y, state) if Y else laws


def _routes(splitting: Splitting, R0: float | None) -> dict[str, Quantity] | None:
    formulas, values = splitting.by_route(), splitting.vocabulary.values
    if not splitting.vocabulary.checked(total(formulas.values()), R0):
        return None
    return {name: Quantity(float(evaluate(formula, values)), _formula=formula) for name, formula in formulas.items()}


def _all_checked(vocabulary: Vocabulary, formulas: dict[str, Expr], values: dict[str, float]) -> dict[str, Expr]:
    return {name: formula for name, formula in formulas.items() if vocabulary.checked(formula, values.get(name))}


def _combination(laws: Laws, case: Case, splitting: Splitting, weights: dict[str, Expr]) -> Expr | None:
    numbers = laws.Y.weights if laws.Y else laws.lyapunov.weights if laws.lyapunov else None
    if numbers is None or case.generation is None:
        return None
    worth = case.spread(case.generation.positions, case.generation.worth)
    uneven = [name for name in splitting.classes if np.ptp(own := worth[case.layout.of([name])]) > 1e-12 * own.max()]
    if uneven:
        case.aside(
            f"The weight of {listing(uneven)} is that of someone who has just entered; it changes with the stay."
        )
        return None
    return (
        consequences.combination(weights) if _all_checked(splitting.vocabulary, weights, numbers) == weights else None
    )


def _with_orbit(laws: Laws, case: Case, splitting: Splitting, Y: Expr, state: State) -> Laws:
    if laws.invariant is None:
        return laws
    vocabulary, found = (
        splitting.vocabulary,
        consequences.orbit(splitting, Y, state[case.scenario.roles.susceptible[0]]),
    )
    invariant = vocabulary.checked(found["invariant"], laws.invariant.value, **amounts(vocabulary, case.start))
    if invariant is None:
        return laws
    peak = found["Y_peak"] if case.missing else vocabulary.checked(found["Y_peak"], laws.Y.peak if laws.Y else None)
    laws = replace(laws, invariant=replace(laws.invariant, _formula=invariant), _final_size=found["final_susceptible"])
    return _more(laws, Y_peak=peak)


def _with_equilibria(laws: Laws, case: Case, vocabulary: Vocabulary, state: State | None) -> Laws:
    if state is None or not laws.equilibria or case.endemic is None:
        return laws
    shown, last = laws.equilibria[0].state, laws.equilibria[-1].state
    laws = _more(laws, disease_free={name: state[name] for name in shown})
    if case.missing or (len(case.endemic.states) == 1 and all(last.values())):
        at = {} if case.missing else last
        endemic = Balance(vocabulary, case.endemic.totals, []).solution(at)
        laws = _more(laws, endemic=endemic and {name: turned(endemic[name]) for name in shown})
    critical = {
        name: replace(part, _formula=_critical(case, vocabulary, name, part.value))
        for name, part in (laws.critical_vaccination or {}).items()
    }
    return replace(laws, critical_vaccination=critical or None)


def _critical(case: Case, vocabulary: Vocabulary, name: str, level: float | None) -> Expr | None:
    """The parameter is one more unknown of the disease-free state, and R0 = 1 one more equation."""
    free = case.disease_free
    there = disease_free(at_level(case.scenario, name)(level)).state if level else None
    if free.state is None or (level is None and not case.missing):
        return None
    balance = Balance(vocabulary, free.totals, [n for n, value in amounts(vocabulary, free.state).items() if not value])
    R0 = Splitting(vocabulary, balance.zero).radius
    if R0 is None or R0.op == "max":
        return None
    [threshold] = balance.with_totals([(R0.args[0] if R0.op == "sqrt" else R0) - 1])
    at = {} if there is None or level is None else amounts(vocabulary, there) | {name: level}
    solved = balance.solution(at, {name: threshold})
    if solved is None or (level == 0 and not evaluate(solved[name], vocabulary.values) <= 0):
        return None
    return build("max", ZERO, turned(solved[name])) if level == 0 else turned(solved[name])
