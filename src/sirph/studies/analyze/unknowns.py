"""Where names have no value, a number is kept only if its own expression does not hold them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sirph.algebra.expr import TIME, ZERO, Expr, substitute_all, symbol, total, walk
from sirph.algebra.factoring import TooLarge
from sirph.algebra.rational import Rationals
from sirph.algebra.sparse import TooDense, as_row, product
from sirph.solving.case import Case
from sirph.structure.flat import flattened
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Equilibrium, GenerationTime, Period, Population, Quantity, Strain
from sirph.theory.final_size.batched_matrices import matrix_form

_MOST_POSITIONS = 120
_OF_THE_END = ("overshoot", "infections", "classes", "susceptibility")


class _Dependence:
    def __init__(self, case: Case) -> None:
        self._case, self._missing = case, frozenset(case.missing)
        system, roles = case.scenario.system, case.scenario.roles
        infected = system.states_of(roles.infected)
        quiet = [slope for name, slope in system.slopes.items() if name not in infected]
        self.starts = list(system.problem.starts)
        self.state = [*self.starts, *substitute_all(quiet, dict.fromkeys(infected, ZERO)) * roles.replenished]
        self.linear = [*self.state, *(system.slopes[name] for name in infected)]

    def is_free(self, *roots: Expr) -> bool:
        """Whether no missing name is left in lowest terms."""
        inlined = self._case.scenario.system.inline([self._with_population(root) for root in roots])
        return not any(self._holds_missing(root) and self._still_holds(root) for root in inlined)

    def formula_is_free(self, formula: Expr | None) -> bool:
        """Without a formula, by all that the linearisation is made of."""
        return self.is_free(formula) if formula else self.is_free(*self.linear)

    def _with_population(self, root: Expr) -> Expr:
        system = self._case.scenario.system
        if "N" in system.inputs or "N" in system.constants or "N" in system.states:
            return root
        return substitute_all([root], {"N": total(map(system.start_symbol, system.people))})[0]

    def _holds_missing(self, root: Expr) -> bool:
        return any(name.partition("#[")[0] in self._missing for name in root.names)

    def _still_holds(self, root: Expr) -> bool:
        algebra = Rationals({})
        with suppress(TooLarge):
            if not any(node.shape for node in walk([root])):
                atoms = {k for prime in algebra.ratio(root).powers for term, _ in prime for k in term}
                return any(self._holds_missing(algebra.atoms[k]) for k in atoms)
        return True


def without_unknown(laws: Laws) -> Laws:
    case = laws._case
    if not case.scenario.roles.infected:
        return laws
    depends = _Dependence(case)
    kept = _of_the_beginning(laws, depends) | _of_the_end(laws, depends) | _of_equilibria(laws, depends)
    first = next(iter(laws.populations or []), None)
    populations = [
        Population(p.compartments, kept["infections"] if p is first else None) for p in laws.populations or []
    ]
    return replace(laws, **kept, populations=populations or None, matrices=None, equilibria_complete=None)


def _if(is_known: bool, value: Any) -> Any:
    return value if is_known else None


def _quantity(quantity: Quantity, depends: _Dependence) -> Any:
    return replace(quantity, value=_if(depends.formula_is_free(quantity._formula), quantity.value))


def _each(quantities: Mapping[str, Quantity] | None, depends: _Dependence) -> Any:
    return quantities and {name: _quantity(part, depends) for name, part in quantities.items()}


def _of_the_beginning(laws: Laws, depends: _Dependence) -> dict[str, Any]:
    case, formulas = laws._case, laws._formulas
    shares = _each(laws.R0.shares, depends)
    R0 = replace(_quantity(laws.R0, depends), shares=shares, routes=_each(laws.R0.routes, depends))
    strains = laws.strains and {
        name: Strain(_quantity(strain.R0, depends), _each(strain.invades, depends))
        for name, strain in laws.strains.items()
    }
    cycle = case.scenario.roles.transmitting
    entries = [x for key in "FV" for a, row in formulas.get(key, {}).items() for b, x in row.items() if {a, b} <= cycle]
    is_timed = (depends.is_free(*(entries or depends.linear)) and not case.scenario.folded.stays) or depends.is_free(
        *depends.linear
    )
    changes = [moment for moment in case.scenario.timing.changes if moment is not TIME]
    periods = [Period(period.from_, None) for period in laws.periods or []]
    return {
        "R0": R0,
        "strains": strains,
        "critical_levels": _each(laws.critical_levels, depends),
        "R0_naive": _if(depends.formula_is_free(formulas.get("R0_naive")), laws.R0_naive),
        "herd_immunity": _if(depends.formula_is_free(formulas.get("herd_immunity")), laws.herd_immunity),
        "R_initial": _if(depends.is_free(*depends.linear), laws.R_initial),
        "generation_time": laws.generation_time if is_timed else laws.generation_time and GenerationTime(None, None),
        "periods": _if(depends.is_free(*changes), periods or None),
    } | {name: _if(is_timed, getattr(laws, name)) for name in ("growth_rate", "doubling_time", "halving_time")}


def _by_name(values: Mapping[str, Any] | None, known: Iterable[str]) -> Any:
    names = set(known)
    return values and {name: _if(name in names, value) for name, value in values.items()}


def _of_the_end(laws: Laws, depends: _Dependence) -> dict[str, Any]:
    """The closed forms as expressions tell: a latent period, say, has no part in the final size."""
    case, form = laws._case, laws._case.form
    is_weighed = laws.Y is not None and depends.formula_is_free(laws.Y._formula)
    found: dict[str, Any] = dict.fromkeys([*_OF_THE_END, "final", "person_time"]) | {
        "outcomes": _by_name(laws.outcomes, []),
        "Y": laws.Y
        and replace(laws.Y, weights=_by_name(laws.Y.weights, laws.Y.weights if is_weighed else []), peak=None),
        "invariant": laws.invariant and replace(laws.invariant, value=None),
    }
    if form is None or not case.is_steady or case.layout.size > _MOST_POSITIONS:
        return found
    flat = flattened(case.scenario.system)
    try:
        matrices = matrix_form(flat, case.scenario.roles, tuple(form.r.tolist()), 0.0)
        offspring = [entry for row in matrices.offspring for entry in row.values()]
        stays = [matrices.factors.time_spent(row) for row in matrices.alpha]
        seeds = matrices.factors.time_spent(as_row([flat.starts[k] for k in matrices.i]))
        outputs = matrices.outputs(flat.starts, [symbol(f"contacted#{k}") for k in matrices.s])
    except TooDense:
        return found

    def free_names(positions: Iterable[int], parts: Iterable[list[Expr]]) -> list[str]:
        lacking = case.spread(list(positions), [not depends.is_free(*own) for own in parts])  # type: ignore[arg-type]
        return [name for name, count in case.layout.by_compartment(lacking).items() if not count]

    ends = [product(stay, matrices.W) for stay in stays] + matrices.direct
    if len(matrices.s) == 1 and depends.is_free(*matrices.counted):
        by_outcome = ([row.get(k, ZERO) for row in ends] for k in range(len(matrices.r)))
        found["outcomes"] = _by_name(laws.outcomes, free_names(matrices.r, by_outcome))
    if not depends.is_free(*offspring, *(flat.starts[k] for k in matrices.s)):
        return found
    found["R_initial"] = laws.R_initial
    if not depends.is_free(*matrices.seeded(flat.starts), *matrices.counted):
        return found
    by_class = ([row.get(k, ZERO) for row in (*stays, seeds)] for k in range(len(matrices.i)))
    return found | {
        **{name: getattr(laws, name) for name in _OF_THE_END},
        "final": _by_name(laws.final, free_names(matrices.r, ([value] for value in outputs))),
        "person_time": _by_name(laws.person_time, free_names(matrices.i, by_class)),
        "Y": laws.Y and replace(found["Y"], peak=laws.Y.peak),
        "invariant": laws.invariant,
    }


def _of_equilibria(laws: Laws, depends: _Dependence) -> dict[str, Any]:
    """Only the disease-free state at which R0 is taken, and no verdict on it."""
    formulas, is_known = laws._formulas.get("disease_free", {}), depends.is_free(*depends.state)
    infected = laws._case.scenario.system.labels(laws._case.scenario.roles.infected)
    known = [*infected, *(name for name, formula in formulas.items() if depends.is_free(formula))]
    listed = (laws.equilibria or [])[: laws._case.disease_free.state is not None]
    function = laws.lyapunov
    if function and not depends.formula_is_free(function._formula):
        function = replace(function, weights=_by_name(function.weights, []))
    return {
        "equilibria": [
            Equilibrium(e.kind, e.state if is_known else _by_name(e.state, known), None, None) for e in listed
        ]
        or None,
        "lyapunov": function,
    }
