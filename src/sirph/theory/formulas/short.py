"""Formulas fit to print, in the names that the proofs use: R0, the endemic state, and where R0 passes 1."""

from collections.abc import Mapping
from functools import cache, cached_property

from sirph.algebra.expr import ONE, ZERO, Expr, make, rebuild, substitute, symbol, total, written_size
from sirph.algebra.nodes import bottom_up
from sirph.theory.formulas.vocabulary import Vocabulary
from sirph.theory.proofs.reading import WrittenSystem
from sirph.theory.proofs.search.naming import ratio
from sirph.theory.proofs.search.notation import ProofNotation
from sirph.theory.proofs.search.quotients import Quotient, plain_sign
from sirph.theory.proofs.search.reproduction import LinearPart
from sirph.theory.proofs.search.subject import Subject

ALLOWANCE = 2_500_000
"""Of work, for each kind of formula: about a third of a second."""
_MOST_TERMS = 40


class ShortFormulas:
    """Its methods raise what the search for proofs raises, where they find nothing."""

    def __init__(self, written: WrittenSystem, vocabulary: Vocabulary, free: Mapping[str, Expr]) -> None:
        self.subject = subject = Subject(written, 2 * ALLOWANCE)
        self.linear, self.notation = LinearPart(subject), ProofNotation(subject)
        self.notation.learn(self.linear)
        # A total goes by the name that the other formulas give it.
        sizes = {
            size: free[members[0]] if len(members) == 1 else vocabulary.population(members)
            for size, members in subject.sizes.items()
        }

        self._renamed = {size: value for size, value in sizes.items() if value is ONE or value.op == "symbol"}
        self.starts = {size: value for size, value in sizes.items() if size not in self._renamed}
        """The totals that come from the start, and stay symbols."""
        self._with_sizes = cache(self._renaming_sizes)

    def _renaming_sizes(self, root: Expr) -> Expr:
        sizes = {size: value for size, value in self._renamed.items() if value is not symbol(size)}
        if root.names.isdisjoint(sizes):
            return root
        return bottom_up([substitute(root, sizes)], _cancelled)[0]

    @property
    def _definitions(self) -> dict[str, Expr]:
        subject = self.subject
        known = self.starts | subject.stand_ins.constants | subject.radicals | subject.namer.definitions
        own = {name: value for name, value in self.notation.definitions.items() if name not in subject.sizes}
        return {name: self._with_sizes(value) for name, value in (known | own).items()}

    def abbreviations(self, roots: list[Expr]) -> dict[str, Expr]:
        return self.subject.namer.needed(roots, self._definitions)

    def spelt_out(self, root: Expr) -> Expr:
        """In the model's own names."""
        while names := self.abbreviations([root]):
            root = substitute(root, names)
        return root

    @cached_property
    def R0(self) -> Expr | None:
        return self.linear.R0 and self._with_sizes(self.linear.R0)

    def endemic(self) -> dict[str, Expr] | None:
        """Where the polynomial is linear, or is quadratic; then at its larger root."""
        from sirph.theory.proofs.search.endemic import endemic_polynomial

        subject, notation = self.subject, self.notation
        subject.field.allowance, subject.namer.lookahead = ALLOWANCE, 8
        found = endemic_polynomial(self.linear)
        if found.root is not None:
            values = {name: found.state[name].at({found.unknown: found.root}) for name in subject.states}
            state = {name: found.closed_form(name) or subject.namer.written(value) for name, value in values.items()}
        elif len(subject.namer.by_powers(found.polynomial, found.unknown)) == 3:
            letter = subject.namer.series("c", "a", "p", "C")
            names = [symbol(f"{letter}{k}") for k in (2, 1, 0)]
            if (root := found.larger_root(names)) is None:
                return None
            unknown = subject.namer.fresh(f"{found.unknown}_star") if found.unknown in subject.states else found.unknown
            notation.definitions |= {
                x.name: notation.formula(c) for x, c in zip(names, found.coefficients, strict=True)
            }
            notation.definitions[unknown] = root
            state = {name: substitute(x, {found.unknown: symbol(unknown)}) for name, x in found.formulas.items()}
        else:
            return None
        state = {name: self._with_sizes(notation.formula(formula)) for name, formula in state.items()}
        sums = {name: subject.written.sums[name] for name in subject.written.traded}
        return state | {name: total(state[own] for own in state if own in members) for name, members in sums.items()}

    def critical_levels(self) -> dict[str, Expr]:
        """For each parameter in which R0 = 1 is linear, or is a quadratic with one positive root."""
        subject, field = self.subject, self.subject.field
        field.allowance, subject.namer.lookahead = ALLOWANCE, 4
        [margin] = self.linear.margins()
        in_roots = set().union(*(self.spelt_out(radical).names for radical in subject.radicals.values()))
        found, names_in = {}, cache(lambda own: self.spelt_out(symbol(own)).names)
        for name in (name for name in subject.parameters if name not in in_roots and name not in subject.sizes):
            opened = {own: value for own, value in reversed(subject.namer.values.items()) if name in names_in(own)}
            equation = field.whole(margin.at(opened).top)
            if len(equation) <= _MOST_TERMS and (level := self._root(equation, name, frozenset(opened))):
                found[name] = self._with_sizes(level)
        return found

    def _root(self, equation: Quotient, name: str, hidden: frozenset[str]) -> Expr | None:
        namer = self.subject.namer
        parts = namer.by_powers(equation, name)
        if len(parts) == 2:
            level = -parts[1] / parts[0]
            is_possible = level and plain_sign(level.top) * plain_sign(level.bottom) >= 0
            return namer.written(level, hidden) if is_possible else None
        if len(parts) != 3 or not (sign := plain_sign(parts[0].top)):
            return None
        a, b, c = (namer.written(part * sign, hidden) for part in (parts[0], -parts[1], -parts[2]))
        if b is ZERO:
            return make("sqrt", namer.written(-parts[2] / parts[0], hidden))
        root = (make("sqrt", (b.args[0] if b.op == "neg" else b) ** 2 + 4 * a * c) + b) / (2 * a)
        return root if plain_sign(parts[2].top) == -sign and written_size(root) < 3 * _MOST_TERMS else None


def _cancelled(node: Expr, args: list[Expr]) -> Expr:
    return ratio(args[:1], args[1:]) if node.op == "div" else rebuild(node, args)
