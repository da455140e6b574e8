"""Quotients in lowest terms, written back as a person would: factored, with the user's own brackets."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import mul
from typing import Any

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, Expr, number, rebuild, walk, written_size
from sirph.algebra.factoring import Prime, Terms, TooLarge, added, by_power, factorise, multiplied, variable

_MOST_NODES = 600
_FREE_TERMS = 6
_ALLOWANCE = 1000
_RATIONAL = ("add", "sub", "neg", "mul", "div", "share")


@dataclass(frozen=True)
class Ratio:
    scale: Fraction
    powers: dict[Prime, int]

    def __mul__(self, other: "Ratio") -> "Ratio":
        powers = {p: self.powers.get(p, 0) + other.powers.get(p, 0) for p in self.powers | other.powers}
        scale = self.scale * other.scale
        return Ratio(scale, {prime: power for prime, power in powers.items() if power and scale})

    def __pow__(self, exponent: int) -> "Ratio":
        if exponent < 0 and not self.scale:
            raise TooLarge
        return Ratio(self.scale**exponent, {prime: power * exponent for prime, power in self.powers.items()})

    def __neg__(self) -> "Ratio":
        return Ratio(-self.scale, self.powers)

    def __add__(self, other: "Ratio") -> "Ratio":
        if not (self.scale and other.scale):
            return self if self.scale else other
        least = {p: min(self.powers.get(p, 0), other.powers.get(p, 0)) for p in self.powers | other.powers}
        common = Ratio(Fraction(1), {prime: power for prime, power in least.items() if power})
        return common * factored(added((self * common**-1)._terms(), (other * common**-1)._terms()))

    def _terms(self) -> Terms:
        parts = [dict(prime) for prime, power in self.powers.items() for _ in range(power)]
        return reduce(multiplied, parts, {(): self.scale})


def factored(terms: Terms) -> Ratio:
    scale, primes = factorise(terms)
    return Ratio(scale, dict(Counter(primes)))


class Rationals:
    """Converts both ways. `values` decide signs, so that 1 - p is not written as -(p - 1)."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.atoms: list[Expr] = []
        self._values = values
        self._allowance = _ALLOWANCE
        self._written: dict[object, tuple[Expr, Fraction]] = {}
        self._known: dict[Expr, Ratio] = {}
        self._spelt: dict[Prime, tuple[Expr, Fraction]] = {}

    def tidy(self, root: Expr) -> Expr:
        """The expression in lowest terms, unless that is longer or past the bound."""
        return self._simplest(root, written_size(root) - 1)

    def lowest(self, root: Expr) -> Expr:
        """As `tidy`, but a single quotient also where that is a little longer."""
        return self._simplest(root, 1.3 * written_size(root))

    def _simplest(self, root: Expr, longest: float) -> Expr:
        try:
            ratio = self.ratio(root)
            if 2 * sum(len(prime) for prime in ratio.powers if prime not in self._spelt) > longest + 1:
                return root
            simplest = self.expression(ratio)
        except TooLarge:
            return root
        return simplest if written_size(simplest) <= longest else root

    def _spend(self, terms: int) -> None:
        """Small polynomials are free. Large ones share one allowance, so that the time has a bound."""
        if terms > _FREE_TERMS:
            self._allowance -= terms
            if self._allowance < 0:
                raise TooLarge

    def ratio(self, root: Expr) -> Ratio:
        new = [node for node in walk([root], lambda node: node not in self._known) if node not in self._known]
        if len(new) > _MOST_NODES:
            raise TooLarge
        for node in new:
            found = self._known[node] = self._convert(node)
            if node.op in ("add", "sub") and list(found.powers.values()) == [1]:
                [prime] = found.powers
                if prime not in self._spelt or written_size(node) < written_size(self._spelt[prime][0]):
                    self._spelt[prime] = node, found.scale
        return self._known[root]

    def _convert(self, node: Expr) -> Ratio:
        args = [self._known[arg] for arg in node.args]
        match node.op:
            case "number":
                return Ratio(_exact(node.data), {})
            case "add" | "sub":
                self._spend(sum(math.prod(map(len, arg.powers)) for arg in args if arg.powers) // 4)
                return args[0] + (args[1] if node.op == "add" else -args[1])
            case "neg":
                return -args[0]
            case "mul" | "div" | "share":
                return args[0] * args[1] ** (1 if node.op == "mul" else -1)
            case "pow" if args[0] == Ratio(Fraction(1), {}):
                return args[0]
            case "pow" if node.args[1].op == "number" and node.args[1].data in (-2, -1, 2):
                return args[0] ** int(node.args[1].data)
        atom = rebuild(node, [self.tidy(arg) for arg in node.args])
        if atom is not node and (atom.op in _RATIONAL or not atom.args):
            return self.ratio(atom)
        if atom not in self.atoms:
            self.atoms.append(atom)
        return Ratio(Fraction(1), {variable(self.atoms.index(atom)): 1})

    def sizes(self, terms: Terms, values: Mapping[str, Any]) -> list[float]:
        """The value of each term. A name without a value counts as a smallish share."""
        used = {k: self.atoms[k] for term in terms for k in term}
        at = {
            k: float(evaluate(a, values)) if a.names <= values.keys() and not a.shape else 0.3 for k, a in used.items()
        }
        return [float(value) * math.prod(at[k] for k in term) for term, value in terms.items()]

    def expression(self, ratio: Ratio) -> Expr:
        scale = ratio.scale
        above: list[Expr] = []
        below: list[Expr] = []
        for prime, power in sorted(ratio.powers.items(), key=lambda item: len(item[0]) > 1):
            key = (prime, self._spelt.get(prime))
            written, size = self._written[key] = self._written.get(key) or self._prime(prime)
            scale /= size**power
            written, scale = (written.args[0], scale * (-1) ** abs(power)) if written.op == "neg" else (written, scale)
            (above if power > 0 else below).append(written ** abs(power))
        if scale and (abs(scale) == 0.5 or not _is_decimal(scale)):
            if _is_decimal(1 / scale):
                scale, below = scale / abs(scale), [number(float(1 / abs(scale))), *below]
            elif scale.denominator < 1000:
                scale, below = Fraction(scale.numerator), [number(scale.denominator), *below]
        value = _product([number(float(abs(scale))), *above]) / _product(below)
        return -value if scale < 0 else value

    def _prime(self, prime: Prime) -> tuple[Expr, Fraction]:
        """An expression, and the multiple of the polynomial that it is."""
        self._spend(len(prime))
        terms = dict(sorted(prime))
        if len(terms) == 1:
            return self.atoms[next(iter(terms))[0]], Fraction(1)
        usual = Counter(sorted(map(abs, terms.values()))).most_common(1)[0][0]
        size = (-1 if sum(self.sizes(terms, self._values)) < 0 else 1) / usual
        gains, losses = (
            {t: abs(v * size) for t, v in terms.items() if (v * size > 0) == side} for side in (True, False)
        )
        forms = [(self._sum(gains) - self._sum(losses), size)]
        if gains and losses and len(terms) > 2:
            forms.append((self._collected({t: v * size for t, v in terms.items()}), size))
        if prime in self._spelt and self._spelt[prime][1] * size > 0:
            forms.insert(0, self._spelt[prime])
        return min(forms, key=lambda form: written_size(form[0]))

    def _sum(self, terms: Terms) -> Expr:
        if terms and max(terms.values()) < 0:
            return -self._sum({term: -value for term, value in terms.items()})
        ratio = factored(terms)
        if list(ratio.powers.values()) != [1] or len(terms) == 1:
            return self.expression(ratio)
        spelt = self._spelt.get(next(iter(ratio.powers)))
        forms = [spelt[0]] if spelt and spelt[1] == ratio.scale else []
        return min([*forms, self._collected(terms)], key=written_size)

    def _collected(self, terms: Terms) -> Expr:
        """Horner's rule, on the variable that most terms share."""
        shared, count = Counter(k for term in terms for k in dict.fromkeys(term)).most_common(1)[0]
        if 1 < count < len(terms):
            rest = by_power(terms, shared)[0]
            parts = [self._sum({t: v for t, v in terms.items() if t not in rest}), self._sum(rest)]
        else:
            parts = [self.expression(factored({term: value})) for term, value in terms.items()]
        return reduce(lambda whole, p: whole - -p if _is_minus(p) else whole + p, sorted(parts, key=_is_minus))


def _is_decimal(value: Fraction) -> bool:
    return 10**9 % value.denominator == 0


def _is_minus(value: Expr) -> bool:
    return value.op == "neg" or (value.op == "number" and value.data < 0)


def _product(parts: Iterable[Expr]) -> Expr:
    return reduce(mul, parts, ONE)


def _exact(value: float) -> Fraction:
    """0.1 as a tenth, and 1/7 as a seventh."""
    simple = Fraction(value).limit_denominator(10**6)
    return simple if abs(simple - value) <= 4e-16 * abs(value) else Fraction(repr(value))
