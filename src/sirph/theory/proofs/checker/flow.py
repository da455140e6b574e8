"""The equations under the standing assumptions, and the linear algebra that the theorems need."""

from collections.abc import Iterable, Mapping, Sequence

from sirph.algebra.expr import ONE, ZERO, Expr, make, symbol, total, walk
from sirph.theory.proofs.certificates import EXCESS, Glossary, Touch, VectorField
from sirph.theory.proofs.checker.algebra import NONNEGATIVE, POSITIVE, Exact, Premises, require


class CheckedFlow:
    """`anywhere` holds at every point of a solution that starts on the planes with no class negative."""

    def __init__(self, field: VectorField, glossary: Glossary) -> None:
        self.field, self.states, self.infected = field, list(field.slopes), list(field.infected)
        self.varying = [*field.slopes, *field.tallies, *field.dampings, *field.drifting]
        written = [*field.slopes.values(), *field.tallies.values(), *field.assumed, *(p.size for p in field.planes)]
        written += [value for jump in field.jumps for value in jump.values()]
        own = {*self.varying, EXCESS.name}.union(*(value.names for value in written))
        require(own.isdisjoint([*glossary.definitions, *(root.name for root in glossary.roots)]), "a name is taken")
        at = Premises(own, glossary.definitions)
        self.slopes = {name: at.plain(slope) for name, slope in {**field.slopes, **field.tallies}.items()}
        felt = [self.slopes[name].holds(at.slot(tally)) for name in self.states for tally in field.tallies]
        require(not any(felt), "a tally feeds back")
        self.one, self.zero = at.plain(ONE), at.plain(ZERO)
        at = at.assuming({**field.assumed, **{symbol(name): name in field.dampings for name in self.varying}})
        at = at.assuming({make("sub", ONE, symbol(name)): False for name in [*field.dampings, *field.switches]})
        bottoms = {str(slope.bottom): slope.bottom for slope in self.slopes.values()}
        inner = [at.plain(node.args[1]).top for node in walk(field.dampings.values()) if node.op == "div"]
        bottoms |= {str(bottom): bottom for bottom in inner}
        at.divisors = [Exact(bottom, self.one.top) for bottom in bottoms.values() if not bottom.is_constant()]
        self.anywhere = at
        for root in glossary.roots:
            x, parts = symbol(root.name), (root.a, root.b, root.c)
            require(all(self.is_constant(part) and root.name not in part.names for part in parts), "a level varies")
            require(at.sign(root.a) == at.sign(root.c) == POSITIVE and at.is_finite(root.b), "a level has no root")
            require(not any(at.plain(part).holds(at.slot(root.name)) for part in parts), "a level is circular")
            at = at.given(at.plain(root.a * x * x + root.b * x - root.c), root.pivot)
        self.off_planes = at
        for plane in field.planes:
            require(self.is_constant(plane.size), "a total varies")
            at = at.given(at.plain(plane.total - plane.size), plane.pivot)
        self.anywhere = at
        # Those planes that keep a positive number in their classes.
        self.populations = [sorted(plane.total.names) for plane in field.planes if at.sign(plane.size) == POSITIVE]
        for plane in field.planes:
            require(not at.reduced(self.slope_of(plane.total)), "a total is not kept")
            for jump in field.jumps:
                require(not at.reduced(self.taken_by(jump, plane.total)), "an event changes a total")

    def is_constant(self, root: Expr) -> bool:
        value = self.anywhere.plain(root)
        return not any(value.holds(self.anywhere.slot(name)) for name in [*self.varying, EXCESS.name])

    def require_constant(self, form: Expr, at: Premises | None = None) -> None:
        """A positive constant, such as a weight or a level."""
        require(self.is_constant(form), "a constant varies")
        require((at or self.anywhere).sign(form) == POSITIVE, "a constant may not be positive")

    def slope_of(self, root: Expr) -> Exact:
        at, value = self.anywhere, self.anywhere.plain(root)
        require(not any(value.holds(at.slot(n)) for n in self.varying if n not in self.slopes), "a slope is unknown")
        moving = [name for name in self.slopes if value.holds(at.slot(name))]
        return at.sum(value.derivative(at.slot(name)) * self.slopes[name] for name in moving)

    def taken_by(self, jump: Mapping[str, Expr], linear: Expr) -> Exact:
        at = self.anywhere
        return at.sum(at.plain(linear).derivative(at.slot(n)) * at.plain(symbol(n) - new) for n, new in jump.items())

    def emptied(self, names: Iterable[str], at: Premises) -> Premises:
        for name in names:
            at = self.vanishing(symbol(name), name, at)
        return at

    def vanishing(self, linear: Expr, pivot: str, at: Premises) -> Premises:
        """Where something linear in the classes is 0. If the pivot has gone into a plane, any other class will do."""
        value = at.value(linear)
        held = [name for name in (pivot, *self.slopes) if value.holds(at.slot(name))]
        return at.given(value, held[0]) if held else at

    def at_state(self, value: Exact, state: Mapping[str, Expr]) -> Exact:
        """At a disease-free state, where every damping is 1."""
        at = self.anywhere
        for name in [*self.infected, *self.states, *self.field.dampings] if value else ():
            value = value.at(at.slot(name), self.one if name in self.field.dampings else at.plain(state[name]))
        return self.off_planes.reduced(value)

    def spreads(self, touches: Sequence[Touch], at: Premises) -> list[Premises]:
        """For each infected class, what else is positive where it is, at a point where no touch has a slope."""
        places = []
        for touch in touches:
            require(touch.zero in at.facts, "a touch is of no known sign")
            places.append(self.vanishing(touch.zero, touch.pivot, at))
            slope = self.slope_of(touch.moving)
            require(places[-1].equal(slope, at.plain(touch.slope)), "the identity for a touch is false")
        found = []
        for name in self.infected:
            known = {symbol(name): True}
            while new := [
                touch.zero
                for touch, place in zip(touches, places, strict=True)
                if touch.zero not in known and self.is_positive(touch.slope, place.assuming(known), either=True)
            ]:
                known |= dict.fromkeys(new, True)
            found.append(at.assuming(known))
        return found

    def is_positive(self, form: Expr, at: Premises, *, either: bool = False) -> bool:
        """Also by cases: a positive total has a positive member. With `either`, a negative form will do."""
        form = form.args[0] if either and form.op == "neg" else form
        if (sign := at.sign(form)) != NONNEGATIVE:
            return sign == POSITIVE
        return any(
            all(at.assuming({symbol(name): True}).sign(form) == POSITIVE for name in members if at.value(symbol(name)))
            for members in self.populations
        )

    def determinant(self, matrix: Sequence[Sequence[Exact]]) -> Exact:
        rows, whole = [list(row) for row in matrix], self.one
        while rows:
            sizes = {k: sum(len(x.top) + len(x.bottom) for x in row if x) for k, row in enumerate(rows) if row[0]}
            k = min(sizes, key=sizes.__getitem__, default=None)
            if k is None:
                return self.zero
            first, *rest = rows.pop(k)
            whole = whole * (-first if k % 2 else first)
            rows = [
                [x - row[0] * y / first if row[0] and y else x for x, y in zip(row[1:], rest, strict=True)]
                for row in rows
            ]
        return whole


def added(names: Iterable[str]) -> Expr:
    return total(map(symbol, names))
