"""Equations to transfers, read from their table of coefficients: what one compartment loses, others gain.

Whatever the reading, the transfers add up to the equations as written.
"""

from collections.abc import Iterator, Mapping, Sequence
from collections.abc import Set as AbstractSet

from sirph.algebra.expr import ZERO, symbol
from sirph.algebra.graphs import Graph
from sirph.algebra.polynomial import UNIT, Monomial, inverse, times
from sirph.algebra.terms import Terms, add_to, minus, parted, scaled, sides
from sirph.model.parts import Definition
from sirph.structure.lowering.births import proportional_births, written_totals
from sirph.structure.lowering.mixing import arrivals, departure_rate
from sirph.structure.lowering.ranking import ranks
from sirph.structure.lowering.scope import Scope
from sirph.structure.lowering.shares import Payment, payment
from sirph.structure.lowering.table import CoefficientTable, plain_state, simplest_first
from sirph.structure.system import Declared, End, Premise, Transfer

Ends = tuple[str | None, str | None]
Partial = tuple[str, str, Monomial, Terms]
"""The source, target, column and coefficient of a gain that is not all of a term of the loss."""


class Pairing:
    """`read` are the compartments that written flows depend on. Nobody moves between the pairs in `barred`."""

    def __init__(
        self,
        equations: Sequence[Definition],
        scope: Scope,
        declared: Declared,
        read: AbstractSet[str],
        barred: AbstractSet[Ends],
    ) -> None:
        slopes = {equation.name: equation.value for equation in equations}
        self.table = table = CoefficientTable(slopes, scope.dynamic, scope.constants)
        self.premises: list[Premise] = []
        self._declared, self._barred = declared, barred
        self._places = {equation.name: equation.place for equation in equations}
        self._shape = (len(scope.groups),) if scope.groups else ()
        self._found: dict[Ends, Terms] = {}
        self._partial: list[Partial] = []
        totals = set(written_totals(slopes.values(), scope.dynamic).values())
        for row, births in proportional_births(table, slopes, totals, self._shape):
            self._move(None, row, UNIT, births)
        self._rank = ranks(table, totals, declared.people, read).__getitem__
        for column in sorted(table.columns, key=simplest_first):
            self._net_with_earlier(column)
            (self._pair if column else self._divert)(column)
        self._release_predators(totals)
        for column in sorted(table.columns, key=simplest_first):
            self._divert(column)
        moves = list(self._between_groups())
        self._births_and_deaths()
        self.transfers = self._transfers(moves)

    def _move(self, source: str | None, target: str | None, column: Monomial, coefficient: Terms) -> None:
        """Take a flow out of the table."""
        if not (terms := scaled(coefficient, column)):
            return
        add_to(self._found.setdefault((source, target), {}), terms)
        for row, sign in ((source, 1), (target, -1)):
            if row:
                self.table.add(row, terms, sign)

    def _side(self, column: Monomial, side: int) -> dict[str, Terms]:
        """The gains of a column, or its losses. Declared counters take no part."""
        rows = self.table.columns[column].items()
        return {row: part for row, terms in rows if row not in self._declared.counters and (part := sides(terms)[side])}

    def _paid(self, source: str, loss: Terms, gains: Mapping[str, Terms]) -> Payment:
        """An N that multiplies a loss is no share of it, but a burst size."""
        offers = {name: gain for name, gain in gains.items() if name != source and (source, name) not in self._barred}
        if not _counts_heads(loss):
            offers = {name: gain for name, gain in offers.items() if not _counts_heads(gain)}
        return payment(loss, offers, self._rank, self.table.form)

    def _columns(self, source: str | None, target: str) -> set[Monomial]:
        return {parted(monomial, self.table.states)[0] for monomial in self._found.get((source, target), {})}

    def _net_with_earlier(self, column: Monomial) -> None:
        """The second term of S*(1 - exp(-b*I)), or of b*S*I*(1 - a*I), only lessens the flow of the first."""
        table, losses = self.table, self._side(column, 1)

        def lessens(source: str, target: str) -> bool:
            earlier = self._columns(source, target)
            if not table.vanishes(column, target):
                return UNIT in earlier or (bool(earlier) and table.vanishes(column, source))
            return any(table.vanishes(base, target) and _divides(base, column) for base in earlier)

        for source, gain in self._side(column, 0).items() if losses else ():
            paid = self._paid(source, gain, {name: loss for name, loss in losses.items() if lessens(source, name)})
            for target, part in paid.gains.items():
                self._move(source, target, column, scaled(part, factor=-1))
                del losses[target]

    def _pair(self, column: Monomial) -> None:
        """A loss is a transfer only if it vanishes with its source."""
        table = self.table
        sources = [name for name in self._side(column, 1) if table.vanishes(column, name)]
        if len(sources) > 1:
            sources.sort(key=lambda name: (name not in self._declared.susceptible, self._is_product(name), name))
        unpaid, rows = [], table.columns[column]
        for source in sorted(sources, key=lambda name: bool(sides(rows[name])[0])):
            loss, gains = sides(rows.get(source, {}))[1], self._side(column, 0)
            # A gain such as b - c is one share, where c is another.
            whole = {name: dict(rows[name]) for name in gains if name != source}
            is_exact = any(whole[name] != gains[name] for name in whole) and not minus(loss, whole.values())
            paid = Payment(whole, frozenset()) if is_exact else self._paid(source, loss, gains)
            for target, gain in paid.gains.items():
                self._move(source, target, column, gain)
                if target in paid.partial:
                    self._partial.append((source, target, column, gain))
                    self.premises.append(Premise(source, target, table.rate(gain), table.rate(loss)))
            unpaid += [source] * (not paid.gains)
        if len(table.needs(column) - {"N"}) > 1:
            self._pair_contact(column, unpaid)

    def _pair_contact(self, column: Monomial, sources: list[str]) -> None:
        """A contact whose two coefficients are written with different names is still a contact."""
        rows = self.table.columns[column]
        gains = {name: gain for name, gain in self._side(column, 0).items() if gain == rows[name]}
        gains = {name: gain for name, gain in gains.items() if any(self._rank(name)[:2])}
        sources = [name for name in sources if name in rows and not sides(rows[name])[0]]
        if gains and sources:
            target = max(sorted(gains), key=self._rank)
            self._move(sources[0], target, column, gains[target])
            self._partial.append((sources[0], target, column, gains[target]))

    def _is_product(self, name: str) -> bool:
        """As free virus is: others fill it, and lose nobody or not just as many."""
        left = (c for c, rows in self.table.columns.items() if name in rows and sides(rows[name])[0])
        partial = (column for _, target, column, _ in self._partial if target == name)
        return any(plain_state(column) not in (None, name) for column in (*left, *partial))

    def _release_predators(self, totals: set[frozenset[str]]) -> None:
        """Predators and immune cells multiply by a part of what they kill, and nobody moves on from them.

        Those with an infection of their own are told by their susceptible, whom no such contact could infect.
        Two that one total counts are of one kind.
        """
        table = self.table
        contacts = [entry for entry in self._partial if len(table.needs(entry[2]) - {"N"}) > 1]
        contacts = [entry for entry in contacts if not any({*entry[:2]} <= members for members in totals)]
        doubtful = {(source, target) for source, target, column, _ in contacts if table.vanishes(column, target)}
        sure = [(a, b) for a, b in self._found if a and b and (a, b) not in doubtful]
        linked = {name for ends in sure for name in ends}
        exposed = {a for a, b in sure if any(len(table.needs(c) - {"N"}) > 1 for c in self._columns(a, b))}
        prey = {source for source, target in doubtful if target in exposed and target not in self._declared.infected}
        for source, target, column, gain in contacts:
            own = table.columns.get(frozenset([(symbol(source, self._shape), 1)]), {}).get(source, {})
            is_food = bool(sides(own)[0]) or (None, source) in self._found or source in linked
            is_lone = (source, target) in doubtful and target not in linked | self._declared.people
            if (is_lone and is_food) or (source in prey and not self._are_kin(source, target, sure, contacts)):
                self._move(source, target, column, scaled(gain, factor=-1))
                self.premises = [p for p in self.premises if (p.source, p.target) != (source, target)]

    def _are_kin(self, a: str, b: str, sure: list[tuple[str, str]], contacts: list[Partial]) -> bool:
        """Whether people move between them in some other way."""
        inexact = {(source, target) for source, target, _, _ in contacts}
        return len(Graph(ends for ends in sure if ends not in inexact).islands([a, b])) == 1

    def _divert(self, column: Monomial) -> None:
        """A loss that does not vanish with its compartment is taken from what enters it, as f is in (1 - f)*H."""
        table, rows, everyone = self.table, self.table.columns[column], frozenset([(symbol("N", self._shape), 1)])
        for name, loss in sorted(self._side(column, 1).items()):
            if table.vanishes(column, name):
                continue
            origins = (a for a, b in self._found if a and b == name and table.vanishes(column, a))
            origin = min(origins, default=None)
            # An undefined N counts everyone, so births in proportion to it are so to each compartment.
            born = [rows, *[table.columns.get(everyone, {})] * bool(plain_state(column))]
            is_born = column in self._columns(None, name) or any(sides(own.get(name, {}))[0] for own in born)
            gains = self._side(column, 0)
            if (parent := plain_state(column)) and is_born and not origin and parent in rows:
                # Infection at birth: p*mu*I is missing from the births into S, and offsets the deaths of I.
                gains[parent] = {m: value for m, value in rows[parent].items() if value > 0 and m in loss}
            paid = self._paid(name, loss, {row: gain for row, gain in gains.items() if gain})
            for target in paid.gains.keys() - paid.partial:
                if origin or is_born:
                    self._move(origin, name, column, scaled(paid.gains[target], factor=-1))
                if target != origin:
                    self._move(origin if origin or is_born else name, target, column, paid.gains[target])
            if origin and (rest := sides(rows.get(name, {}))[1]):
                self._move(origin, name, column, scaled(rest, factor=-1))

    def _between_groups(self) -> Iterator[Transfer]:
        """Whoever arrives from another group has left it, which lessens what seemed to be its deaths."""
        table, moves = self.table, list(arrivals(self.table))
        for source, target, entries in moves:
            if (source, target) in self._barred or {source, target} & {*self._declared.counters}:
                continue
            head, terms = symbol(source, self._shape), Terms()
            for column, coefficient in entries.items():
                add_to(terms, scaled(coefficient, column))
            table.add(target, terms, -1)
            leaving = departure_rate(table, source, entries, self._shape)
            loss = sides(table.columns.get(frozenset([(head, 1)]), {}).get(source, {}))[1]
            self.premises.append(Premise(source, target, leaving, table.rate(loss)))
            ends = End(source), End(target)
            yield Transfer(*ends, table.rate(terms), self._places[source], written=False, departures=leaving * head)

    def _births_and_deaths(self) -> None:
        """The sign of a term of crowding, as (b - d)*I*N/K, is not known, so it stays whole among the deaths."""
        table, entries = self.table, list(self.table.entries())
        born = {row for _, row, terms in entries if sides(terms)[0]} | {b for a, b in self._found if a is None}
        for column, row, terms in entries:
            gain, loss = sides(terms)
            is_own = table.vanishes(column, row)
            if is_own and loss and not plain_state(column):
                gain, loss = {}, scaled(terms, factor=-1)
            elif not is_own and column and row in born:
                gain, loss = terms, {}
            self._move(None, row, column, gain)
            self._move(row, None, column, loss)

    def _transfers(self, moves: list[Transfer]) -> list[Transfer]:
        rates = {ends: self.table.rate(self.table.form.shortest(terms)) for ends, terms in self._found.items()}
        for move in moves:
            rates[move.leaves, None] = rates.get((move.leaves, None), ZERO) - move.loss
        order = {name: k for k, name in enumerate(self._places)}
        listed = sorted(rates, key=lambda ends: (order[ends[0] or ends[1] or ""], bool(ends[0]), not ends[1]))
        return [
            Transfer(End(a) if a else None, End(b) if b else None, rate, self._places[a or b or ""], written=False)
            for a, b in listed
            if (rate := rates[a, b]) is not ZERO
        ] + moves


def _divides(base: Monomial, column: Monomial) -> bool:
    """Whether the column has every factor of the base's numerator."""
    rest = dict(times(column, inverse(base)))
    return all(rest.get(atom, 0) >= 0 for atom, power in base if power > 0)


def _counts_heads(terms: Terms) -> bool:
    return all((symbol("N"), 1) in monomial for monomial in terms)
