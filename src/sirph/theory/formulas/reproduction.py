"""F, V and R0 by formula. No eigenvalue is sought: rank one gives a sum, rank two a square root, blocks a max."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from sirph.algebra.calculus import derivative
from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import ONE, ZERO, Expr, build, names_in, rewrite, substitute, symbol, total, walk, written_size
from sirph.algebra.factoring import TooLarge
from sirph.algebra.polynomial import degree, plain_sum
from sirph.algebra.rational import Ratio
from sirph.arrays import Array
from sirph.structure.roles import is_infection
from sirph.structure.system import Transfer
from sirph.theory.formulas.routes import Routes
from sirph.theory.formulas.vocabulary import Vocabulary
from sirph.theory.perron import blocks

Entries = dict[tuple[str, str], Expr]
_MOST_OF_RANK_TWO = 6
_LONGEST_FACTORED = 80


class Splitting:
    """The entries of F and V that are not 0, from row to column, at a state given by formula."""

    def __init__(self, vocabulary: Vocabulary, state: Mapping[str, Expr], strain: tuple[str, ...] = ()) -> None:
        """With the classes of a `strain`, whoever joins them is a new case, though another strain may have had them."""
        system, roles = vocabulary.system, vocabulary.scenario.roles
        self.vocabulary, self.classes, self._state = vocabulary, strain or roles.infected, state

        def is_new(t: Transfer) -> bool:
            return is_infection(t, system, roles) or (t.enters in strain and t.leaves not in (None, *strain))

        self.new = new = [t for t in vocabulary.transfers if is_new(t)]
        moves = [t for t in vocabulary.transfers if not is_new(t)]
        gains, losses = system.gains(moves), system.losses(moves)
        self.F = self.linear(system.gains(new), self.classes)
        self.V = self.linear({name: losses[name] - gains[name] for name in self.classes}, self.classes)
        onward = {(a, b): vocabulary.algebra.tidy(-value) for (a, b), value in self.V.items() if a != b}
        self.routes = Routes(
            {name: self.V.get((name, name), ZERO) for name in self.classes}, onward, vocabulary.algebra
        )
        self.receiving = [name for name in self.classes if any(target == name for _, target in self.F)]

    def linear(self, rates: Mapping[str, Expr], columns: tuple[str, ...]) -> Entries:
        """The derivative of some compartments' rates by each infected class."""
        found = {}
        for column in columns:
            for row in (name for name in self.classes if name in rates[column].names):
                at_state = self.vocabulary.decided(substitute(derivative(rates[column], row), self._state))
                found[row, column] = self.vocabulary.algebra.tidy(at_state)
        return {key: value for key, value in found.items() if value is not ZERO}

    @cached_property
    def is_proportional(self) -> bool:
        """Whether new infections fall in proportion to the susceptible, so that the herd immunity is 1 - 1/R0."""
        system, roles = self.vocabulary.system, self.vocabulary.scenario.roles
        others = {name: ZERO for name in system.compartments if name not in roles.susceptible}

        def adds_cases(transfer: Transfer) -> bool:
            """The dilution of a model in fractions is a gain from nowhere that does not, while the infected are few."""
            slopes = (substitute(derivative(transfer.rate, name), others) for name in self.classes)
            return bool(transfer.leaves) or any(self.vocabulary.algebra.tidy(slope) is not ZERO for slope in slopes)

        new = list(filter(adds_cases, self.new))

        def as_fixed(node: Expr) -> Expr | None:
            return symbol("#total") if {*plain_sum(node, system.states.keys())} - {*roles.susceptible} else None

        rates = rewrite([transfer.rate for transfer in new], as_fixed)
        return all(degree(rate, dict.fromkeys(roles.susceptible, 1)) == 1 for rate in rates)

    def into(self, target: str) -> dict[str, Expr]:
        return {row: value for (row, column), value in self.F.items() if column == target}

    def entry(self, start: str, target: str) -> Expr:
        """Of the next-generation matrix."""
        return self.added([(start, self.into(target))])

    def added(self, parts: list[tuple[str, dict[str, Expr]]]) -> Expr:
        """What several starts gather at their rates, with the rates' common factor written once."""
        algebra = self.vocabulary.algebra
        common = self._common([rate for _, rates in parts for rate in rates.values()])
        reduced = [(start, {name: algebra.lowest(r / common) for name, r in rates.items()}) for start, rates in parts]
        terms = [term for start, rates in reduced for term in self.routes.terms(start, rates)]
        by_class = [[term for end, term in terms if end == name] for name in dict(terms)]
        whole = (
            self._factored(common, by_class[0])
            if len(by_class) == 1
            else _times(common, total(self._factored(ONE, own) for own in by_class))
        )
        # A chain of equal stages adds up to something much shorter.
        shortest = algebra.tidy(whole) if len(terms) > 1 else whole
        return shortest if written_size(shortest) < 0.45 * written_size(whole) else whole

    def _factored(self, factor: Expr, terms: list[Expr]) -> Expr:
        lowest = self.vocabulary.algebra.lowest
        if len(terms) == 1:
            return lowest(factor * terms[0])
        common = self._common(terms)
        return _times(lowest(factor * common), total(lowest(term / common) for term in terms))

    def _common(self, rates: list[Expr]) -> Expr:
        if len(rates) > 1 and max(map(written_size, rates)) > _LONGEST_FACTORED:
            return ONE
        try:
            ratios = [self.vocabulary.algebra.ratio(rate) for rate in rates]
            first = ratios[0].powers if ratios else {}
            shared = {p: k for p, k in first.items() if all(ratio.powers.get(p) == k for ratio in ratios)}
            common = self.vocabulary.algebra.expression(Ratio(Fraction(1), shared))
            return common.args[0] if common.op == "neg" else common
        except TooLarge:
            return ONE

    @cached_property
    def _generic(self) -> Array:
        """The next-generation matrix at arbitrary values, so that its rank is that of the formulas."""
        random, entries = np.random.default_rng(0), [*self.F.values(), *self.V.values()]
        names = sorted(names_in(entries))
        values = {name: (self.vocabulary.values.get(name) or 0.3) * random.uniform(0.7, 0.95) for name in names}
        F, V = self._numbers(values)
        kept = [self.classes.index(name) for name in self.receiving]
        idle = np.diag(V.diagonal() == 0)
        K = np.linalg.solve(V + idle, F)[np.ix_(kept, kept)]
        return np.where(abs(K) > 1e-14 * abs(K).max(axis=0, initial=0), K, 0.0)

    def _numbers(self, values: Mapping[str, float]) -> Array:
        F, V = matrices = np.zeros((2, len(self.classes), len(self.classes)))
        for matrix, given in ((F, self.F), (V, self.V)):
            for (row, column), value in zip(given, evaluate_all(list(given.values()), values), strict=True):
                matrix[self.classes.index(row), self.classes.index(column)] = value
        return matrices

    @property
    def value(self) -> float | None:
        """The spectral radius, in numbers."""
        if any(not entry.names <= self.vocabulary.values.keys() for entry in (*self.F.values(), *self.V.values())):
            return None
        F, V = self._numbers(self.vocabulary.values)
        is_usable = np.isfinite(F + V).all() and np.linalg.eigvals(V).real.min() > 0
        return float(abs(np.linalg.eigvals(np.linalg.solve(V, F))).max()) if is_usable else None

    def _rank(self, block: list[int]) -> int:
        K = self._generic[np.ix_(block, block)]
        for axis in (0, 1):
            K = K / np.maximum(abs(K).max(axis=axis, keepdims=True), 1e-300)
        return int(np.linalg.matrix_rank(K, tol=1e-11))

    @cached_property
    def is_rank_one(self) -> bool:
        return bool(self.receiving) and self._is_usable and self._rank(list(range(len(self.receiving)))) == 1

    @cached_property
    def _is_usable(self) -> bool:
        try:
            return bool(np.isfinite(self._generic).all())
        except np.linalg.LinAlgError:
            return False

    @cached_property
    def radius(self) -> Expr | None:
        """R0. None past rank two, or past the bound on sizes."""
        if not self._is_usable:
            return None
        try:
            if self.is_rank_one:
                return self._trace(self.receiving)
            parts = [self._block(block.tolist()) for block in blocks(self._generic)]
        except TooLarge:
            return None
        known = [part for part in dict.fromkeys(parts) if part is not None and part is not ZERO]
        return None if None in parts else reduce(lambda a, b: build("max", a, b), known or [ZERO])

    def _trace(self, names: list[str]) -> Expr:
        return self.added([(name, self.into(name)) for name in names])

    def _block(self, block: list[int]) -> Expr | None:
        names, rank = [self.receiving[k] for k in sorted(block)], self._rank(block)
        if rank <= 1:
            return self._trace(names)
        if rank > 2 or len(names) > _MOST_OF_RANK_TWO:
            return None
        K, lowest = {(a, b): self.entry(a, b) for a in names for b in names}, self.vocabulary.algebra.lowest
        cycles = total(lowest(K[a, b] * K[b, a]) for a, b in combinations(names, 2))
        if all(K[name, name] is ZERO for name in names):
            return build("sqrt", cycles)
        common = self._common([entry for entry in K.values() if entry is not ZERO])
        K = {pair: lowest(entry / common) for pair, entry in K.items()}
        trace = total(K[name, name] for name in names)
        cycles = total(lowest(4 * K[a, b] * K[b, a]) for a, b in combinations(names, 2))
        if len(names) == 2:
            gap = K[names[0], names[0]] - K[names[1], names[1]]
            square = (gap.args[0] if gap.op == "neg" else gap) ** 2 + cycles
        else:
            square = trace**2 + cycles - total(lowest(4 * K[a, a] * K[b, b]) for a, b in combinations(names, 2))
        return _times(lowest(common / 2), trace + build("sqrt", square))

    def contribution(self, name: str) -> Expr:
        """One infectious class's part of R0, for rank one."""
        return self.added([(start, {name: self.F[name, start]}) for start in self.receiving if (name, start) in self.F])

    def by_route(self) -> dict[str, Expr]:
        """For rank one: the part of R0 that each flow of infection adds, for each class that drives it."""
        system, found = self.vocabulary.system, {}
        for ends in dict.fromkeys((t.leaves, t.enters) for t in self.new):
            own = [t for t in self.new if (t.leaves, t.enters) == ends]
            for (driver, target), rate in self.linear(system.gains(own), self.classes).items():
                found[f"{system.describe(own[0])} by {driver}"] = self.added([(target, {driver: rate})])
        return {route: part for route, part in found.items() if part is not ZERO}

    @cached_property
    def pressure(self) -> dict[str, Expr]:
        """The rate of new infections that one person in each class causes."""
        rows = {name: total(value for (row, _), value in self.F.items() if row == name) for name in self.classes}
        return {name: self.vocabulary.algebra.tidy(value) for name, value in rows.items() if value is not ZERO}

    def per_case(self, rates: Mapping[str, Expr]) -> Expr:
        """What a new case gathers at these rates before it leaves the infected, for rank one."""
        source = next(iter(self.pressure))
        shares = {name: self.F.get((source, name), ZERO) / self.pressure[source] for name in self.receiving}
        return self.added([(start, {n: share * r for n, r in rates.items()}) for start, share in shares.items()])


def has_minus(root: Expr) -> bool:
    """Other than in the rest of a share, 1 - p."""
    return any(node.op == "neg" or (node.op == "sub" and node.args[0] is not ONE) for node in walk([root]))


def _times(factor: Expr, value: Expr) -> Expr:
    return factor.args[0] * value / factor.args[1] if factor.op == "div" else factor * value
