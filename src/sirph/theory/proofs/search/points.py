"""Random points of a domain. They spare the search what is false and suggest counterexamples, but prove nothing."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, Expr
from sirph.arrays import Array
from sirph.theory.proofs.search.quotients import Polynomial, Quotient

if TYPE_CHECKING:
    from sirph.theory.proofs.search.signs import Domain

_CLEAR = 1e-9


def draws(rows: int, count: int, seed: int = 0, widest: float = 3.0) -> Array:
    """The logarithms of positive numbers, over (variable, point): near 1 in the first points, and ever more spread."""
    return np.random.default_rng(seed).normal(size=(rows, count)) * np.linspace(0.6, widest, count)


class PointCloud:
    """A share is drawn below 1. A name that is defined or solved for follows from the others, as do the `meanings`."""

    def __init__(
        self,
        domain: "Domain",
        logarithms: Array,
        meanings: Mapping[str, Expr] | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        self.domain, self.logarithms, self._meanings = domain, logarithms, meanings or {}
        self._field, self._values = (
            domain.namer.field,
            {n: np.full(logarithms.shape[1], x) for n, x in (fixed or {}).items()},
        )
        rests = (fact.label.args[1] for fact in domain.facts if fact.label.op == "sub" and fact.label.args[0] is ONE)
        self._shares = {rest.name for rest in rests if rest.op == "symbol"}
        self.feasible = np.ones(logarithms.shape[1], dtype=bool)
        for fact in domain.facts:
            value = self(fact.value)
            self.feasible &= np.isfinite(value) & (value > 0 if fact.strict else value >= 0)

    def __getitem__(self, name: str) -> Array:
        if name not in self._values:
            if (known := self.domain.solved.get(name, self.domain.namer.values.get(name))) is not None:
                value = self(known)
            elif (meaning := self._meanings.get(name)) is not None and meaning.op != "symbol":
                with np.errstate(all="ignore"):
                    value = evaluate(meaning, {used: self[used] for used in meaning.names}) + np.zeros(
                        len(self.logarithms[0])
                    )
            else:
                value = np.exp(self.logarithms[self._field.slot(name)])
                value = value / (1 + value) if name in self._shares else value
            self._values[name] = value
        return self._values[name]

    def __call__(self, value: Quotient) -> Array:
        with np.errstate(all="ignore"):
            return self._terms(value.top).sum(axis=0) / self._terms(value.bottom).sum(axis=0)

    def _terms(self, polynomial: Polynomial) -> Array:
        names = self._field.names_in(polynomial)
        slots = [self._field.slot(name) for name in names]
        self._field.spend(100 * len(polynomial))
        numbers = np.array([float(c) for c in polynomial.coeffs()])[:, None]
        if not names:
            return numbers * np.ones(self.logarithms.shape[1])
        powers = np.array([[int(row[slot]) for slot in slots] for row in polynomial.monoms()], dtype=float)
        values = np.array([self[name] for name in names])
        with np.errstate(all="ignore"):
            sizes = np.exp(powers @ np.log(np.maximum(abs(values), 1e-300)))
        return numbers * sizes * (1 - 2 * (powers @ (values < 0) % 2) if (values < 0).any() else 1)

    def signs(self, polynomial: Polynomial) -> Array:
        """At each point; 0 where it is not clear of rounding, or the point is not feasible."""
        with np.errstate(all="ignore"):
            terms = self._terms(polynomial)
            value = terms.sum(axis=0)
            return np.where(self.feasible & (abs(value) > _CLEAR * abs(terms).sum(axis=0)), np.sign(value), 0)

    def lean(self, value: Quotient) -> Array:
        """From -1 to 1: the sign, and how far the terms are from cancelling."""
        with np.errstate(all="ignore"):
            terms = self._terms(value.top)
            return terms.sum(axis=0) / abs(terms).sum(axis=0) * self.signs(value.bottom)

    def sign(self, value: Quotient) -> Array:
        return self.signs(value.top) * self.signs(value.bottom)
