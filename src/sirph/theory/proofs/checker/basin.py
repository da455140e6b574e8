"""That no solution leaves a box, and that the infection dies out within it. All in exact fractions."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import prod
from typing import Any

from sirph.theory.proofs.certificates import Trap
from sirph.theory.proofs.checker.algebra import Exact, require
from sirph.theory.proofs.checker.flow import CheckedFlow

Monomials = dict[tuple[str, ...], Fraction]
Part = tuple[Monomials, Monomials]
Ranges = Mapping[str, tuple[Fraction, Fraction]]
Sizes = Sequence[tuple[Sequence[str], Fraction, Fraction]]


def check_trap(flow: CheckedFlow, trap: Trap) -> None:
    at = flow.off_planes
    require(not flow.field.drifting and not flow.field.jumps, "the equations are not autonomous")
    for name in flow.states:
        require(not flow.slopes[name] - at.sum(map(at.plain, trap.parts[name])), "the parts do not add up")
    box = {name: (Fraction(0), Fraction(trap.bounds[name])) for name in flow.states}
    box |= dict.fromkeys(flow.field.dampings, (Fraction(0), Fraction(1)))
    sizes = [(members, Fraction(low), Fraction(high)) for members, low, high in trap.sizes]
    counted = [name for members, _, _ in sizes for name in members]
    require(len(counted) == len({*counted}), "two populations overlap")

    def parts(names: Iterable[str], sign: int = 1) -> list[Part]:
        joined: dict[str, Exact] = {}
        for value in (at.plain(part) for name in names for part in trap.parts[name]):
            key = str(value.bottom / value.bottom.term_content())
            joined[key] = joined.get(key, flow.zero) + (value if sign > 0 else -value)
        found = [(_monomials(flow, trap, v.top), _monomials(flow, trap, v.bottom)) for v in joined.values()]
        require(all(bottom for _, bottom in found), "a divisor is 0")
        return found

    for name in flow.states:
        low, high = box[name]
        require(_highest(parts([name], -1), box | {name: (low, low)}, sizes) <= 0, f"{name} may turn negative")
        if name not in flow.infected:
            require(_highest(parts([name]), box | {name: (high, high)}, sizes) <= 0, f"{name} may pass its bound")
    for k, (members, low, high) in enumerate(sizes):
        for sign, size in ((1, high), (-1, low)):
            face = [*sizes[:k], (members, size, size), *sizes[k + 1 :]]
            require(not size or _highest(parts(members, sign), box, face) <= 0, "a population may leave its range")
    for name in flow.infected:
        # The slope is at most a sum over the infected, at rates that shrink the box's own corner.
        rates: dict[str, list[Part]] = {}
        for top, bottom in parts([name]):
            for factors, c in top.items():
                own = [other for other in factors if other in flow.infected]
                require(own, "cases arise where there are none")
                driver = name if name in own else min(own)
                rest = list(factors)
                rest.remove(driver)
                rates.setdefault(driver, []).append(({tuple(rest): c}, bottom))
        highest = {driver: _highest(own, box, sizes) for driver, own in rates.items()}
        growth = sum((rate if k == name else max(rate, Fraction(0))) * box[k][1] for k, rate in highest.items())
        require(box[name][1] > 0 and growth < 0, f"{name} may not shrink")


def _monomials(flow: CheckedFlow, trap: Trap, polynomial: Any) -> Monomials:
    names = {flow.anywhere.slot(name): name for name in [*flow.varying, *trap.values]}
    found: Monomials = {}
    for powers, c in polynomial.terms():
        require(all(k in names for k, power in enumerate(powers) if power), "a parameter has no value")
        factors = [names[k] for k, power in enumerate(powers) for _ in range(power)]
        key = tuple(name for name in factors if name in flow.varying)
        found[key] = found.get(key, Fraction(0)) + int(c) * prod(
            Fraction(trap.values[n]) for n in factors if n not in key
        )
    return {key: c for key, c in found.items() if c}


def _highest(parts: Iterable[Part], box: Ranges, sizes: Sizes) -> Fraction:
    """Each product keeps one class, and has its other factors and its divisor at their worst."""
    linear: Monomials = {}
    for top, bottom in parts:
        sign = 1 if max(bottom.values(), default=0) > 0 else -1
        above = _highest([({key: c * sign for key, c in bottom.items()}, {})], box, sizes) if bottom else Fraction(1)
        below = -_highest([({key: -c * sign for key, c in bottom.items()}, {})], box, sizes) if bottom else Fraction(1)
        require(below > 0, "a divisor may be 0")
        for factors, c in top.items():
            c *= sign if bottom else 1
            kept = sorted(factors, key=lambda name: (box[name][0] < box[name][1], box[name][1]))
            worst = prod(box[name][c > 0] for name in kept[:-1]) / (below if c > 0 else above)
            linear[tuple(kept[-1:])] = linear.get(tuple(kept[-1:]), 0) + c * worst
    amounts = {name: box[name][linear.get((name,), 0) > 0] for name in box}
    for members, low, high in sizes:
        amounts |= {name: box[name][0] for name in members}
        for name in sorted(members, key=lambda name: -linear.get((name,), 0)):
            room = (high if linear.get((name,), 0) > 0 else low) - sum(amounts[other] for other in members)
            amounts[name] += max(Fraction(0), min(room, box[name][1] - box[name][0]))
    return sum((c * prod(amounts[name] for name in key) for key, c in linear.items()), Fraction(0))
