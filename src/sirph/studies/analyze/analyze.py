"""The laws of a model."""

from dataclasses import replace
from typing import Any

import numpy as np

from sirph.errors import did_you_mean, listing
from sirph.model.model import Model
from sirph.solving.case import Case, open_case
from sirph.solving.periodic import is_periodic
from sirph.studies.analyze import assumptions, epidemic, invasion, seasons, varying
from sirph.studies.analyze.formulas import with_formulas
from sirph.studies.analyze.general_formulas import generalised
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Compartments
from sirph.studies.analyze.populations import populations
from sirph.studies.analyze.unknowns import without_unknown


def analyze(model: Model, *, approximation: str | None = None) -> Laws:
    """R0, the final size, the peaks and the equilibria: by formula where one applies, else by simulation.

    A population that varies through births in proportion to it is analysed in fractions.

    Args:
        model: A model from `load` or `parse`.
        approximation: For a population that varies: "scaled", which is exact and in fractions, "first" or
            "intermediate".
    """
    return _laws(open_case(model, approximation))


def brief_laws(model: Model) -> Laws:
    """Quick enough for a slider: no formula, critical vaccination, Lyapunov function or other approximation."""
    return _laws(replace(open_case(model), is_brief=True))


def _laws(case: Case) -> Laws:
    with np.errstate(all="ignore"):
        laws = numbers(case)
        if case.scenario.roles.infected and not case.is_brief and laws.forcing_period is None:
            laws = with_formulas(laws, case)
            laws = generalised(laws, case, _beginning)
        if case.missing:
            laws = without_unknown(laws)
    laws = varying.in_written_names(laws) if case.approximation else laws
    return replace(laws, notes=sorted(case.notes, key=lambda sentence: not case.notes[sentence]))


def _beginning(case: Case) -> Laws:
    """R0 and its thresholds, with their formulas."""
    return with_formulas(numbers(case, whole=False), case)


def numbers(case: Case, *, whole: bool = True) -> Laws:
    """Every law but the formulas."""
    scenario, roles = case.scenario, case.scenario.roles
    classes = (roles.susceptible, roles.infected, roles.removed, roles.counters)
    found: dict[str, Any] = {}
    _introduce(case)
    if roles.infected:
        found = invasion.laws(case)
    if roles.infected and whole:
        found |= epidemic.laws(case)
        found |= seasons.laws(case, found)
        found["populations"] = populations(case, found)
    return Laws(
        model=case.counts.model.name,
        kind=case.structure.kind,
        compartments=Compartments(*map(scenario.system.labels, classes)),
        approximation=case.approximation,
        _case=case,
        **found,
    )


def _introduce(case: Case) -> None:
    scenario, structure, model = case.scenario, case.structure, case.counts.model
    for sentence in (*structure.notes, *(law.note for law in scenario.folded.stays.values() if law.note)):
        case.note(sentence)
    if not scenario.roles.infected:
        case.note(
            "This model has no infection: no flow needs someone in a class that it leads to, as S -> I : beta*S*I/N "
            "does. So it has no R0. simulate runs it; if it does have infected classes, list them as in infected: E, I."
        )
        return
    assumptions.explain(case)
    if case.missing:
        verb = "has no value" if len(case.missing) == 1 else "have no value"
        guess = did_you_mean(case.missing[0], [name for name in model.defined if name not in model.used])
        advice = f"{guess} Add a line {case.missing[0]} = …, or use --set.".strip()
        case.note(f"{listing(case.missing)} {verb}, so numbers that need one are left out. {advice}")
    if structure.obstacles:
        more = f"; and {len(structure.obstacles) - 3} more" * (len(structure.obstacles) > 3)
        matrix = "monodromy" if is_periodic(case) else "next-generation" if case.generation else ""
        source = f"R0 comes from the {matrix} matrix, and the rest" if matrix else "The results come"
        case.note(
            f"The closed forms do not apply: {'; '.join(structure.obstacles[:3])}{more}. {source} from simulation."
        )
    is_assumed = (
        case.population == 1 and "N" not in model.used and (not scenario.roles.replenished or case.disease_free.totals)
    )
    if not any(name.endswith("(0)") for name in model.defined) and (is_assumed or not case.missing):
        case.note(f"No start is given, so the population is {case.population:.10g}, all susceptible.")
