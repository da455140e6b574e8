"""The laws of an open model: its equilibria, the vaccination that ends it, and its global stability."""

from dataclasses import replace
from typing import Any

from sirph.arrays import Array
from sirph.solving.case import Case
from sirph.solving.equilibria import MOST_LISTED, stability, states
from sirph.studies.analyze import caveats, varying
from sirph.studies.analyze.parts import Equilibrium, Lyapunov, Quantity
from sirph.theory.equilibria.lyapunov import stays_below_linear
from sirph.theory.equilibria.stability import wave_period
from sirph.theory.equilibria.totals import essential_states
from sirph.theory.reproduction.vaccination import critical_level, vaccination_parameters

_MOST_POSITIONS = 1500


def laws(case: Case) -> dict[str, Any]:
    if case.structure.kind != "open":
        case.aside(
            "With no births or lost immunity there are no equilibria to list: every state without infection is one."
        )
        return {}
    if case.layout.size > _MOST_POSITIONS:
        case.note(f"Equilibria are left out past {_MOST_POSITIONS:,} states; simulate finds the stable one.")
        return {}
    found: dict[str, Any] = {"equilibria": listed(case), "critical_vaccination": _critical(case)}
    if case.generation and case.generation.radius and not case.is_brief:
        found["lyapunov"] = _lyapunov(case)
    if not case.missing:
        found["equilibria_complete"] = _qualify(case, found["equilibria"], bool(found["critical_vaccination"]))
    if case.approximation and not case.missing:
        varying.explain(case)
    if case.approximation and not case.missing and not case.is_brief:
        found["approximations"] = {name: listed(other) for name, other in varying.all_three(case).items()}
    return found


def listed(case: Case) -> list[Equilibrium]:
    return [_equilibrium(case, kind, state) for kind, state in states(case)]


def _equilibrium(case: Case, kind: str, state: Array) -> Equilibrium:
    system, (spectrum, stable) = case.scenario.system, stability(case, kind, state)
    shown = [name for name in system.compartments if {*system.states_of([name])} & {*essential_states(system)}]
    found = Equilibrium(kind, case.layout.by_compartment(state, shown), stable, None)
    if spectrum is not None:
        period = wave_period(spectrum) if kind == "endemic" else None
        found = replace(found, eigenvalues=list(map(complex, spectrum)), period=period)
    return replace(found, **varying.demography(case, state)) if case.approximation else found


def _qualify(case: Case, found: list[Equilibrium], is_vaccinated: bool) -> bool:
    """Leave the notes that go with the list, and tell whether it is complete."""
    if case.endemic is None:
        return False
    caveats.explain(case, case.endemic, found, is_vaccinated=is_vaccinated)
    if len(case.endemic.states) > MOST_LISTED:
        case.note(f"{len(case.endemic.states)} endemic equilibria were found; the first {MOST_LISTED} are listed.")
    if case.endemic.complete:
        case.aside("The list of endemic equilibria is complete: with one force, they are the roots of one equation.")
    else:
        case.note("The endemic equilibria were found from many starts, so the list may be incomplete.")
    return case.endemic.complete


def _critical(case: Case) -> dict[str, Quantity] | None:
    found = {}
    for name, is_share in (
        vaccination_parameters(case.scenario).items() if case.generation and not case.is_brief else []
    ):
        level = None if case.missing else critical_level(case.scenario, name, is_share)
        if level is None and not case.missing:
            case.note(f"No value of {name} brings R0 down to 1.")
        found[name] = Quantity(level)
    return found or None


def _lyapunov(case: Case) -> Lyapunov | None:
    generation, state = case.generation, case.disease_free.state
    if generation is None or state is None:
        return None
    weights = case.for_entrants(generation.positions, generation.worth / generation.radius)
    covers_all = all(generation.worth[cycle].any() for cycle in generation.cycles)
    holds = (
        None
        if case.missing or not case.is_steady or not covers_all
        else stays_below_linear(case.scenario, state, generation)
    )
    if holds:
        case.aside("The Lyapunov function's condition was tried at thousands of states and held; that is not a proof.")
    return Lyapunov(weights, holds)
