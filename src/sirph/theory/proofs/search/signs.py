"""Finds a form whose sign is plain, by changing variables until all terms of a polynomial agree.

Each known inequality offers its slack as a new variable, in exchange for one that it holds, as in the simplex method.
A variable that is bounded, such as a share p, may also stay beside its slack, with p + (1 - p) written for 1.
"""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import count

import numpy as np

from sirph.algebra.expr import ONE, ZERO, Expr, make, number, rewrite, substitute, symbol
from sirph.theory.proofs.certificates import SolvedFor
from sirph.theory.proofs.search.naming import Namer, product, ratio
from sirph.theory.proofs.search.points import PointCloud, draws
from sirph.theory.proofs.search.quotients import NotRational, Polynomial, Quotient, coefficients, plain_sign

_NAMED_TRIES, _TRIES, _DEEPEST, _POINTS = 4, 40, 7, 600
_draws = lru_cache(maxsize=4)(draws)


@dataclass(frozen=True)
class Fact:
    """`label` is not negative, or is positive if `strict`. `value` is the same in the present variables."""

    label: Expr
    value: Quotient
    strict: bool


@dataclass(frozen=True)
class _Chart:
    """A choice of variables. `labels` tell what those stand for that are no longer themselves."""

    value: Quotient
    facts: tuple[Fact, ...]
    weak: frozenset[str]
    labels: Mapping[str, Expr] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Domain:
    """Where signs are sought. Names are positive, but for the `weak`, which may be 0.

    `solved` are equations, each solved for a name, in turn. `divisors` are sums that are known not to be 0.
    """

    namer: Namer
    weak: frozenset[str]
    facts: tuple[Fact, ...] = ()
    solved: Mapping[str, Quotient] = field(default_factory=dict)
    divisors: tuple[Quotient, ...] = ()
    is_quiet: bool = False

    @cached_property
    def quiet(self) -> "Domain":
        """The same, for when only the sign is wanted: its forms are all 1, which spares the work of writing them."""
        return self if self.is_quiet else replace(self, is_quiet=True)

    def sign(self, value: Quotient) -> int:
        """1 or -1 if the value is positive or negative throughout, and else 0."""
        return self.quiet.signed(value, strict=True)[0]

    def _written(self, value: Quotient, labels: Mapping[str, Expr] | None = None) -> Expr:
        if self.is_quiet:
            return ONE
        labels = labels or {}
        # A quantity and its slack add up to their bound again.
        wholes = {
            frozenset([symbol(name), label.args[1]]): label.args[0]
            for name, label in labels.items()
            if "#" in name and label.op == "sub" and label.args[1].op == "symbol" and label.args[1].name not in labels
        }
        form = self.namer.written(value, frozenset(labels))
        [form] = rewrite([form], lambda node: wholes.get(frozenset(node.args)) if node.op == "add" else None)
        return substitute(form, labels)

    def assuming(self, label: Expr, *, strict: bool) -> "Domain":
        return replace(self, facts=(*self.facts, Fact(label, self.namer.field.read(label), strict)))

    def with_positive(self, names: Iterable[str]) -> "Domain":
        known = frozenset(names)
        facts = tuple(
            replace(f, strict=True) if f.label.op == "symbol" and f.label.name in known else f for f in self.facts
        )
        return replace(self, weak=self.weak - known, facts=facts)

    def given(self, name: str, value: Quotient) -> "Domain":
        """The name's own sign lives on as a fact."""
        sign = Fact(symbol(name), self.namer.field[name], name not in self.weak)
        return replace(self, solved={**self.solved, name: value}, facts=(*self.facts, sign))

    def vanishing(self, linear: Quotient, pivots: Iterable[str]) -> "Domain":
        """Where something that is linear in the classes is 0."""
        value = linear.at(self.solved)
        for name in pivots:
            if solved := value.solved(name):
                return self.given(name, solved[1])
        return self

    def solving(self, zero: Quotient, names: Iterable[str]) -> "tuple[Domain, SolvedFor] | None":
        """Solve an equation for a name whose factor is never 0, and if possible whose value is plainly positive."""
        zero, options = self.reduced(zero), list[tuple[bool, bool, int, str, Quotient, Quotient]]()
        for name in names:
            if (
                name in zero.names
                and (solved := zero.solved(name))
                and name not in self.namer.field.names_in(zero.bottom)
            ):
                options.append(
                    (not plain_sign(solved[1].top), not plain_sign(solved[0].top), len(options), name, *solved)
                )
        for *_, name, factor, value in sorted(options):
            if form := self.nonzero(factor):
                return self.given(name, value), SolvedFor(name, form)
        return None

    def reduced(self, value: Quotient) -> Quotient:
        """In the model's own names, and with every equation used."""
        for _ in range(1 + bool(self.solved)):
            value = self.namer.expanded(value).at(self.solved)
        return value

    def nonzero(self, value: Quotient) -> Expr | None:
        sign, form = self.signed(value, strict=True)
        return form if sign > 0 else make("neg", form) if sign else None

    def form(self, value: Quotient, *, strict: bool = False) -> Expr | None:
        """One that shows the value to be positive, or not negative."""
        sign, form = self.signed(value, strict=strict, wanted=1)
        return form if sign > 0 else None

    def signed(self, value: Quotient, *, strict: bool = False, wanted: int = 0) -> tuple[int, Expr]:
        """A sign, or 0 if none is found, and a form for the value's size."""
        is_plain = plain_sign(value.top) and plain_sign(value.bottom)
        if not is_plain and (seen := self._signs_seen(value.top, value.bottom)) and seen != {wanted or max(seen)}:
            return 0, ZERO
        try:
            uses_names = not value.names.isdisjoint(self.namer.values) or self.solved or self._has_named_facts
            if uses_names and (found := self._whole(value, strict, wanted, expand=False))[0]:
                return found
            return self._whole(self.reduced(value), strict, wanted, expand=True)
        except NotRational:
            return 0, ZERO

    @property
    def _has_named_facts(self) -> bool:
        return any(not fact.value.names.isdisjoint(self.namer.values) for fact in self.facts)

    def doubtful(self, value: Quotient) -> list[Quotient]:
        """The factors whose sign is not found."""
        field_ = self.namer.field
        parts = [field_.whole(part) for side in (value.top, value.bottom) for part, _ in field_.factors(side)[1]]
        return [part for part in parts if not self.quiet.signed(part)[0]]

    def _whole(self, value: Quotient, strict: bool, wanted: int, *, expand: bool) -> tuple[int, Expr]:
        def ready(q: Quotient) -> Quotient:
            return self.reduced(q) if expand else q.at(self.solved)

        if not expand:
            zeros = {name: zero for name, zero in self.solved.items() if not zero}
            value = value.at(zeros)
            chart, sign = _Chart(value, (), self.weak), plain_sign(value.top) * plain_sign(value.bottom)
            is_finite = (
                value
                and sign
                and self._is_strict(chart, value.bottom, [divisor.at(zeros) for divisor in self.divisors])
            )
            if is_finite and (not strict or self._is_strict(chart, value.top)) and self.reduced(value):
                return (sign, self._written(value * sign)) if sign != -wanted else (0, ZERO)
        value = ready(value)
        if not value:
            return int(not strict), ZERO
        facts = tuple(replace(fact, value=ready(fact.value)) for fact in self.facts)
        divisors = tuple(map(ready, self.divisors))
        is_plain = plain_sign(value.top) and plain_sign(value.bottom)
        sign, sides = 1, []
        for side, is_divisor in ((value.top, False), (value.bottom, True)):
            content, parts = (1, [(side, 1)]) if is_plain else self.namer.field.factors(side)
            sign, forms = sign * (1 if content > 0 else -1), [number(abs(content))]
            for part, power in sorted(parts, key=lambda pair: len(pair[0])):
                chart = _Chart(self.namer.field.whole(part), facts, self.weak)
                own, form = self._search(chart, strict or is_divisor, divisors, _TRIES if expand else _NAMED_TRIES)
                if not own and power % 2 == 0 and not (strict or is_divisor):
                    own, form = 1, self._written(chart.value)
                if not own:
                    return 0, ZERO
                sign, forms = sign * own**power, [*forms, form ** int(power)]
            sides.append(product(forms))
        top, bottom = (side.args if side.op == "div" else (side, ONE) for side in sides)
        return (sign, ratio([top[0], bottom[1]], [top[1], bottom[0]])) if sign != -wanted else (0, ZERO)

    @cached_property
    def points(self) -> PointCloud:
        return PointCloud(self, _draws(self.namer.field.ring.nvars(), _POINTS))

    def _signs_seen(self, *polynomials: Polynomial) -> set[int]:
        return {int(sign) for sign in np.unique(np.prod([self.points.signs(p) for p in polynomials], axis=0))} - {0}

    def _is_strict(self, chart: _Chart, polynomial: Polynomial, divisors: Iterable[Quotient] = ()) -> bool:
        field_ = self.namer.field
        zeros = {field_.slot(name): 0 for name in field_.names_in(polynomial) if name in chart.weak}
        if not zeros or not polynomial.subs(zeros).is_zero():
            return True
        parts = [part for part, _ in field_.factors(polynomial)[1] if part.subs(zeros).is_zero()] if divisors else []
        return bool(parts) and all(any(d and (d.top % part).is_zero() for d in divisors) for part in parts)

    def _search(self, start: _Chart, strict: bool, divisors: tuple[Quotient, ...], tries: int) -> tuple[int, Expr]:
        """Best first, by the number of terms that disagree."""
        if not plain_sign(start.value.top) and len(self._signs_seen(start.value.top)) > 1:
            return 0, ZERO
        for fact in start.facts if not plain_sign(start.value.top) else ():
            if (fact.strict or not strict) and fact.value and (fact.value.top % start.value.top).is_zero():
                rest = start.value / fact.value
                sign = plain_sign(rest.top) * plain_sign(rest.bottom)
                if sign and all(self._is_strict(start, side) for side in (rest.top, rest.bottom)):
                    return sign, product([self._written(rest * sign), ONE if self.is_quiet else fact.label])
        order, seen = count(), set()
        waiting = [(0, 0, next(order), start)]
        while waiting and (tries := tries - 1) >= -1:
            chart = heapq.heappop(waiting)[-1]
            top = chart.value.top
            if (sign := plain_sign(top)) and (not strict or self._is_strict(chart, top, divisors * (chart is start))):
                return sign, self._written(chart.value * sign, chart.labels)
            for other in self._moves(chart) if len(chart.labels) < _DEEPEST else ():
                if (key := frozenset(other.labels.items())) not in seen and plain_sign(other.value.bottom):
                    seen.add(key)
                    negative = sum(c < 0 for c in other.value.top.coeffs())
                    size = len(other.value.top)
                    heapq.heappush(waiting, (min(negative, size - negative), size, next(order), other))
        return 0, ZERO

    def _moves(self, chart: _Chart) -> Iterator[_Chart]:
        field_ = self.namer.field
        for fact in chart.facts:
            value = fact.value
            if plain_sign(value.top) or plain_sign(value.bottom) < 1 or not self._is_strict(chart, value.bottom):
                continue
            others = tuple(other for other in chart.facts if other is not fact)
            shared = [
                n
                for n in field_.names_in(value.top)
                if n in chart.value.names and n not in field_.names_in(value.bottom)
            ]
            for name in shared:
                if (
                    (solved := value.solved(name))
                    and plain_sign(solved[0].top)
                    and self._is_strict(chart, solved[0].top)
                ):
                    old = solved[1] + field_[name] / solved[0]
                    sign = Fact(chart.labels.get(name, symbol(name)), old, name not in chart.weak)
                    facts = (*(replace(other, value=other.value.at({name: old})) for other in others), sign)
                    weak = chart.weak - {name} if fact.strict else chart.weak | {name}
                    yield _Chart(chart.value.at({name: old}), facts, weak, {**chart.labels, name: fact.label})
            if shared and (both := self._beside_slack(chart, fact, others)):
                yield both

    def _beside_slack(self, chart: _Chart, fact: Fact, others: tuple[Fact, ...]) -> _Chart | None:
        """For a bound B - Σ c*x: each term is raised to the same degree in x by (Σ c*x + slack)/B, which is 1."""
        field_, top = self.namer.field, fact.value.top
        ring, slack = field_.ring, f"slack#{len(chart.labels)}"
        taken = ring.from_dict({powers: -c for powers, c in top.terms() if c < 0})
        bound, free = top + taken, field_.names_in(top + taken) + field_.names_in(fact.value.bottom)
        names = [name for name in field_.names_in(taken) if name not in free and name in chart.value.names]
        names = [name for name in names if name in chart.weak] or names
        if not names or not self._is_strict(chart, bound):
            return None
        t = field_["degree#"]
        graded = field_.whole(chart.value.top).at({name: field_[name] * t for name in names})
        unit = Quotient(field_, taken + field_[slack].top * fact.value.bottom, bound)
        whole = field_.zero
        for part in coefficients(field_, graded.top, "degree#"):
            whole = whole * unit + field_.whole(part)
        weak = chart.weak if fact.strict else chart.weak | {slack}
        return _Chart(whole / field_.whole(chart.value.bottom), others, weak, {**chart.labels, slack: fact.label})
