"""The disease-free and the endemic state by formula."""

from collections.abc import Mapping, Sequence

import numpy as np

from sirph.algebra.elimination import solve
from sirph.algebra.expr import ZERO, Expr, names_in, number, rewrite, substitute, substitute_all, symbol, total
from sirph.algebra.polynomial import plain_sum
from sirph.arrays import Array
from sirph.structure.layout import Layout
from sirph.theory.equilibria.totals import Total, essential_states
from sirph.theory.formulas.vocabulary import Vocabulary

State = dict[str, Expr]


def amounts(vocabulary: Vocabulary, flat: Array) -> dict[str, float]:
    return Layout(vocabulary.scenario.system).by_compartment(flat)


def all_susceptible(vocabulary: Vocabulary, flat: Array) -> State:
    """For a model with no replenishment, given that state in numbers."""
    system, at = vocabulary.system, amounts(vocabulary, flat)
    state = {name: vocabulary.in_names(system.start_symbol(name)) if at[name] else ZERO for name in system.compartments}
    for people in vocabulary.populations:
        classes = [name for name in vocabulary.scenario.roles.susceptible if name in people]
        starts, size = total(state[name] for name in classes), sum(at[name] for name in people)
        for name in classes if size else []:
            everyone = vocabulary.population(people)
            shares = [state[name] / starts, number(at[name] / size)]
            forms = (vocabulary.checked(vocabulary.algebra.tidy(share * everyone), at[name]) for share in shares)
            state[name] = next(filter(None, forms), number(at[name]))
    return state


class Balance:
    """The equations of an equilibrium, in the compartments that hold someone there."""

    def __init__(self, vocabulary: Vocabulary, totals: Sequence[Total], empty: Sequence[str]) -> None:
        system, layout = vocabulary.system, Layout(vocabulary.scenario.system)
        self._vocabulary, self._sums = vocabulary, {}
        for kept in totals:
            members = [name for name in system.compartments if np.isin(layout.of([name]), kept.members).any()]
            people = next((part for part in vocabulary.populations if members[0] in part), members)
            own = [name for name in people if name in members or name in vocabulary.scenario.roles.infected]
            sizes = (vocabulary.checked(vocabulary.population(part), kept.amount) for part in (people, own, members))
            self._sums[tuple(members)] = next(filter(None, sizes), number(kept.amount))
        slopes, essential = system.net(vocabulary.transfers), essential_states(system)
        zero = {name: ZERO for name in system.compartments if name in empty or name not in essential}
        # A class that is empty only because some rate is now 0 stays in the formulas.
        while filled := [n for n in zero if n in essential and not self._stays_empty(n, slopes[n], zero)]:
            zero = {name: ZERO for name in zero if name not in filled}
        self.zero, self.unknowns = zero, [name for name in system.compartments if name not in zero]
        balances = self.with_totals(substitute_all([slopes[name] for name in self.unknowns], zero))
        sums = [substitute(total(map(symbol, members)), zero) - size for members, size in self._sums.items()]
        self.equations = [vocabulary.decided(equation) for equation in (*balances, *sums)]

    def _stays_empty(self, name: str, slope: Expr, zero: State) -> bool:
        return (
            name in self._vocabulary.scenario.roles.infected
            or self._vocabulary.algebra.tidy(substitute(slope, zero)) is ZERO
        )

    def with_totals(self, roots: Sequence[Expr]) -> list[Expr]:
        """With each conserved sum of the compartments that hold someone as its population."""
        sizes = {frozenset(members).difference(self.zero): size for members, size in self._sums.items()}
        return rewrite(roots, lambda node: sizes.get(frozenset(plain_sum(node, self._vocabulary.system.states.keys()))))

    def solution(self, at: Mapping[str, float], more: Mapping[str, Expr] = {}) -> State | None:
        """`at` has the numbers, if known. `more` gives further unknowns, each with an equation.

        Parameters that are now 0 are left out if that gives a formula, or spares it a square root.
        """
        vocabulary, unknowns = self._vocabulary, [*self.unknowns, *more]
        equations, values = [*self.equations, *more.values()], {**vocabulary.values, **at}
        names = names_in(equations) - {*unknowns}
        idle = {name: ZERO for name in names if values.get(name) == 0}
        for dropped, roots in [({}, False), *[(idle, False)] * bool(idle), (idle, True)]:
            found = solve(substitute_all(equations, dropped), unknowns, values, roots=roots)
            if found is not None and all(
                vocabulary.checked(found[name], at[name]) for name in unknowns if at.get(name)
            ):
                vocabulary.assumed_zero.update(dropped)
                return self.zero | found
        return None
