"""What a sweep says of itself: how it was worked out, and what its columns mean."""

from sirph.solving.batch.dispatch import Dispatcher
from sirph.solving.reasons import why_no_R0
from sirph.theory.periodic.threshold import MOST_POSITIONS

_MOST_OBSTACLES = 3


def method_name(plan: Dispatcher) -> str:
    if plan.family.until or plan.family.is_periodic:
        return "simulation"
    return {"open": "equilibria", "general": "simulation"}.get(plan.family.kind, "formula")


def notes(plan: Dispatcher) -> list[str]:
    family, case = plan.family, plan.family.case
    found = [*case.structure.notes, *(law.note for law in family.scenario.folded.stays.values() if law.note)]
    if family.until:
        found.append(f"Each set is simulated up to {plan.model.calendar.moment(family.until)}, and final_X is X then.")
    if not family.roles.infected:
        return [
            *found,
            *["The model has no infection, so each set is simulated until it settles."] * (not family.until),
        ]
    if family.is_periodic:
        return [*found, *_of_forcing(plan)]
    if family.until:
        return [*found, *["R0 is for the rates at t = 0."] * (not case.is_steady)]
    if family.kind == "general":
        found.append(
            f"The closed forms do not apply: {'; '.join(case.structure.obstacles[:_MOST_OBSTACLES])}. "
            "R0 comes from the next-generation matrix, and the rest from simulation."
        )
    if family.kind == "open":
        found.append(
            "Each row has the stable endemic state with the most infected. If none is stable, it has the highest "
            "unstable one, and if there is none, the disease-free state. The columns endemic and stable tell which."
        )
    if family.in_fractions:
        found.append("The population varies, so amounts are fractions of the living, and R0 is their threshold.")
    if not case.is_steady:
        later = " Each set is simulated up to its last change, and for Y_peak." * case.structure.closed_form
        found.append(
            f"R0{' and the equilibria are' if family.kind == 'open' else ' is'} for the rates at t = 0.{later}"
        )
    if plan.method and not plan.method.closed and not plan.method.invasion:
        found.append(why_no_R0(case))
    if not plan.method and not plan.shaping:
        found.append("These sets are analysed one by one, which is slow.")
    return list(dict.fromkeys(found))


def _of_forcing(plan: Dispatcher) -> list[str]:
    family = plan.family
    found = ["R0 is the threshold of the periodic model, with any schedule as it is at t = 0."]
    if family.case.layout.size > MOST_POSITIONS:
        found = [f"The periodic R0 is left out past {MOST_POSITIONS} states."]
    if family.kind == "open" and not family.until:
        found.append(
            "A forced model has no endemic equilibrium, so those columns are empty. --until gives its state at a "
            "time, and bifurcate its cycles."
        )
    return found
