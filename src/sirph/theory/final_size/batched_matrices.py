"""The matrix form (α, V, b, W) as expressions in the inputs, and the laws that follow from it. States are rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from sirph.algebra.expr import ONE, ZERO, Expr, build, substitute_all, total
from sirph.algebra.sparse import Factors, Row, as_row, jacobian, product
from sirph.structure.flat import Flat
from sirph.structure.roles import Roles, case_classes


@dataclass(frozen=True, eq=False)
class BatchedMatrices:
    """The fields of `matrices.Arino`, with V as its factors. `forces` is each column of b, added up."""

    alpha: list[Row]
    factors: Factors
    b: list[Row]
    W: list[Row]
    direct: list[Row]
    entering: list[Expr]
    counted: list[Expr]
    forces: list[Expr]
    s: list[int]
    i: list[int]
    r: list[int]

    @cached_property
    def signs(self) -> list[Expr]:
        """None may be negative."""
        entries = (entry for row in (*self.b, *self.alpha) for entry in row.values())
        return list(dict.fromkeys([*self.factors.signs, *entries]))

    @cached_property
    def _stays(self) -> list[Row]:
        return [self.factors.time_spent(row) for row in self.alpha]

    @cached_property
    def offspring(self) -> list[Row]:
        """α V⁻¹ b: the exposure of each class that one contact in each class leads to."""
        return [product(stay, self.b) for stay in self._stays]

    def seeded(self, state: Sequence[Expr]) -> list[Expr]:
        """i V⁻¹ b: the exposure of each class by those who are infected now."""
        found = product(self._remaining(state), self.b)
        return [found.get(k, ZERO) for k in range(len(self.s))]

    def _remaining(self, state: Sequence[Expr]) -> Row:
        return self.factors.time_spent(as_row([state[k] for k in self.i]))

    def outputs(self, state: Sequence[Expr], contacted: Sequence[Expr]) -> list[Expr]:
        """The final values at `r`, given what each susceptible class will lose."""
        own = product(self._remaining(state), self.W)
        each = [product(stay, self.W) for stay in self._stays]
        later = product(as_row([*contacted, *contacted]), [*each, *self.direct])
        return [state[position] + own.get(k, ZERO) + later.get(k, ZERO) for k, position in enumerate(self.r)]

    def worth(self, everyone: Sequence[Expr]) -> Expr:
        """With one force of infection, the total exposure by a typical new case: Y is `seeded`, added up, over this."""
        each = [total(row.values()) for row in self.offspring]
        if len(self.s) == 1:
            return each[0] / self.entering[0]
        mix = [everyone[position] * force for position, force in zip(self.s, self.forces, strict=True)]
        exposure, cases = (total(a * b for a, b in zip(mix, part, strict=True)) for part in (each, self.entering))
        return exposure / cases


@lru_cache(maxsize=64)
def matrix_form(flat: Flat, roles: Roles, outputs: tuple[int, ...], time: float) -> BatchedMatrices:
    """For a system with no obstacle. `outputs` are the positions that only add up terms of the form."""
    system, layout = flat.system, flat.layout
    susceptible = system.states_of(roles.susceptible)
    s, i, r = layout.positions(susceptible).tolist(), layout.of(roles.passing).tolist(), list(outputs)
    names, empty = flat.names(i), {x.name: ZERO for x in flat.states}
    unexposed = flat.entries(substitute_all(list(system.slopes.values()), dict.fromkeys(susceptible, ZERO)), time)
    forces, totals, shares = [], [], []
    for source in susceptible:
        arriving = [t for t in system.transfers if source in t.rate.names]
        alone = {name: ONE if name == source else ZERO for name in susceptible}
        roots = substitute_all([system.losses(arriving)[source], *system.gains(arriving).values()], alone)
        entries = flat.entries(roots, time)
        at_one = substitute_all(entries, empty | dict.fromkeys(names, ONE))
        forces += entries[: layout.width]
        totals += at_one[: layout.width]
        shares += [_shares(at_one[layout.width :], at_one[group], group, layout.width) for group in range(layout.width)]
    infected = set(layout.of(roles.infected).tolist())
    counted = [case_classes(system, roles, x) * (system.states[x].compartment in roles.hosts) for x in susceptible]
    cases = [set(layout.of(names).tolist()) for names in counted for _ in range(layout.width)]
    return BatchedMatrices(
        alpha=[as_row([share.get(k, ZERO) for k in i]) for share in shares],
        factors=Factors(jacobian([unexposed[k] for k in i], names, empty)),
        b=jacobian(forces, names, empty),
        W=jacobian([unexposed[k] for k in r], names, empty),
        direct=[as_row([share.get(k, ZERO) for k in r]) for share in shares],
        entering=[total(value for k, value in share.items() if k in infected) for share in shares],
        counted=[total(v for k, v in share.items() if k in own) for share, own in zip(shares, cases, strict=True)],
        forces=totals,
        s=s,
        i=i,
        r=r,
    )


def _shares(gains: list[Expr], force: Expr, group: int, width: int) -> Row:
    """Where the contacts of one group of one class go, by position."""
    own = {k: gains[k] for k in range(group, len(gains), width) if gains[k] is not ZERO}
    return {k: ONE if gain is force else build("share", gain, force) for k, gain in own.items()}
