"""The terms in which a model's formulas are written: the user's names, with no phase, start or total among them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import (
    ONE,
    TIME,
    ZERO,
    Expr,
    build,
    number,
    rewrite,
    substitute,
    symbol,
    total,
    walk,
    written_size,
)
from sirph.algebra.operations import COMPARISONS
from sirph.algebra.rational import Rationals
from sirph.structure.lowering.people import islands
from sirph.structure.lowering.unfolding import per_person
from sirph.structure.scenario import Scenario
from sirph.structure.system import Transfer

MAX_FORMULA = 250_000
_NO_FORMULA = symbol("#")


class Vocabulary:
    """For a scenario with no groups, whose values, real or filled in, are those of time 0.

    `missing` are the names whose values were filled in. `assumed_zero` gathers those that formulas take to be 0.
    """

    def __init__(self, scenario: Scenario, missing: Iterable[str] = ()) -> None:
        self.scenario, self.system, self.missing = scenario, scenario.folded, frozenset(missing)
        self.values = scenario.values()
        self.populations = islands(self.system.people, self.system.transfers)
        self._is_n_free = "N" not in self.values and "N" not in self.system.states
        self.algebra = Rationals(self.values)
        self.assumed_zero: set[str] = set()

    @cached_property
    def transfers(self) -> list[Transfer]:
        """Each dwell time as the plain rate that gives the same mean stay and the same chance of each exit."""
        paced = [replace(t, rate=t.rate * self._pace(t), dwell=None) if t.dwell else t for t in self.system.transfers]
        return [replace(transfer, rate=self.in_names(transfer.rate)) for transfer in paced]

    def _pace(self, transfer: Transfer) -> Expr:
        law, source = self.system.stays[transfer], symbol(transfer.leaves or "")
        rivals = [t for t in self.system.transfers if t.leaves == source.name and t.place != transfer.place]
        if not rivals or (len(law.entry) == 1 and not any(t.dwell for t in rivals)):
            return 1 / law.mean
        is_erlang = law.entry[0] is ONE and {rate for _, _, rate in law.moves} == {*law.exits} - {ZERO}
        if not is_erlang or any(t.dwell for t in rivals):
            return _NO_FORMULA
        other, k = total(per_person(t.rate, source) for t in rivals), len(law.entry)
        return other / ((1 + other * law.mean / k) ** k - 1)

    def in_names(self, root: Expr) -> Expr:
        """Starts as their definitions, conserved sums as populations, and the time as 0."""
        sums = {name: self.population(self.system.totals[name]) for name in root.names & self.system.totals.keys()}
        return substitute(self._without_starts(root), {**sums, TIME.name: ZERO})

    def _without_starts(self, root: Expr) -> Expr:
        while starts := [name for name in root.names - self.missing if name.endswith("(0)")]:
            root = substitute(root, {n: self.system.constants.get(n) or number(self.values[n]) for n in starts})
        return root

    def decided(self, root: Expr) -> Expr:
        """With each choice made that is the same for all positive values, as that of min(I, beds) is at I = 0."""

        def rule(node: Expr) -> Expr | None:
            if node.op == "pow" and node.args[1].op == "symbol" and self.decided(node.args[0]) is ZERO:
                return ZERO
            if node.op != "where":
                return None
            [condition] = rewrite([node.args[0]], _by_sign)
            return self.decided(node.args[1 if evaluate(condition, {}) else 2]) if not condition.names else None

        return rewrite([root], rule)[0]

    def population(self, members: Sequence[str]) -> Expr:
        """A name for the sum of some starts: the model's own if it has one, else 1, else N."""
        written = self.algebra.tidy(self._without_starts(total(map(self.system.start_symbol, members))))
        size = float(evaluate(written, self.values))
        rates = [transfer.rate for transfer in self.system.transfers if transfer.leaves in members]
        divisors = [node.args[1] for node in walk(rates) if node.op == "div" and node.args[1].op == "symbol"]
        named = [name for name in divisors if name.name in self.scenario.model.defined and size != 1]
        for name in [symbol("N")] * ("N" in self.scenario.model.defined) + ([] if written.names else named):
            if name.name in self.values and np.isclose(self.values[name.name], size, rtol=1e-12, atol=0):
                return name
        is_counted = "N" in self.scenario.model.used and self._is_n_free and len(members) == len(self.system.people)
        if not written.names and np.isclose(size, 1, rtol=1e-12, atol=0) and not is_counted:
            return ONE
        if written.op != "symbol" and self._is_n_free and len(members) == len(self.system.people):
            self.values["N"] = size
            return symbol("N")
        return written

    def checked(self, formula: Expr | None, value: float | None, **more: float) -> Expr | None:
        """The formula, only if it is within the bound on size and gives the number that was found without it."""
        values = self.values | more
        if (
            formula is None
            or value is None
            or not formula.names <= values.keys()
            or written_size(formula) > MAX_FORMULA
        ):
            return None
        return formula if np.isclose(evaluate(formula, values), value, rtol=1e-8, atol=1e-300) else None


def _by_sign(node: Expr) -> Expr | None:
    """A comparison of 0 with what is plainly positive, as one of 0 with 1."""
    if node.op not in COMPARISONS or ZERO not in node.args:
        return None
    other = node.args[node.args[0] is ZERO]
    is_positive = all(
        part.op in ("symbol", "add", "mul", "div", "pow", "exp", "sqrt") or (part.op == "number" and part.data > 0)
        for part in walk([other])
    )
    return build(node.op, *(ZERO if arg is ZERO else ONE for arg in node.args)) if is_positive else None
