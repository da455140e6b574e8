"""A total with an equation of its own, as N in N' = A - d*N - alpha*I, is traded for the classes that it counts."""

from dataclasses import replace

from sirph.algebra.expr import ZERO, Expr, substitute, symbol, total
from sirph.algebra.rational import Rationals
from sirph.theory.proofs.functions import written_sign
from sirph.theory.proofs.reading import WrittenSystem


def without_totals(written: WrittenSystem) -> WrittenSystem:
    """An exact change of variables. What the total holds beyond the classes becomes a class, unless it stays 0."""
    if written.jumps:
        return written
    felt = {name for own, slope in written.slopes.items() for name in slope.names - {own}}
    for name in (n for n in written.slopes if n in felt and n not in (*written.infected, *written.susceptible)):
        for members in ([other for other in own if other != name] for own in written.populations):
            is_apart = any(name in own and members[:1] and members[0] not in own for own in written.populations)
            if {*members} & {*written.infected} and not is_apart and (changed := _traded(written, name, members)):
                written = changed
                break
    return written


def _traded(written: WrittenSystem, name: str, members: list[str]) -> WrittenSystem | None:
    slopes, tidy = dict(written.slopes), Rationals({}).tidy
    beyond = slopes.pop(name) - total(slopes[other] for other in members)
    inflow = tidy(substitute(beyond, {name: total(map(symbol, members))}))
    alone = tidy(substitute(written.slopes[name], dict.fromkeys(slopes, ZERO)))
    has_births = name in alone.names and written_sign(alone) == 0
    if inflow is not ZERO and not (has_births and written_sign(inflow) > 0):
        return None
    if inflow is not ZERO:
        rest = next(
            own for own in ("R", "Z", *(f"rest{k}" for k in range(1, 99))) if own not in {*written.taken, *slopes}
        )
        members = [*members, rest]
        slopes[rest] = tidy(substitute(beyond, {name: total(map(symbol, members))}))

    def restated(roots: dict[str, Expr]) -> dict[str, Expr]:
        return {own: substitute(root, {name: total(map(symbol, members))}) for own, root in roots.items()}

    others = [[n for n in own if n != name] for own in written.populations if members[0] not in own]
    return replace(
        written,
        slopes=restated(slopes),
        new_infections=restated(dict(written.new_infections)),
        populations=[members if members[0] in own else others.pop(0) for own in written.populations],
        sums={**written.sums, name: frozenset(members)},
        traded=[*written.traded, name],
    )
