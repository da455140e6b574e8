"""Expressions as linear combinations of as few products as can be found.

A linear step costs one multiply-add per term and order, and a product of two series a whole convolution. So whatever
is constant within a step is gathered into coefficients, and `a*S*I + b*S*A` becomes `S*(a*I + b*A)`, once for all the
equations that hold a multiple of it. The result uses the node `linear(coefficient, series, coefficient, series, …)`.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import reduce
from operator import and_, mul
from typing import Any

from sirph.algebra.expr import ONE, ZERO, Expr, build, make, number, spread, total, walk

Product = tuple[int, ...]
"""Positions in the list of factors, sorted."""
Form = dict[tuple[Product, Product], float]
"""A sum of terms: the factors that move and those that do not, to a number."""

_MOST_MOVING, _MOST_STILL = 6, 12
_MOST_REPEATED_TERMS = 3
_RECIPROCALS = ("div", "share")


def factored(roots: Sequence[Expr], moves: Callable[[Expr], bool]) -> list[Expr]:
    return _Factoring(moves).run(roots)


class _Factoring:
    """A factor is `("node", Expr)`, `("sum", Form)`, `("div" or "share", Form)` or `("call", (Expr, [Form]))`."""

    def __init__(self, moves: Callable[[Expr], bool]) -> None:
        self._moves = moves
        self._factors: list[tuple[str, Any]] = []
        self._positions: dict[Hashable, int] = {}
        self._forms: list[Form] = []
        self._written: dict[int, Expr] = {}
        self._uses: Counter[int] = Counter()

    def run(self, roots: Sequence[Expr]) -> list[Expr]:
        forms = [self._kept(form) for form in self._read(roots)]
        self._regroup()
        self._uses.update(f for product in {moving for form in self._forms for moving, _ in form} for f in product)
        for position in range(len(self._factors)):  # in order, so that nothing recurses deeply
            self._factor_expr(position)
        return [self._expr(form) for form in forms]

    def _opens(self, node: Expr) -> bool:
        return self._moves(node) or node.op in ("mul", "neg", "div")

    def _read(self, roots: Sequence[Expr]) -> list[Form]:
        nodes = list(walk(roots, self._opens))
        uses = Counter([*roots, *(arg for node in nodes if self._opens(node) for arg in node.args)])
        forms: dict[Expr, Form] = {}
        for node in nodes:
            args = [forms.pop(x) if uses[x] == 1 else dict(forms[x]) for x in node.args] if self._opens(node) else []
            form = self._form(node, args)
            if uses[node] > 1 and len({moving for moving, _ in form}) > _MOST_REPEATED_TERMS:
                form = self._single(form)
            forms[node] = form
        return [forms[root] for root in roots]

    def _form(self, node: Expr, args: list[Form]) -> Form:
        if node.op == "number":
            return {((), ()): node.data} if node.data else {}
        if not args:
            return self._leaf(node)
        match node.op:
            case "add" | "sub":
                for key, value in args[1].items():
                    args[0][key] = args[0].get(key, 0.0) + (value if node.op == "add" else -value)
                return args[0]
            case "neg":
                return {key: -value for key, value in args[0].items()}
            case "mul":
                product = self._times(*args)
            case "div" | "share" if self._moves(node.args[1]):
                divisor = self._factor(node.op, (node.op, node.args[1]), lambda: self._kept(args[1]))
                product = self._times(args[0], {((divisor,), ()): 1.0})
            case "div" | "share":
                product = self._times(args[0], self._form(build(node.op, ONE, node.args[1]), []))
            case _:
                return {((self._factor("call", node, lambda: (node, [self._kept(arg) for arg in args])),), ()): 1.0}
        return self._shortened(product)

    def _leaf(self, node: Expr) -> Form:
        position = (self._factor("node", ("node", node), lambda: node),)
        return {(position, ()) if self._moves(node) else ((), position): 1.0}

    def _factor(self, kind: str, key: Hashable, content: Callable[[], Any]) -> int:
        if key not in self._positions:
            self._positions[key] = len(self._factors)
            self._factors.append((kind, content()))
        return self._positions[key]

    def _kept(self, form: Form) -> Form:
        self._forms.append({key: value for key, value in form.items() if value})
        return self._forms[-1]

    def _times(self, a: Form, b: Form) -> Form:
        if any(moving for moving, _ in a) and any(moving for moving, _ in b):
            a, b = self._single(a), self._single(b)
        product: Form = {}
        for (moving, still), value in a.items():
            for (more_moving, more_still), factor in b.items():
                key = tuple(sorted(moving + more_moving)), tuple(sorted(still + more_still))
                product[key] = product.get(key, 0.0) + value * factor
        return product

    def _shortened(self, form: Form) -> Form:
        """Repeated squaring must not double the length of a term each time."""
        if len(form) != 1:
            return form
        [((moving, still), value)] = form.items()
        if len(moving) > _MOST_MOVING:
            moving = (self._factor("sum", ("long", moving), lambda: self._kept({(moving, ()): 1.0})),)
        if len(still) > _MOST_STILL:
            [(_, still)] = self._leaf(self._coefficient([(still, 1.0)]))
        return {(moving, still): value}

    def _single(self, form: Form) -> Form:
        """One term: what all terms share, times a factor that is the same for every multiple of this form."""
        terms = sorted((key, value) for key, value in form.items() if value)
        if len(terms) <= 1:
            return dict(terms)
        if len({moving for (moving, _), _ in terms}) == 1:
            coefficient = self._form(self._coefficient([(still, value) for (_, still), value in terms]), [])
            return self._times({(terms[0][0][0], ()): 1.0}, coefficient)
        shared = reduce(and_, (Counter(still) for (_, still), _ in terms))
        terms = sorted(((moving, _without(still, shared)), value) for (moving, still), value in terms)
        lead = terms[0][1]
        rest = {key: value / lead for key, value in terms}
        key = tuple((key, f"{value:.14e}") for key, value in rest.items())
        return {((self._factor("sum", key, lambda: self._kept(rest)),), tuple(sorted(shared.elements()))): lead}

    def _regroup(self) -> None:
        """Products that always occur together may merge; merging others would add a convolution."""
        homes: defaultdict[Product, list[int]] = defaultdict(list)
        for position, form in enumerate(self._forms):
            for moving in dict.fromkeys(moving for moving, _ in form if len(moving) > 1):
                homes[moving].append(position)
        companions = defaultdict(list)
        for moving, positions in homes.items():
            companions[tuple(positions)].append(moving)
        for home, products in companions.items():
            while len(products) > 1:
                [(factor, count)] = Counter(f for moving in products for f in dict.fromkeys(moving)).most_common(1)
                if count < 2:
                    break
                self._merge({moving for moving in products if factor in moving}, [self._forms[k] for k in home])
                products = [moving for moving in products if factor not in moving]

    def _merge(self, products: set[Product], forms: list[Form]) -> None:
        shared = reduce(and_, map(Counter, products))
        rests = [
            self._single({(_without(key[0], shared), key[1]): v for key, v in form.items() if key[0] in products})
            for form in forms
        ]
        if len({moving for rest in rests for moving, _ in rest}) < len(products):
            for form, rest in zip(forms, rests, strict=True):
                for key in [key for key in form if key[0] in products]:
                    del form[key]
                for key, value in self._times(rest, {(tuple(sorted(shared.elements())), ()): 1.0}).items():
                    form[key] = form.get(key, 0.0) + value

    def _coefficient(self, terms: Sequence[tuple[Product, float]]) -> Expr:
        return total(reduce(mul, (self._factors[f][1] for f in still), ONE) * number(value) for still, value in terms)

    def _expr(self, form: Form) -> Expr:
        by_product = defaultdict(list)
        for (moving, still), value in form.items():
            by_product[moving].append((still, value))
        pairs = [(self._coefficient(terms), self._product(moving)) for moving, terms in by_product.items()]
        if not pairs:
            return ZERO
        if len(pairs) == 1 and ONE in pairs[0]:
            return mul(*pairs[0])
        return make("linear", *(part for pair in pairs for part in pair))

    def _product(self, moving: Product) -> Expr:
        """The commonest factors come first, so that products share their beginnings."""
        order = sorted(moving, key=lambda f: -self._uses[f])
        first = next((f for f in order if self._factors[f][0] not in _RECIPROCALS), None)
        value = ONE if first is None else self._factor_expr(order.pop(order.index(first)))
        for position in order:
            kind = self._factors[position][0]
            value = make(kind if kind in _RECIPROCALS else "mul", value, self._factor_expr(position))
        return value

    def _factor_expr(self, position: int) -> Expr:
        if position not in self._written:
            kind, content = self._factors[position]
            if kind == "call":
                node, args = content[0], [self._expr(form) for form in content[1]]
                if node.op in ("sum", "index"):
                    args = [spread(args[0], node.args[0].shape)]
                self._written[position] = make(node.op, *args, data=node.data)
            else:
                self._written[position] = content if kind == "node" else self._expr(content)
        return self._written[position]


def _without(product: Product, shared: Counter[int]) -> Product:
    return tuple(sorted((Counter(product) - shared).elements())) if shared else product
