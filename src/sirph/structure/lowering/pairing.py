"""Equations to transfers: what one compartment loses, others gain.

Whatever the pairing, the transfers add up to the equations as written.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from collections.abc import Set as AbstractSet
from itertools import combinations

from sirph.algebra.expr import ONE, Expr, walk
from sirph.algebra.polynomial import Expander, Monomial, Polynomial, factors, summands
from sirph.algebra.vanishing import vanishes
from sirph.model.parts import Definition
from sirph.structure.lowering.coefficients import Coefficients, Terms, minus, sides
from sirph.structure.system import End, Transfer

_MAX_GAINS_SEARCHED = 8


def plain_sum(node: Expr, names: AbstractSet[str]) -> list[str]:
    """The names added up in such a sum as S + I + R; nothing for any other expression."""
    if node.op != "add" or not node.names <= names:
        return []
    terms = summands(node)
    is_plain = all(sign > 0 and term.op == "symbol" for term, sign in terms) and len(terms) == len(node.names)
    return [term.name for term, _ in terms] if is_plain else []


class Pairing:
    """`transfers` are the flows found; `counters` are the compartments that only repeat a term."""

    def __init__(
        self,
        equations: Sequence[Definition],
        dynamic: AbstractSet[str],
        constants: Mapping[str, Expr],
        needed: AbstractSet[str],
        declared_counters: AbstractSet[str],
    ) -> None:
        """`needed` are the compartments that some rate depends on."""
        self._dynamic, self._needed, self._declared = dynamic, needed, declared_counters
        self._coefficients = Coefficients(constants)
        whole = _shared_differences(equations, dynamic)
        self._expander = Expander(dynamic, whole.__contains__)
        self._keeping_sums = Expander(dynamic, lambda node: node in whole or bool(plain_sum(node, dynamic)))
        self._found: dict[tuple[str | None, str | None], Polynomial] = {}
        self._unexplained: set[str] = set()
        by_monomial: dict[Monomial, dict[str, Expr]] = {}
        for equation in equations:
            for monomial, coefficient in self._terms(equation).items():
                by_monomial.setdefault(monomial, {})[equation.name] = coefficient
        self._breeders = set(self._breeding(by_monomial))
        self._contacted = set(self._losing_by_contact(by_monomial))
        for monomial, coefficients in by_monomial.items():
            self._pair(monomial, coefficients)
        self._reroute_shares()
        places = {equation.name: equation.place for equation in equations}
        self.transfers = [
            Transfer(
                End(source) if source else None,
                End(target) if target else None,
                self._expander.factored(terms),
                places[source or target or ""],
                written=False,
            )
            for (source, target), terms in self._found.items()
        ]
        moved = {name for pair in self._found if pair[0] for name in pair}
        filled = {target for source, target in self._found if source is None and target}
        self.counters = filled - moved - needed - self._unexplained

    def _terms(self, equation: Definition) -> Polynomial:
        """Multiplied out, but for births in proportion to a total, b*(S + I + R), which must not pair with deaths."""
        slope, births = equation.value, {}
        for monomial, coefficient in self._keeping_sums(equation.value).items():
            (atom, power), *others = monomial or [(equation.value, 0)]
            is_total = power == 1 and not others and equation.name in plain_sum(atom, self._dynamic)
            if is_total and not self._coefficients.gain_and_loss(coefficient)[1]:
                births[monomial] = coefficient
                slope = slope - coefficient * atom
        return {**births, **self._expander(slope)}

    def _breeding(self, by_monomial: dict[Monomial, dict[str, Expr]]) -> Iterator[str]:
        """The compartments that grow in proportion to themselves."""
        for monomial, coefficients in by_monomial.items():
            term = self._expander.product(monomial)
            if term.op == "symbol" and term.name in coefficients:
                yield from [term.name] * bool(self._coefficients.gain_and_loss(coefficients[term.name])[0])

    def _losing_by_contact(self, by_monomial: dict[Monomial, dict[str, Expr]]) -> Iterator[str]:
        for monomial, coefficients in by_monomial.items():
            term = self._expander.product(monomial)
            for name in coefficients.keys() & term.names if len(term.names & self._dynamic) > 1 else ():
                if not self._coefficients.gain_and_loss(coefficients[name])[0] and vanishes(term, {name}):
                    yield name

    def _pair(self, monomial: Monomial, coefficients: dict[str, Expr]) -> None:
        split = {name: self._coefficients.gain_and_loss(value) for name, value in coefficients.items()}
        gains = {name: gain for name, (gain, _) in split.items() if gain}
        losses = {name: loss for name, (_, loss) in split.items() if loss}
        term = self._expander.product(monomial)
        if any(vanishes(term, {name}) for name in losses.keys() - gains.keys()):
            # R' = (g - h)*I is one gain: nobody leaves R in proportion to I.
            for name in (gains.keys() & losses.keys()) - self._contacted:
                gains[name] = coefficients[name]
                del losses[name]
        paired = False
        for source in sorted(losses, key=lambda name: not vanishes(term, {name})):
            offers = {name: gain for name, gain in gains.items() if name != source and name not in self._declared}
            targets = [] if source in self._declared else self._targets(source, losses[source], offers, term)
            taken = [gains.pop(target) for target in targets]
            for target, gain in zip(targets, taken, strict=True):
                self._record(source, target, monomial, gain)
            if minus(self._coefficients.plain_terms(losses[source]), map(self._coefficients.plain_terms, taken)):
                rest = minus(self._coefficients.terms(losses[source]), map(self._coefficients.terms, taken))
                self._record(source, None, monomial, self._coefficients.expression(rest))
            paired = paired or bool(targets)
        for target, gain in gains.items():
            self._record(None, target, monomial, gain)
            if losses and not paired:
                self._unexplained.add(target)

    def _targets(self, source: str, loss: Expr, offers: dict[str, Expr], term: Expr) -> list[str]:
        """The gains that the loss pays for: first those that fit it term by term, then fractions of the rest."""
        lost = self._coefficients.plain_terms(loss)
        gained = {name: self._coefficients.plain_terms(gain) for name, gain in offers.items()}
        ranked = sorted(
            gained, key=lambda name: (name not in self._needed, name in term.names and not vanishes(term, {name}))
        )

        def rest(names: Sequence[str]) -> Terms:
            return minus(lost, (gained[name] for name in names))

        sizes = range(len(ranked), 0, -1) if len(ranked) <= _MAX_GAINS_SEARCHED else (len(ranked), len(ranked) - 1)
        fitting = [c for size in sizes for c in combinations(ranked, size) if all(v > 0 for v in rest(c).values())]
        chosen = list(max(fitting, key=lambda c: (len(self._needed & {*c}), len(c)), default=()))
        if not vanishes(term, {source}):
            return chosen if not rest(chosen) else []
        for name in ranked:
            if name not in chosen and not sides(rest([*chosen, name]))[1]:
                chosen.append(name)
        left = rest(chosen)
        for name in (name for name in ranked if name not in chosen):
            # Such as q*g, where 0.7*g is taken of g.
            is_share = all(any(whole < part and left.get(whole, 0) > 0 for whole in lost) for part in gained[name])
            if _is_survivors(gained[name], left) or (is_share and not sides(rest([name]))[1]):
                chosen.append(name)
        if not chosen and len(term.names & self._dynamic) > 1:
            # A contact whose two coefficients are written differently is still a contact, but prey is only eaten.
            related = (name for name in ranked if source not in self._breeders or _atoms(lost) & _atoms(gained[name]))
            return [name for name in related if name in self._needed][:1]
        return chosen

    def _reroute_shares(self) -> None:
        """Where f depends on the state, R' = (1 - f)*H and D' = f*H first pair as H -> R and R -> D."""
        for (middle, target), terms in list(self._found.items()):
            if not middle or middle in self._contacted:
                continue
            origins = [tail for tail, head in self._found if tail and tail != target and head == middle]
            for monomial in list(terms) if origins else ():
                term = self._expander.product(monomial)
                origin = next((name for name in origins if vanishes(term, {name})), None)
                if origin and not vanishes(term, {middle}):
                    share = terms.pop(monomial)
                    for head, change in ((middle, -share), (target, share)):
                        before = self._found.get((origin, head), {}).get(monomial)
                        self._record(origin, head, monomial, change if before is None else before + change)
            if not terms:
                del self._found[middle, target]

    def _record(self, source: str | None, target: str | None, monomial: Monomial, coefficient: Expr) -> None:
        self._found.setdefault((source, target), {})[monomial] = coefficient


def _is_room(difference: Expr, dynamic: AbstractSet[str]) -> bool:
    """Such as the doses that are left, 1 - V/A: a constant less some states."""
    return all((sign > 0) == dynamic.isdisjoint(term.names) for term, sign in summands(difference))


def _is_survivors(gain: Terms, loss: Terms) -> bool:
    """Such as g, of a loss g/(1 - rho) in which the share rho dies."""

    def is_inflated(whole: Monomial, part: Monomial) -> bool:
        return part < whole and all(
            power < 0 and atom.op == "sub" and atom.args[0] is ONE for atom, power in whole - part
        )

    return bool(gain) and all(
        any(size > 0 and is_inflated(whole, part) for whole, size in loss.items()) for part in gain
    )


def _atoms(terms: Terms) -> set[Expr]:
    return {atom for monomial in terms for atom, _ in monomial}


def _shared_differences(equations: Sequence[Definition], dynamic: AbstractSet[str]) -> set[Expr]:
    """Factors such as (1 - exp(-b*I)) that several equations share. Multiplied out, they would pair backwards."""
    uses: Counter[Expr] = Counter()
    for equation in equations:
        found = set()
        for node in walk([equation.value]):
            if node.op == "mul":
                varying = [part for part, power in factors(node) if power > 0 and part.names & dynamic]
                differences = [part for part in varying if any(sign < 0 for _, sign in summands(part))]
                found |= {part for part in differences if len(varying) > 1 or _is_room(part, dynamic)}
        uses.update(found)
    return {node for node, count in uses.items() if count > 1}
