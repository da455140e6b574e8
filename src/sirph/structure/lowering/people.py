"""Who holds people, and of which population. Hosts, vectors and reservoirs are never added together."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from sirph.algebra.expr import walk
from sirph.algebra.graphs import Graph
from sirph.algebra.normal_form import NormalForm
from sirph.algebra.polynomial import factors, plain_sum, summands
from sirph.algebra.vanishing import raising
from sirph.engine.problem import Trigger
from sirph.errors import Place, SirphError, listing
from sirph.model.model import Model
from sirph.structure.contagion import drive
from sirph.structure.infection import Infection, find_infection
from sirph.structure.splits import split_of
from sirph.structure.system import Declared, Transfer
from sirph.structure.usual_names import says_vaccinated

Pairs = Iterator[tuple[str, str]]


def islands(
    compartments: Sequence[str], transfers: Sequence[Transfer], more: Iterable[tuple[str, str]] = ()
) -> list[list[str]]:
    """The sets of compartments between which people move, or that further pairs join."""
    wanted = set(compartments)
    pairs = [*((t.leaves or "", t.enters or "") for t in transfers), *more]
    return Graph(pair for pair in pairs if wanted.issuperset(pair)).islands(compartments)


def find_populations(
    model: Model, transfers: Sequence[Transfer], triggers: Sequence[Trigger], declared: Declared, needs_total: bool
) -> tuple[tuple[str, ...], ...]:
    """Compartments joined by transfers, by one birth term, or by mixing as groups do. Counters are in none."""
    states = frozenset(model.compartments)
    held = [name for name in model.compartments if name not in declared.counters]
    if not held:
        place = model.counters.place if model.counters else Place(model.name)
        raise SirphError("no compartment holds people", place, "Add a flow from one compartment to another.")
    joins = list(_moved_by_events(triggers))
    if len(parts := islands(held, transfers, joins)) == 1:
        return (tuple(held),)
    infection = find_infection(transfers, states, declared)
    roles = infection.infected | infection.susceptible | declared.people
    quantities = {
        name for name, *more in parts if not more and name not in roles and _is_quantity(name, transfers, states)
    }
    joins += _born_together([part for part in parts if part[0] not in quantities], transfers)
    parts = islands(held, transfers, joins)
    hosts = infection.susceptible | (declared.people - declared.infected)
    others = [part for part in parts if hosts.isdisjoint(part) and not _is_filled(part, transfers, states)]
    joins += _counted_together(others, infection.susceptible, transfers, states)
    # Where each only fills the other, as in equations for the infected alone, none is a reservoir.
    people = [
        part
        for part in islands(held, transfers, joins)
        if hosts.intersection(part) or (part in others and not _is_auxiliary(part, transfers, infection))
    ] or parts
    if needs_total and len(people) > 1:
        place = next(place for value, place in model.expressions() if "N" in value.names).at("N")
        cause = f"N is in doubt: nobody moves between {listing('(' + listing(part) + ')' for part in people)}"
        mend = f"Define it, as in N = {' + '.join(people[0])}, and give each population's total its own name."
        raise SirphError(cause, place, mend)
    everyone = {name for part in people for name in part}
    mixed = islands([name for name in held if name in everyone], transfers, [*joins, *_mixing(people, infection)])
    return tuple(map(tuple, mixed))


def _moved_by_events(triggers: Sequence[Trigger]) -> Pairs:
    for trigger in triggers:
        terms = [(x.name, term, sign) for x, value in trigger.assignments for term, sign in summands(value)]
        lost = {term: name for name, term, sign in terms if sign < 0}
        yield from ((lost[term], name) for name, term, sign in terms if sign > 0 and term in lost)


def _born_together(parts: list[list[str]], transfers: Sequence[Transfer]) -> Pairs:
    """As p*mu*N and (1 - p)*mu*N are. A tally of the births is told by having no exit where the others have one."""
    form, leaving = NormalForm(), {transfer.leaves for transfer in transfers}
    is_mortal = {name: not leaving.isdisjoint(part) for part in parts for name in part}
    births = [(t.enters, t) for t in transfers if t.enters and not t.source and t.enters in is_mortal]
    first: dict[object, str] = {}
    for name, birth in births:
        named = [(term, is_mortal[name]) for term in form(birth.rate) if term]
        for term in [*named, split_of(birth)]:
            yield first.setdefault(term, name), name


def _is_quantity(name: str, transfers: Sequence[Transfer], states: frozenset[str]) -> bool:
    """As a total with an equation of its own is: it falls with others, or they feel it other than as one in a sum."""
    own = [t for t in transfers if name in (t.leaves, t.enters)]
    if any((t.rate.names & states) - {name} - raising(t.rate, states) for t in own if not t.source):
        return True
    stack, seen = [t.rate for t in transfers if t not in own], set()
    while stack:
        if (node := stack.pop()).op == "symbol" and node.name == name:
            return True
        if node not in seen and name in node.names and not plain_sum(node, states):
            seen.add(node)
            divisors = [part for part, _ in factors(node.args[-1]) if not part.args]
            stack += [node.args[0], *divisors] if node.op == "div" else node.args
    return False


def _is_filled(part: list[str], transfers: Sequence[Transfer], states: frozenset[str]) -> bool:
    """As a tally, a reservoir or a predator is: others fill it, and lose nobody by that."""
    inflows = (t.rate for t in transfers if t.source is None and t.enters in part)
    return any(not (drivers := drive(rate, None, states).drivers) <= {*part} and drivers for rate in inflows)


def _counted_together(
    others: list[list[str]], susceptible: frozenset[str], transfers: Sequence[Transfer], states: frozenset[str]
) -> Pairs:
    """People outside the infection belong to the susceptible with whom a total, or their name, counts them."""
    sums = [plain_sum(node, states) for node in walk(t.rate for t in transfers)] if others else []
    for part in others:
        with_them = (name for members in sums if {*members} & {*part} for name in members if name in susceptible)
        by_name = sorted(susceptible) if len(susceptible) == 1 and all(map(says_vaccinated, part)) else []
        if host := next(with_them, None) or next(iter(by_name), None):
            yield host, part[0]


def _is_auxiliary(part: list[str], transfers: Sequence[Transfer], infection: Infection) -> bool:
    """A lone quantity, such as a rate or a total with an equation of its own, or a count that only rises."""
    [name, *more] = part
    own = [transfer for transfer in transfers if name in (transfer.leaves, transfer.enters)]
    is_read = any(name in transfer.rate.names for transfer in transfers if transfer not in own)
    only_rises = bool(own) and not any(t.leaves or t.written or name in t.rate.names for t in own)
    return not more and (only_rises or (is_read and bool(infection.infected) and name not in infection.infected))


def _mixing(parts: list[list[str]], infection: Infection) -> Pairs:
    """Groups that each spread the infection among themselves and to another, unlike hosts and vectors."""
    home = {name: part[0] for part in parts for name in part}
    # Into a reservoir, and from one of its stages to the next.
    outside = [link for link in infection.links if link.target not in home]
    passing = Graph((by, link.target) for link in outside for by in {*link.drivers, link.source or ""})
    routes = {
        (home[by], home[link.source])
        for link in infection.contacts()
        for by in passing.upstream(link.drivers)
        if by in home and link.source in home
    }
    for a, b in combinations(dict.fromkeys(home.values()), 2):
        if {(a, a), (b, b)} <= routes and {(a, b), (b, a)} & routes:
            yield a, b
