"""F, V and R0 in named exit rates and levels, and the proof that R0 is the threshold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product as pairs

from sirph.algebra.expr import ZERO, Expr, make, symbol, written_size
from sirph.algebra.graphs import Graph
from sirph.theory.proofs.certificates import Eigenvalues, Threshold
from sirph.theory.proofs.search.disease_free import disease_free
from sirph.theory.proofs.search.naming import added, factored_sum, product
from sirph.theory.proofs.search.quotients import NotRational, Quotient, leading_minors, solve
from sirph.theory.proofs.search.solutions import NotFound
from sirph.theory.proofs.search.subject import Subject

Entries = dict[tuple[str, str], Quotient]
_INLINE = 64


@dataclass(frozen=True)
class Force:
    """One row of F, up to a factor: how strongly each class infects, and how many each class `receives` of that.

    `worth` is what a case in each class adds to the force in all its time: the row times V⁻¹.
    """

    strength: dict[str, Quotient]
    receives: dict[str, Quotient]
    worth: dict[str, Quotient]


class LinearPart:
    """Entries are by (class that changes, class that causes it). `minors` are those that show stability, once found."""

    def __init__(self, subject: Subject) -> None:
        self.subject, self.levels = subject, disease_free(subject)
        field, infected = subject.field, subject.infected
        self.state = {name: field.read(form) for name, form in self.levels.forms.items()}
        self._there = dict.fromkeys(subject.written.infected, field.zero) | self.state
        self._there |= dict.fromkeys(subject.stand_ins.dampings, field.one)
        try:
            self.F = self._linear(subject.new_infections, infected)
            self.V = self._linear({j: subject.new_infections[j] - subject.slopes[j] for j in infected}, infected)
        except NotRational:
            raise NotFound("disease-free") from None
        self.minors: dict[str, list[Expr]] = {}
        self._letter = subject.namer.series("k", "q", "m", "K")
        for name in infected:
            self.V[name, name] = self._named_exit(self.V[name, name])
        empty = dict.fromkeys(subject.states, field.zero)
        for name in (name for name in subject.states if name not in infected):
            if subject.moving.isdisjoint(field.names_in(subject.slopes[name].bottom)):
                self._named_exit(-subject.slopes[name].derivative(name).at(empty))

    def at_state(self, value: Quotient) -> Quotient:
        """A sum of levels that divides it, and is plainly 1 or a total, is written as that."""
        field, value = self.subject.field, value.at(self._there)
        for part, power in field.factors(value.bottom)[1] if len(value.bottom) > 1 else ():
            whole = self.subject.namer.expanded(field.whole(part))
            if len(part) > 1 and len(whole.top) == 1 and whole.bottom.is_one():
                value *= field.whole(part**power) / field.whole(whole.top**power)
        return value

    def _linear(self, rates: Mapping[str, Quotient], names: Sequence[str]) -> Entries:
        return {(j, k): self.at_state(rates[j].derivative(k)) for j, k in pairs(names, names)}

    def _named_exit(self, rate: Quotient) -> Quotient:
        subject, namer = self.subject, self.subject.namer
        if len(rate.top) < 2 or not rate.names.isdisjoint(subject.moving):
            return rate
        if known := next(
            (name for name, value in namer.values.items() if namer.expanded(value - rate) == subject.field.zero), None
        ):
            return subject.field[known]
        if (form := subject.constants.form(rate, strict=True)) is None:
            return rate
        own = [n for n, value in subject.written.derived.items() if subject.constant_parts([value]) == [rate]]
        return namer.define(own[0] if own else namer.fresh(*(f"{self._letter}{k}" for k in range(1, 999))), form)

    @cached_property
    def forces(self) -> list[Force]:
        subject, infected = self.subject, self.subject.infected
        rows: list[tuple[dict[str, Quotient], dict[str, Quotient]]] = []
        for j in infected:
            row = {k: self.F[j, k] for k in infected if subject.constants.reduced(self.F[j, k])}
            for strength, receives in rows if row else ():
                ratios = {row[k] / strength[k] for k in row} if row.keys() == strength.keys() else set()
                if len(ratios) == 1:
                    receives[j] = ratios.pop()
                    break
            else:
                rows += [(row, {j: subject.field.one})] * bool(row)
        transposed = [[self.V[j, k] for j in infected] for k in infected]
        try:
            worth = solve(transposed, [[strength.get(k, subject.field.zero) for strength, _ in rows] for k in infected])
        except NotRational:
            raise NotFound("exits") from None
        return [
            Force(strength, receives, {k: own[n] for k, own in zip(infected, worth, strict=True)})
            for n, (strength, receives) in enumerate(rows)
        ]

    def entry(self, a: int, b: int) -> Quotient:
        """Of the next-generation matrix between the forces: what a unit of b adds to a."""
        return self.subject.field.sum(self.forces[a].worth[j] * share for j, share in self.forces[b].receives.items())

    @cached_property
    def blocks(self) -> list[list[int]]:
        """The sets of forces that keep each other going, such as a strain."""
        numbers = range(len(self.forces))
        loops = Graph((b, a) for a, b in pairs(numbers, numbers) if self.entry(a, b)).loops(numbers)
        return sorted(loop for loop in loops if len(loop) > 1 or self.entry(loop[0], loop[0]))

    def first_class(self, force: int) -> str:
        return next(iter(self.forces[force].receives))

    def routes(self, a: int, b: int) -> dict[str, Quotient]:
        """An entry, split by the class that transmits; where that is one, by the class in which a case begins."""
        infected, zero = self.subject.infected, self.subject.field.zero
        strength, receives = self.forces[a].strength, self.forces[b].receives
        if len(strength) == 1:
            return {j: part for j, share in receives.items() if (part := self.forces[a].worth[j] * share)}
        stays = solve([[self.V[j, k] for k in infected] for j in infected], [[receives.get(j, zero)] for j in infected])
        return {k: strength[k] * t for k, [t] in zip(infected, stays, strict=True) if t and k in strength}

    def _form(self, value: Quotient) -> Expr:
        return self.subject.constants.form(value) or self.subject.namer.written(value)

    def _entry_form(self, a: int, b: int, *wishes: str) -> Expr:
        """Route by route, unless one fraction is much shorter. Long routes get names, and so may the whole."""
        value, routes = self.entry(a, b), {name: self._form(route) for name, route in self.routes(a, b).items()}
        form = factored_sum(list(routes.values())) if routes else ZERO
        if len(routes) > 1 and len(value) < 30 and 1.3 * written_size(whole := self._form(value)) < written_size(form):
            form = whole
        if (
            len(routes) > 1
            and written_size(form) > _INLINE
            and all(self.subject.constants.sign(x) > 0 for x in self.routes(a, b).values())
        ):
            form = added(
                self._abbreviated(own, f"{wishes[0] if wishes else 'R'}_{name}") for name, own in routes.items()
            )
        return self._abbreviated(form, *wishes) if wishes and self.subject.constants.sign(value) > 0 else form

    def _abbreviated(self, form: Expr, *wishes: str) -> Expr:
        self.subject.namer.define(name := self.subject.namer.fresh(*wishes), form)
        return symbol(name)

    @cached_property
    def spectrum(self) -> list[Eigenvalues]:
        """Empty where some block has more than two eigenvalues."""
        found = []
        for block in self.blocks:
            names = [self.first_class(force) for force in block]
            if len(block) == 1:
                wishes = [f"R_{names[0]}"] * (len(self.blocks) > 1)
                found.append(Eigenvalues(self._entry_form(block[0], block[0], *wishes), ZERO))
                continue
            K = {(a, b): self.entry(a, b) for a, b in pairs(block, block)}
            minors = self.subject.field.sum(K[a, b] * K[b, a] - K[a, a] * K[b, b] for a, b in K if a < b)
            if len(block) > 2 and not self._has_rank_two(K, block):
                return []
            forms = {
                (a, b): self._entry_form(a, b, f"K_{self.first_class(a)}_{self.first_class(b)}")
                if minors or a == b
                else ZERO
                for a, b in K
            }
            trace = added(forms[a, a] for a in block)
            gains = added(product([forms[a, b], forms[b, a]]) for a, b in K if a < b and K[a, b] and K[b, a])
            losses = added(product([forms[a, a], forms[b, b]]) for a, b in K if a < b and K[a, a] and K[b, b])
            found.append(Eigenvalues(trace, gains - losses if minors else ZERO))
        return found

    def forgo_formula(self) -> None:
        self.spectrum, self.radii, self.minors = [], [], {}

    def _has_rank_two(self, K: Mapping[tuple[int, int], Quotient], block: list[int]) -> bool:
        rows = [[K[a, b] for b in block] for a in block]
        for _ in range(2):
            if pivot := next(((row, k) for row in rows for k, x in enumerate(row) if x), None):
                chosen, k = pivot
                rows = [[x - row[k] * y / chosen[k] for x, y in zip(row, chosen, strict=True)] for row in rows]
        return not any(x for row in rows for x in row)

    @cached_property
    def radii(self) -> list[Expr]:
        """The largest eigenvalue of each block."""
        found = []
        for part in self.spectrum:
            if part.cycle is ZERO or part.trace is ZERO:
                found.append(part.trace if part.cycle is ZERO else make("sqrt", part.cycle))
                continue
            square = part.trace**2 + product([make("number", data=4.0), part.cycle])
            if part.cycle.op == "sub" and part.trace.op == "add" and not any(arg.args for arg in part.trace.args):
                square = make("sub", *part.trace.args) ** 2 + product([make("number", data=4.0), part.cycle.args[0]])
            found.append((part.trace + make("sqrt", square)) / 2)
        return found

    @property
    def R0(self) -> Expr | None:
        return reduce(lambda a, b: make("max", a, b), self.radii) if self.radii else None

    def margins(self) -> list[Quotient]:
        return [self.subject.field.read(part.margin) for part in self.spectrum]

    @cached_property
    def free(self) -> list[str]:
        pivots = {plane.pivot for plane in self.subject.planes}
        return [name for name in self.subject.states if name not in pivots]

    @cached_property
    def jacobian(self) -> Entries:
        """Within the planes."""
        subject = self.subject
        on_planes = {name: value for name, value in subject.domain.solved.items() if name in subject.slopes}
        found = self._linear({name: subject.slopes[name].at(on_planes) for name in self.free}, self.free)
        return found | {pair: self.F[pair] - self.V[pair] for pair in self.F}


def threshold(linear: LinearPart) -> Threshold:
    subject, domain = linear.subject, linear.subject.constants
    signs: list[Expr] = []

    def shown(value: Quotient, step: str, *names: str, strict: bool = False) -> Expr:
        form = domain.form(value, strict=True) or (None if strict else domain.form(value))
        if form is None:
            raise NotFound(step, *names)
        signs.append(form)
        return form

    def stable(matrix: Entries, names: list[str], step: str) -> list[list[str]]:
        blocks = Graph((k, j) for j, k in pairs(names, names) if domain.reduced(matrix[j, k])).loops(names)
        for block in blocks:
            rows = [[-matrix[j, k] for k in block] for j in block]
            if len(block) == 2:
                needed = [rows[0][0] + rows[1][1], rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]]
            else:
                for j, k in ((j, k) for j, k in pairs(block, block) if j != k and matrix[j, k]):
                    shown(matrix[j, k], step, *block)
                try:
                    needed = leading_minors(rows)
                except NotRational:
                    raise NotFound(step, *block) from None
            for value in needed:
                linear.minors.setdefault(step, []).append(shown(value, step, *block, strict=True))
        return blocks

    F = {pair: shown(value, "F", *pair) for pair, value in linear.F.items() if value}
    for (j, k), value in linear.V.items():
        if j != k and value:
            shown(-value, "V", j, k)
    blocks = stable({pair: -value for pair, value in linear.V.items()}, subject.infected, "exits")
    if linear.levels.is_isolated:
        blocks += stable(linear.jacobian, [name for name in linear.free if name not in subject.infected], "uninfected")
    for divisor in subject.divisors:
        there = linear.at_state(divisor)
        shown(there * (domain.sign(there) or 1), "disease-free", strict=True)
    for part, radius in zip(linear.spectrum, linear.radii, strict=True):
        signs += [
            part.trace,
            *(
                node.args[0]
                for node in (radius.args[0].args if radius.op == "div" and part.cycle is not ZERO else ())
                if node.op == "sqrt"
            ),
        ]
    return Threshold(linear.levels.forms, F, blocks, signs, linear.spectrum, linear.levels.is_isolated)
