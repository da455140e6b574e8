"""A Lyapunov function for the endemic state: Volterra's, or Volterra's for the infected with squares for the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from itertools import product as choices

from sirph.algebra.expr import ZERO, Expr
from sirph.algebra.graphs import Graph
from sirph.theory.proofs.certificates import EndemicStable, Limit, SolvedFor
from sirph.theory.proofs.search.extinction import pinned
from sirph.theory.proofs.search.quotients import NotRational, Quotient, plain_sign
from sirph.theory.proofs.search.reproduction import LinearPart
from sirph.theory.proofs.search.signs import Domain
from sirph.theory.proofs.search.solutions import NotFound

Slopes = dict[str, Quotient]
_MOST_SPELLINGS = 9


def endemic_stable(linear: LinearPart) -> Iterator[EndemicStable]:
    """Candidates, those first that hold off the planes to which the totals tend."""
    subject = linear.subject
    if subject.stand_ins.dampings:
        raise NotFound("functions")
    stars = {name: subject.namer.fresh(f"{name}_star") for name in subject.states}
    limits, domain = list[Limit](), subject.domain
    attempts = [_Attempt(linear, stars, [], domain)]
    for members in (own for own in subject.populations if len(own) > 1 and {*own} <= stars.keys()):
        if found := pinned(linear, members, domain):
            limits, domain = [*limits, found[0]], found[1]
    for attempt in attempts + [_Attempt(linear, stars, limits, domain)] * bool(limits):
        for slopes in islice(attempt.spellings(), _MOST_SPELLINGS):
            try:
                yield from filter(None, (method(slopes) for method in (attempt.volterra, attempt.with_squares)))
            except NotRational:
                continue


class _Attempt:
    def __init__(self, linear: LinearPart, stars: dict[str, str], limits: list[Limit], domain: Domain) -> None:
        self.subject = subject = linear.subject
        self.field, self.stars, self.limits = subject.field, stars, limits
        self.starred = {name: self.field[star] for name, star in stars.items()}
        self.ties = {name: value for name, value in domain.solved.items() if name in stars}
        self.totals = [
            (sorted(p.total.names, key=subject.states.index), self.field.read(p.size)) for p in subject.planes
        ]
        self.saturations: Slopes = {}
        self.totals += [(list(limit.members), self.field.read(limit.level)) for limit in limits]

    def spellings(self) -> Iterator[Slopes]:
        """On a plane, a divisor may be constant, and an inflow from one class may be written as from the total."""
        field = self.field
        slopes = {name: field.sum(self._on_planes(term) for term in self.subject.terms[name]) for name in self.stars}
        if any(not divisor.at(dict.fromkeys(self.stars, field.zero)) for divisor in self.saturations.values()):
            return
        empty, options = dict.fromkeys(self.stars, field.zero), []
        for members, size in self.totals:
            for name in (name for name in members if name in self.subject.written.susceptible):
                rates = [slopes[name].derivative(other).at(empty) for other in members if other != name]
                rates = [rate for rate in dict.fromkeys(rates) if rate and plain_sign(rate.top) > 0]
                options.append([(name, rate * (size - field.total(members))) for rate in (*rates, field.zero)])
        for chosen in choices(*options):
            yield slopes | {name: slopes[name] + shift for name, shift in chosen}

    def _on_planes(self, term: Quotient) -> Quotient:
        """A divisor that still holds a class, as 1 + a*I does, becomes one more variable."""
        field = self.field
        value = field.whole(term.top) / field.whole(term.bottom).at(self.ties)
        for part, power in field.factors(value.bottom)[1]:
            if not self.subject.moving.isdisjoint((divisor := field.whole(part)).names):
                name = next((n for n, own in self.saturations.items() if own == divisor), f"D#{len(self.saturations)}")
                self.saturations[name], self.starred[name] = divisor, divisor.at(self.starred)
                value *= field.whole(part**power) / field.whole(field[name].top ** power)
        return value

    def _core(self, slopes: Slopes) -> tuple[list[str], list[tuple[str, Expr]]] | None:
        graph = Graph((k, j) for j, slope in slopes.items() for k in slope.at(self.saturations).names & {*self.stars})
        core, following = graph.upstream(self.subject.infected), []
        for name, *others in graph.loops(name for name in self.stars if name not in core):
            rate = -self.subject.slopes[name].derivative(name)
            form = rate.names.isdisjoint(self.subject.moving) and self.subject.constants.form(rate, strict=True)
            if others or not form:
                return None
            following.append((name, form))
        return [name for name in self.stars if name in core], following

    def _at_rest(self, slopes: Slopes, names: Sequence[str]) -> tuple[Domain, list[tuple[str, SolvedFor]]] | None:
        """Each equation of the equilibrium fixes a parameter."""
        domain, pivots = self.subject.constants, []
        for name, value in self.ties.items():
            domain = domain.given(self.stars[name], value.at(self.starred))
        for name in names:
            if domain.reduced(zero := slopes[name].at(self.starred)):
                free = [own for own in self.subject.parameters if own not in domain.solved]
                if (solved := domain.solving(zero, free) or domain.solving(zero, [self.stars[name]])) is None:
                    return None
                domain = solved[0]
                pivots.append((name, solved[1]))
        return domain, pivots

    def volterra(self, slopes: Slopes) -> EndemicStable | None:
        """The weights that cancel each monomial in x/x* whose sign is contested, as far as they can."""
        if (parts := self._core(slopes)) is None:
            return None
        (core, following), field = parts, self.field
        rows: dict[tuple[int, ...], dict[str, Quotient]] = {}
        parts_of = {name: slopes[name] * (field.one - self.starred[name] / field[name]) for name in core}
        # What is 0 by the meaning of a divisor may be added in any amount.
        for name, divisor in self.saturations.items():
            parts_of |= {f"{name}+": field[name] - divisor, f"{name}-": field.one - divisor / field[name]}
        ratios = [*core, *self.saturations]
        for name, part in parts_of.items():
            for term in part.terms():
                above, below = term.top.degrees(), term.bottom.degrees()
                row = rows.setdefault(tuple(int(above[k] - below[k]) for k in map(field.slot, ratios)), {})
                row[name] = row.get(name, field.zero) + term.at(self.starred)
        rows.pop((0,) * len(ratios), None)
        infected = [core.index(name) for name in self.subject.infected]
        contested = [
            m
            for m, row in rows.items()
            if any(m[: len(core)])
            and any(name not in core or (x and plain_sign(x.top) >= 0) for name, x in row.items())
        ]
        contested.sort(key=lambda m: (-sum(m[: len(core)]), -sum(m[k] for k in infected)))
        weights = self._weights(list(parts_of), [rows[m] for m in contested])
        if weights is None or (rest := self._at_rest(slopes, core)) is None:
            return None
        domain, terms = rest[0], []
        for m, row in rows.items():
            if domain.reduced(a := -field.sum(weights[name] * value for name, value in row.items())):
                if (form := domain.form(a, strict=True)) is None:
                    return None
                terms.append((form, {name: k for name, k in zip(ratios, m, strict=True) if k}))
        forms = {name: domain.form(weights[name], strict=True) or ZERO for name in core}
        found = EndemicStable(self.stars, self.limits, rest[1], forms, (), terms, (), (), None, None, following)
        divisors = {name: self.subject.namer.written(divisor) for name, divisor in self.saturations.items()}
        whole = {name: slope.at(self.saturations) for name, slope in slopes.items()}
        return self._with_witness(replace(found, saturations=divisors), whole, domain)

    def _weights(self, names: Sequence[str], rows: list[dict[str, Quotient]]) -> dict[str, Quotient] | None:
        field = self.field
        basis = [{name: field.number(name == own) for name in names} for own in names]
        for row in rows:
            values = [field.sum(vector[name] * x for name, x in row.items()) for vector in basis]
            if (k := next((k for k in reversed(range(len(basis))) if values[k]), None)) is None:
                continue
            fewer = [
                {name: vector[name] - basis[k][name] * value / values[k] for name in names}
                for j, (vector, value) in enumerate(zip(basis, values, strict=True))
                if j != k
            ]
            if all(any(vector[name] for vector in fewer) for name in names):
                basis = fewer
        whole = {name: field.sum(vector[name] for vector in basis) for name in names}
        return {name: weight / whole[names[0]] for name, weight in whole.items()} if all(whole.values()) else None

    def _with_witness(self, found: EndemicStable, slopes: Slopes, domain: Domain) -> EndemicStable:
        """For LaSalle's principle: a class at its star that would move unless the others were at theirs."""
        field, monomials = self.field, [powers for _, powers in found.terms]
        fixed: set[str] = set()
        while new := {own[0] for powers in monomials if len(own := [n for n in powers if n not in fixed]) == 1}:
            fixed |= new
        together, multiple = [name for name in found.volterra if name not in fixed], field["multiple#"]
        there = {n: self.starred[n] * (multiple if n in together else 1) for n in found.volterra}
        for name in (name for name in found.volterra if together and name in fixed):
            drift = domain.reduced(slopes[name].at(there)) / (field.one - multiple)
            if drift and (form := domain.nonzero(drift)):
                return replace(found, together=together, witness=name, drift=form)
        return replace(found, together=together)

    def with_squares(self, slopes: Slopes) -> EndemicStable | None:
        """In the totals and the classes but the susceptible, the cross terms of a quadratic form may cancel."""
        if self.saturations or (parts := self._core(slopes)) is None:
            return None
        (core, following), field, subject = parts, self.field, self.subject
        sums: dict[str, list[str]] = {name: [name] for name in core}
        change: Slopes = {}
        for members in subject.populations:
            own = [name for name in members if name in core]
            first = next((name for name in own if name in subject.written.susceptible), None)
            if first is None or first in change or len(own) < 2:
                continue
            size = next((size for total, size in self.totals if total == own), None)
            change[first] = (size or field[first]) - field.total(name for name in own if name != first)
            sums = {
                name: own if name == first else kept for name, kept in sums.items() if size is None or name != first
            }
        rates, linear = {}, {}
        for name, members in sums.items():
            slope = field.sum(slopes[member] for member in members).at(change)
            linear[name] = name not in subject.infected or len(members) > 1
            rates[name] = slope if linear[name] else slope / field[name]
        A = {(j, k): rates[j].derivative(k) for j in sums for k in sums}
        if any(not entry.names.isdisjoint(subject.moving) for entry in A.values()):
            return None
        pairs = [{j: A[j, k], k: A[k, j]} for j in sums for k in sums if j < k]
        weights = self._weights(sorted(sums, key=linear.__getitem__), pairs)
        if weights is None or any(field.sum(weights[n] * x for n, x in pair.items()) for pair in pairs):
            return None
        forms = {name: subject.constants.form(weight, strict=True) for name, weight in weights.items()}
        losses = [(sums[n], subject.constants.form(-weights[n] * A[n, n], strict=True)) for n in sums]
        if None in forms.values() or not all(b for _, b in losses) or (rest := self._at_rest(slopes, core)) is None:
            return None
        volterra = {name: form or ZERO for name, form in forms.items() if not linear[name]}
        squares = [(sums[name], form or ZERO) for name, form in forms.items() if linear[name]]
        kept = [(members, b or ZERO) for members, b in losses]
        return EndemicStable(self.stars, self.limits, rest[1], volterra, squares, (), kept, (), None, None, following)
