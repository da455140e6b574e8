"""Each strain's R0, and whether it can invade each other one."""

from contextlib import suppress

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import Expr, number
from sirph.algebra.factoring import TooLarge
from sirph.solving.case import Case
from sirph.studies.analyze.parts import Quantity, Strain
from sirph.theory.formulas.reproduction import Splitting
from sirph.theory.formulas.states import Balance, State, amounts
from sirph.theory.formulas.strains import StrainClasses, strains

_MOST_STRAINS, _MOST_INVADING = 40, 6


def by_strain(case: Case, splitting: Splitting, free: State) -> dict[str, Strain] | None:
    found = strains(splitting)
    if not 0 < len(found) <= _MOST_STRAINS:
        return None
    is_open = case.endemic is not None and len(found) <= _MOST_INVADING
    residents = {strain: _alone(case, splitting, strain, free) for strain in found} if is_open else {}
    return {
        strain.cycle[0]: Strain(
            _number(
                splitting,
                strain.cycle,
                free,
                {n: number(evaluate(x, splitting.vocabulary.values)) for n, x in free.items()},
            ),
            {
                other.cycle[0]: _number(splitting, strain.carrying, *states)
                for other, states in residents.items()
                if other is not strain and {*other.held}.isdisjoint(strain.cycle)
            },
        )
        for strain in found
    }


def _alone(case: Case, splitting: Splitting, strain: StrainClasses, free: State) -> tuple[State | None, State | None]:
    """The equilibrium of one strain without the others: by formula, and in numbers if there is exactly one."""
    vocabulary, endemic = splitting.vocabulary, case.endemic
    absent = [name for name in splitting.classes if name not in strain.held]
    states = [amounts(vocabulary, state) for state in (endemic.states if endemic else [])]
    own = [at for at in states if at[strain.cycle[0]] and not any(at[name] for name in absent)]
    empty = [
        name
        for name in vocabulary.system.compartments
        if name not in strain.held and not free[name].names and not free[name].data
    ]
    at = own[0] if len(own) == 1 and not case.missing else {}
    formulas = Balance(vocabulary, endemic.totals if endemic else [], empty).solution(at)
    return formulas, {name: number(amount) for name, amount in at.items()} or None


def _number(splitting: Splitting, classes: tuple[str, ...], formulas: State | None, numbers: State | None) -> Quantity:
    """A reproduction number of some classes at a state. The value does not come from the formula, which it checks."""
    vocabulary = splitting.vocabulary
    value = Splitting(vocabulary, numbers, classes).value if numbers else None
    formula: Expr | None = None
    with suppress(TooLarge):
        formula = Splitting(vocabulary, formulas, classes).radius if formulas else None
    return Quantity(value, _formula=formula if value is None else vocabulary.checked(formula, value))
