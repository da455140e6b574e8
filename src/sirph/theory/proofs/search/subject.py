"""The model as the search works on it: its equations as rational functions, and what is taken as given."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, Expr, make, substitute, symbol, total, walk
from sirph.algebra.graphs import Graph
from sirph.theory.proofs.certificates import Glossary, InvariantPlane, PositiveRoot, VectorField
from sirph.theory.proofs.functions import StandIns
from sirph.theory.proofs.reading import WrittenSystem
from sirph.theory.proofs.search.naming import Namer
from sirph.theory.proofs.search.quotients import FunctionField, NotRational, Quotient, plain_sign
from sirph.theory.proofs.search.signs import Domain
from sirph.theory.proofs.totals import without_totals


class Subject:
    """`states` leave out the tallies, and `infected` those that can cause no case.

    `constants` is the domain of the parameters, and `domain` that of the states as well, within the planes.
    `reasons` tell why each assumption is made. `radicals` are the formulas of the levels that are `roots`.
    """

    def __init__(self, written: WrittenSystem, allowance: int) -> None:
        self.written = written = without_totals(written)
        events = [value for jump in written.jumps for value in jump.values()]
        nodes = list(walk([*written.slopes.values(), *written.starts.values(), *written.assumed, *events]))
        names = [node.name for node in nodes if node.op == "symbol"]
        functions = sum(node.op not in ("symbol", "number", "add", "sub", "mul", "div", "neg") for node in nodes)
        self.field = field = FunctionField(len(names) + functions + 3 * len(written.slopes) + 24)
        field.allowance = allowance
        self.taken = {*written.taken, *written.sums, *names, *written.slopes}
        self.namer = Namer(field, [*self.taken, "R0", "t"])
        self.stand_ins = StandIns({*written.slopes}, written.infected, written.changing, self.namer.fresh)
        self.equations = {name: self.stand_ins.rational(slope) for name, slope in written.slopes.items()}
        self.jumps = [
            {name: self.stand_ins.rational(new) for name, new in jump.items()} for jump in written.jumps if jump
        ]
        for name in sorted(dict.fromkeys(names), key=lambda name: name in written.slopes):
            field.slot(name)
        self.slopes = {name: field.read(slope) for name, slope in self.equations.items()}
        self.moving = frozenset([*self.slopes, *self.stand_ins.dampings, *self.stand_ins.drifting])
        self.constants = Domain(self.namer, frozenset())
        self.assumed: dict[Expr, bool] = {}
        self.reasons: dict[Expr, str] = {}
        self.roots: list[PositiveRoot] = []
        self.radicals: dict[str, Expr] = {}
        self.sizes: dict[str, Sequence[str]] = {}
        self.planes = self._planes()
        self.states = self._without_tallies()
        self._assume_the_usual()

    def assume(self, label: Expr, reason: str, *, strict: bool = True) -> None:
        """Unless it follows from the rest."""
        if self.constants.form(self.field.read(label), strict=strict) is None:
            self.constants = self.constants.assuming(label, strict=strict)
            self.assumed[label], self.reasons[label] = strict, reason

    def _assume_the_usual(self) -> None:
        written, stand_ins = self.written, self.stand_ins
        for name in stand_ins.below_one:
            self.assume(make("sub", ONE, symbol(name)), "known")
        for condition in written.assumed:
            large, small = map(stand_ins.rational, condition.args[:: 1 if condition.op in ("gt", "ge") else -1])
            self.assume(large - small, "given", strict=condition.op in ("gt", "lt"))
        rests = [
            *self.constant_parts(written.differences),
            *(self.field.one - self.field.read(x) for x in stand_ins.swings),
        ]
        for slope in self.slopes.values():
            for coefficient in self.by_states(slope).values():
                rests += [self.field.whole(part) for part, _ in self.field.factors(coefficient.top)[1]]
        used = set().union(*(slope.names for slope in self.slopes.values()))
        shares = [rest for x in rests for rest in (x, -x) if x.names <= used and self._is_rest_of_one(rest)]
        for rest in sorted(dict.fromkeys(shares), key=lambda rest: -len(rest)):
            self.assume(make("sub", ONE, self.namer.written(self.field.one - rest)), "share")
        for value in self.constant_parts(written.derived.values()):
            for part in self.constants.doubtful(value)[:1]:
                self.assume_sign(part, value, "derived")

    @contextmanager
    def supposing(self, label: Expr) -> Iterator[None]:
        """For a theorem that holds under a condition."""
        before = self.constants, self.assumed
        self.constants, self.assumed = self.constants.assuming(label, strict=False), {**self.assumed, label: False}
        try:
            yield
        finally:
            self.constants, self.assumed = before

    def assume_sign(self, factor: Quotient, whole: Quotient, reason: str) -> None:
        """Of one factor, so that the whole is positive."""
        if sign := self.constants.sign(whole / factor):
            self.assume(self.difference(factor * sign), reason)

    def difference(self, value: Quotient) -> Expr:
        """A polynomial as its positive terms less its negative ones."""
        gains = self.field.sum(term for term in value.terms() if plain_sign(term.top) > 0)
        return self.namer.written(gains) - self.namer.written(gains - value)

    def constant_parts(self, roots: Iterable[Expr]) -> list[Quotient]:
        found = []
        for root in roots:
            if root.names <= {*self.field.names} - self.moving - {"t"}:
                try:
                    found.append(self.field.read(root))
                except NotRational:
                    continue
        return found

    def _is_rest_of_one(self, value: Quotient) -> bool:
        taken = self.field.one - value
        is_bare = not taken.at(dict.fromkeys(taken.names, self.field.zero)) if taken.bottom.is_one() else False
        return bool(taken) and is_bare and plain_sign(taken.top) > 0

    def by_states(self, value: Quotient, moving: frozenset[str] | None = None) -> dict[Quotient, Quotient]:
        """Each product of states, over the value's divisor, with its coefficient."""
        slots = {self.field.slot(name) for name in moving or self.moving}
        parts: dict[tuple[int, ...], dict[tuple[int, ...], int]] = {}
        self.field.spend(30 * len(value.top))
        for powers, c in value.top.terms():
            own = tuple(power * (k in slots) for k, power in enumerate(powers))
            parts.setdefault(own, {})[tuple(power * (k not in slots) for k, power in enumerate(powers))] = c
        ring, whole = self.field.ring, self.field.whole
        return {
            Quotient(self.field, ring.term(1, own), value.bottom): whole(ring.from_dict(c)) for own, c in parts.items()
        }

    @cached_property
    def terms(self) -> dict[str, list[Quotient]]:
        """Each slope as a sum of products, each over as small a divisor as it was written with."""
        return {name: self.terms_of(slope) for name, slope in self.equations.items()}

    def terms_of(self, root: Expr) -> list[Quotient]:
        parts: dict[Expr, list[Quotient]] = {}
        for node in walk([root], lambda node: node.op in ("add", "sub", "neg", "mul", "div")):
            match node.op, [parts.get(arg, []) for arg in node.args]:
                case "add" | "sub", [first, second]:
                    found = [*first, *(term if node.op == "add" else -term for term in second)]
                case "neg", [only]:
                    found = [-term for term in only]
                case "mul", [first, second]:
                    found = [a * b for a in first for b in second]
                case "div", [first, _]:
                    found = [term / self.field.read(node.args[1]) for term in first]
                case _:
                    found = [self.field.read(node)]
            by_divisor: dict[str, Quotient] = {}
            for term in found:
                key = str(term.bottom / term.bottom.term_content())
                by_divisor[key] = by_divisor.get(key, self.field.zero) + term
            parts[node] = list(by_divisor.values())
        return [term for part in parts[root] for term in part.terms()]

    @cached_property
    def populations(self) -> list[list[str]]:
        """Those of the reading, and those that matching gains and losses show."""
        holders: dict[Quotient, list[tuple[str, bool]]] = {}
        for name, terms in self.terms.items():
            for term in terms:
                is_gain, size = term.top.leading_coefficient() > 0, int(term.top.leading_coefficient())
                holders.setdefault(term / size, []).append((name, is_gain))
        moves = [(a, b) for own in holders.values() for a, gains in own for b, other in own if gains and not other]
        found = [*self.written.populations, *Graph(moves).islands(self.slopes)]
        return [[name for name in self.slopes if name in members] for members in dict.fromkeys(map(frozenset, found))]

    def _planes(self) -> list[InvariantPlane]:
        planes: list[InvariantPlane] = []
        for members in sorted(self.populations, key=len):
            whole, slope = total(map(symbol, members)), self.field.sum(self.slopes[name] for name in members)
            healthy = [name for name in members if name not in self.written.infected]
            if not healthy or any(whole.names & plane.total.names for plane in planes):
                continue
            pivot = next((name for name in healthy if name in self.written.susceptible), healthy[0])
            for jump in self.jumps:
                slope = slope or self.field.read(whole) - self.field.read(substitute(whole, jump))
            if self.written.in_fractions and not slope.at({pivot: self.field[pivot] - self.field.read(whole) + 1}):
                planes.append(InvariantPlane(whole, ONE, pivot))
            elif not slope and (len(members) > 1 or pivot in self.written.susceptible):
                planes.append(InvariantPlane(whole, self._size(members), pivot))
        return planes

    def _size(self, members: Sequence[str]) -> Expr:
        """What the starts add up to, if that is written in the parameters; else a name of its own."""
        susceptible = [name for name in members if name in self.written.susceptible]
        if len(susceptible) > 1 and not self.written.is_replenished:
            return total(symbol(self.level_of(name)) for name in susceptible)
        starts = total(self.written.starts.get(name, symbol(f"{name}(0)")) for name in members)
        numbers = {n: self.field.number(value) for n, value in self.written.values.items() if n.endswith("(0)")}
        for value in self.constant_parts([starts]):
            for is_filled, size in enumerate((value, value.at({n: numbers[n] for n in value.names & numbers.keys()}))):
                is_free = any("(0)" in name for name in size.names) or (is_filled and not size.names)
                if size and not is_free and plain_sign(size.top) == plain_sign(size.bottom) == 1:
                    return self.namer.written(size)
        own = [name for name, added in self.written.sums.items() if added == {*members}]
        name = own[0] if own else self.namer.fresh("N", "N_0", f"N_{members[0]}")
        self.field.slot(name)
        self.sizes[name] = members
        return symbol(name)

    def level_of(self, name: str) -> str:
        """Without replenishment any number may be susceptible, so that number is one more parameter."""
        known = next((level for level, members in self.sizes.items() if members == [name]), None)
        self.field.slot(level := known or self.namer.fresh(*level_names(name)))
        self.sizes[level] = [name]
        return level

    def _without_tallies(self) -> list[str]:
        kept, in_planes = list(self.slopes), {name for plane in self.planes for name in plane.total.names}
        meanings = [*self.stand_ins.dampings.values(), *self.stand_ins.drifting.values()]
        felt = in_planes.union(*(root.names for root in meanings), *(x.names for j in self.jumps for x in j.values()))
        while idle := [n for n in kept if n not in felt and not any(n in self.slopes[own].names for own in kept)]:
            kept = [name for name in kept if name not in idle]
        return kept

    @cached_property
    def new_infections(self) -> dict[str, Quotient]:
        rates = self.written.new_infections
        return {name: self.field.read(self.stand_ins.rational(rates[name])) for name in self.written.infected}

    @cached_property
    def infected(self) -> list[str]:
        names = [name for name in self.written.infected if name in self.states]
        healthy = dict.fromkeys(names, self.field.zero)

        def feels(rate: Quotient, name: str) -> bool:
            return bool(rate.derivative(name).at(healthy))

        sources = [k for k in names if any(feels(self.new_infections[j], k) for j in names)]
        core = Graph((k, j) for j in names for k in names if feels(self.slopes[j], k)).upstream(sources)
        return [name for name in names if name in core]

    @cached_property
    def parameters(self) -> list[str]:
        """Those that may be set one by one."""
        used = set().union(*(s.names for s in self.slopes.values()), *(plane.size.names for plane in self.planes))
        tied = set().union(*(meaning.names for meaning in self.stand_ins.constants.values()), self.stand_ins.constants)
        return [name for name in self.field.names if name in used - self.moving - tied]

    @property
    def meanings(self) -> dict[str, Expr]:
        """What each stand-in stands for."""
        return self.stand_ins.constants | self.stand_ins.dampings | self.stand_ins.drifting

    @property
    def inputs(self) -> list[str]:
        """The model's own names that need a value."""
        roots = [*self.written.slopes.values(), *self.written.assumed, *(plane.size for plane in self.planes)]
        roots += [value for jump in self.written.jumps for value in jump.values()]
        used = set(self.sizes).union(*(root.names for root in roots))
        return [name for name in self.field.names if name in used - self.slopes.keys() - {"t"}]

    @property
    def values(self) -> dict[str, float]:
        """The model's own, where it has them."""
        given = dict(self.written.values)
        sizes = {
            n: sum(self.value(self.written.starts.get(m, symbol(m)), given) for m in own)
            for n, own in self.sizes.items()
        }
        return given | {name: size for name, size in sizes.items() if math.isfinite(size)}

    def value(self, root: Expr, values: Mapping[str, float]) -> float:
        """NaN if a name has none."""
        known = self.namer.definitions | self.radicals | self.stand_ins.constants
        inner = {n: self.value(known[n], values) if n in known else values.get(n, math.nan) for n in root.names}
        return float(evaluate(root, inner))

    def admits(self, values: Mapping[str, float]) -> bool:
        sizes = [(self.value(label, values), strict) for label, strict in self.assumed.items()]
        return all(values[name] > 0 for name in self.inputs) and all(x > 0 if strict else x >= 0 for x, strict in sizes)

    @property
    def divisors(self) -> tuple[Quotient, ...]:
        inner = [self.field.read(n.args[1]).top for n in walk(self.stand_ins.dampings.values()) if n.op == "div"]
        bottoms = [*(slope.bottom for slope in self.slopes.values()), *inner]
        return tuple(dict.fromkeys(self.field.whole(bottom) for bottom in bottoms if not bottom.is_constant()))

    @property
    def off_planes(self) -> Domain:
        weak = self.moving - self.stand_ins.dampings.keys()
        domain = replace(self.constants, weak=weak, divisors=self.divisors)
        for name in [*self.stand_ins.dampings, *self.stand_ins.switches]:
            domain = domain.assuming(make("sub", ONE, symbol(name)), strict=False)
        return domain

    @property
    def domain(self) -> Domain:
        domain = self.off_planes
        for plane in self.planes:
            domain = domain.vanishing(self.field.read(plane.total - plane.size), [plane.pivot])
        return domain

    def emptied(self, names: Iterable[str], domain: Domain) -> Domain:
        for name in names:
            domain = domain.vanishing(self.field[name], [name, *self.slopes])
        return domain

    def slope_of(self, value: Quotient) -> Quotient:
        return self.field.sum(
            value.derivative(name) * slope for name, slope in self.slopes.items() if name in value.names
        )

    @property
    def vector_field(self) -> VectorField:
        return VectorField(
            slopes={name: self.equations[name] for name in self.states},
            infected=self.infected,
            tallies={name: slope for name, slope in self.equations.items() if name not in self.states},
            planes=self.planes,
            assumed=dict(self.assumed),
            dampings=self.stand_ins.dampings,
            drifting=self.stand_ins.drifting,
            switches=self.stand_ins.switches,
            jumps=self.jumps,
        )

    @property
    def glossary(self) -> Glossary:
        return Glossary(dict(self.namer.definitions), list(self.roots))


def level_names(name: str) -> tuple[str, ...]:
    return (f"{name}0" if name[-1].isalpha() and "_" not in name else f"{name}_0", f"{name}_free")
