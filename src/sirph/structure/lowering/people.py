"""Who holds people, and so what an undefined N means."""

from collections.abc import Sequence
from collections.abc import Set as AbstractSet

from sirph.algebra.graphs import Graph
from sirph.errors import SirphError, listing
from sirph.model.model import Model
from sirph.structure.contagion import drive
from sirph.structure.system import Transfer


def populations(compartments: Sequence[str], transfers: Sequence[Transfer]) -> list[list[str]]:
    """The sets of compartments between which people move."""
    wanted = set(compartments)
    moves = [(t.leaves, t.enters) for t in transfers if t.leaves in wanted and t.enters in wanted]
    return Graph((tail or "", head or "") for tail, head in moves).islands(compartments)


def find_people(
    model: Model, transfers: Sequence[Transfer], counters: AbstractSet[str], needs_total: bool
) -> tuple[str, ...]:
    """All but the counters, and but reservoirs: compartments that others fill without losing anyone."""
    parts = populations([name for name in model.compartments if name not in counters], transfers)
    reservoirs = [name for part in parts if _is_reservoir(part, transfers, model) for name in part]
    if needs_total and len(parts) > 1:
        place = next(place for value, place in model.expressions() if "N" in value.names).at("N")
        people = [part for part in parts if part[0] not in reservoirs] or parts
        mend = f"Define it, as in N = {' + '.join(people[0])}"
        if reservoirs:
            verb = "is" if len(reservoirs) == 1 else "are"
            cause = f"N is in doubt: {listing(reservoirs)} {verb} filled from nowhere, and may hold no people"
            mend += f", or declare counters: {', '.join(reservoirs)}"
            if model.equations:
                mend += ". If people do move there, write the gain and the loss with the same names."
            raise SirphError(cause, place, mend)
        cause = f"N is in doubt: nobody moves between {listing('(' + listing(part) + ')' for part in parts)}"
        raise SirphError(cause, place, f"{mend}, and give each population's total its own name.")
    held = tuple(name for name in model.compartments if name not in counters)
    # Where each only fills the other, as in Ross's equations for the infected alone, none is a reservoir.
    return tuple(name for name in held if name not in reservoirs) or held


def _is_reservoir(part: list[str], transfers: Sequence[Transfer], model: Model) -> bool:
    states = frozenset(model.compartments)
    filled = any(t.source is None and t.enters in part and (t.rate.names & states) - {*part} for t in transfers)
    contacts = (t.leaves in part and t.target and drive(t.rate, t.leaves, states).drivers for t in transfers)
    return filled and not any(contacts)
