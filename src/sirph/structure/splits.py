"""Whether two flows are shares of one split, as p*x and (1 - p)*x are."""

from sirph.algebra.expr import total
from sirph.algebra.normal_form import NormalForm
from sirph.algebra.terms import Terms, parted
from sirph.structure.infection import Infection, Link
from sirph.structure.system import System, Transfer
from sirph.structure.usual_names import says_vaccinated


def side_contacts(infection: Infection) -> list[Link]:
    """The flows that the infected drive from the susceptible, and that cannot lead to transmission."""
    inside = infection.infected | infection.susceptible
    driven = (link for link in infection.links if link.drivers & infection.infected and not link.spontaneous)
    susceptible = infection.susceptible
    return [link for link in driven if link.source in susceptible and link.target not in inside]


def shares_of_infection(infection: Infection, system: System) -> list[Link]:
    """The side contacts that are infections all the same: each is a share of the same split as one that transmits.

    Those who go straight back to the susceptible were only traced.
    """
    declared, found = system.declared, []
    returning = {link.source for link in infection.links if link.target in infection.susceptible and link.spontaneous}
    recovering = {link.target for link in infection.links if link.source in infection.infected}
    for link in side_contacts(infection):
        if link.target in declared.removed | declared.vaccinated or says_vaccinated(link.target):
            continue
        siblings = [other.transfer for other in infection.contacts() if other.source == link.source]
        is_traced = link.target in returning - recovering and not _is_written_with(link.transfer, siblings)
        if not is_traced and are_one_split(link.transfer, siblings, system):
            found.append(link)
    return found


def are_one_split(transfer: Transfer, others: list[Transfer], system: System, *, loosely: bool = True) -> bool:
    """Their rates have a named term in common. `loosely`, p*x and q*x are a split too."""
    if _is_written_with(transfer, others):
        return True
    states, form = frozenset(system.states), NormalForm(frozenset(system.states))
    own, rest = (form(rate) for rate in system.inline([transfer.rate, total(other.rate for other in others)]))

    def named(terms: Terms) -> list[tuple[object, frozenset[object]]]:
        pairs = (parted(monomial, states) for monomial in terms)
        return [(state, frozenset(factor for factor in named if factor[1] > 0) or named) for state, named in pairs]

    return any(
        a & b and (a == b or (loosely and len(a - b) == 1 and len(b - a) == 1))
        for state, a in named(own)
        for other, b in named(rest)
        if state == other
    )


def _is_written_with(transfer: Transfer, others: list[Transfer]) -> bool:
    return any(split_of(other) == split_of(transfer) for other in others)


def split_of(transfer: Transfer) -> object:
    """The same for the transfers of one written flow, each of which is a share times its rate."""
    return (transfer.place, transfer.rate.args[1]) if transfer.written and transfer.rate.op == "mul" else transfer
