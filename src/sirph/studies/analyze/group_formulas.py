"""R0 by formula for a model with groups: a scalar factor times a number, or a sum over the groups for rank one."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, ZERO, Expr, make, number, rewrite, substitute, symbol, total
from sirph.algebra.nodes import bottom_up
from sirph.algebra.polynomial import factors
from sirph.algebra.unroll import entry_name
from sirph.errors import SirphError, quietly
from sirph.model.dwell import Dwell
from sirph.model.model import Model
from sirph.model.parts import Flow
from sirph.model.settings import entry_names, written_span
from sirph.solving.case import Case, open_case
from sirph.structure.flat import flattened, returned_starts
from sirph.theory.final_size.batched_matrices import matrix_form
from sirph.theory.reproduction.numbers import basic_number

_MOST_STATES, _MOST_TERMS = 600, 20
_TRIALS = 2


def grouped_formula(case: Case, R0: float, scalar_formula: Callable[[Case], Expr | None]) -> Expr | None:
    """A candidate is kept only if it also holds with all the values that it could name moved at random."""
    if case.layout.size > _MOST_STATES or case.approximation:
        return None
    with quietly():
        with suppress(SirphError):
            if (formula := _sum_over_groups(case)) and _holds(formula, case, R0, vectors=True):
                return formula
        with suppress(SirphError):
            if (factor := scalar_formula(open_case(_as_one_group(case), quiet=True))) is not None:
                factor = _in_scalars(factor, case)
                size = R0 / evaluate(factor, case.scenario.values())
                formula = factor if abs(size - 1) < 1e-12 else _times(float(f"{size:.12g}"), factor)
                if formula.names and _holds(formula, case, R0, vectors=False):
                    return formula
    return None


def _times(size: float, factor: Expr) -> Expr:
    return _times(size, factor.args[0]) / factor.args[1] if factor.op == "div" else number(size) * factor


def _as_one_group(case: Case) -> Model:
    """Every list is 1, and mixing does nothing. Its R0 is the factor, if there is one."""
    model = case.scenario.model

    def rule(node: Expr, args: list[Expr]) -> Expr:
        if node.op in ("array", "vector"):
            return ONE
        if node.op in ("sum", "index", "over"):
            return args[0]
        return make("mul" if node.op == "matmul" else node.op, *args, data=node.data)

    def plain(value: Expr) -> Expr:
        return bottom_up([value], rule)[0]

    def flow(old: Flow) -> Flow:
        pace = old.pace
        pace = (
            replace(pace, arguments=tuple((k, plain(x)) for k, x in pace.arguments))
            if isinstance(pace, Dwell)
            else plain(pace)
        )
        return replace(old, targets=tuple((plain(share), slot) for share, slot in old.targets), pace=pace)

    values = case.scenario.values()
    starts = {f"{name}(0)" for name in model.compartments} & model.defined.keys()
    return replace(
        model,
        groups=(),
        moves=(),
        events=(),
        flows=tuple(
            flow(old)
            for old in model.flows
            if not any(x and x.group for x in (old.source, *(x for _, x in old.targets)))
        ),
        equations=tuple(replace(d, value=plain(d.value)) for d in model.equations),
        definitions=tuple(
            replace(
                d,
                value=number(np.mean(values[d.name]))
                if d.name in starts
                else _one(d.name, values, plain(d.value), d.value),
            )
            for d in model.definitions
        ),
    )


def _one(name: str, values: dict[str, object], plain: Expr, written: Expr) -> Expr:
    """A plain vector keeps its mean, so that a share stays a share."""
    return number(np.mean(values[name])) if not written.names and name in values else plain  # type: ignore[call-overload]


def _in_scalars(factor: Expr, case: Case) -> Expr:
    """Without the factors that hold a value by group, since those belong to the number."""
    scalars = {name for name, value in case.scenario.values().items() if not np.ndim(value)}
    kept = [(part, power) for part, power in factors(factor) if part.names and part.names <= scalars]
    above, below = ([part for part, power in kept if power * sign > 0] for sign in (1, -1))
    return _product(above) / _product(below)


def _product(parts: list[Expr]) -> Expr:
    return parts[0] * _product(parts[1:]) if parts else ONE


def _sum_over_groups(case: Case) -> Expr | None:
    """The trace of K, in the entries of the vectors. Matrices and starts stand as numbers."""
    form, generation, scenario = case.form, case.generation, case.scenario
    if form is None or generation is None or len(form.s) > _MOST_TERMS or np.linalg.matrix_rank(generation.K) > 1:
        return None
    flat, names = flattened(scenario.system), _entry_symbols(case)
    offspring = matrix_form(flat, scenario.roles, tuple(form.r.tolist()), 0.0).offspring
    everyone = returned_starts(flat, scenario.roles)
    trace = total(everyone[position] * offspring[k].get(k, ZERO) for k, position in enumerate(form.s))
    known = {
        entry_name(name, at): number(x)
        for name, value in scenario.inputs.items()
        for at, x in np.ndenumerate(value)
        if at or name.endswith("(0)")
    }
    trace = substitute(trace, known | names)

    def quotient(node: Expr) -> Expr | None:
        return rewrite(node.args, quotient)[0] / rewrite(node.args, quotient)[1] if node.op == "share" else None

    [trace] = rewrite([trace], quotient)
    return trace if any("[" in name for name in trace.names) else None


def _entry_symbols(case: Case) -> dict[str, Expr]:
    """For each entry of a plain vector but the starts, the name by which it is set."""
    model, found = case.scenario.model, dict[str, Expr]()
    for name, value in case.scenario.inputs.items():
        if np.shape(value) == (len(model.groups),) and name in model.defined and not name.endswith("(0)"):
            labels, own = entry_names(model, name), np.arange(len(model.groups))
            if span := written_span(model, name):
                cells = model.groups
                own = cells.widened(np.arange(len(labels)).reshape(cells.shape(span)), span, cells.every).ravel()  # type: ignore[attr-defined]
            found |= {entry_name(name, (k,)): symbol(labels[at]) for k, at in enumerate(own.tolist())}
    return found


def _holds(formula: Expr, case: Case, R0: float, *, vectors: bool) -> bool:
    scenario, random = case.scenario, np.random.default_rng(0)
    entries = _entry_symbols(case) if vectors else {}
    for trial in range(_TRIALS + 1):
        factor = {
            name: random.uniform(0.8, 1) if trial else 1.0
            for name in sorted({*scenario.inputs, *(x.name for x in entries.values())})
        }
        inputs, named = dict(scenario.inputs), dict[str, float]()
        for name, value in scenario.inputs.items():
            if not np.ndim(value) and not name.endswith("(0)") and name not in _whole_numbers(case):
                inputs[name] = value * factor[name]
            elif entry_name(name, (0,)) in entries:
                own = [entries[entry_name(name, (k,))].name for k in range(len(value))]
                inputs[name] = value * [factor[label] for label in own]
                named |= dict(zip(own, inputs[name], strict=True))
        moved = replace(scenario, inputs=inputs)
        wanted = basic_number(moved) if trial else R0
        values = moved.values() | named
        if (
            wanted is None
            or not formula.names <= values.keys()
            or not abs(evaluate(formula, values) / wanted - 1) < 1e-9
        ):
            return False
    return True


def _whole_numbers(case: Case) -> set[str]:
    """The names that settle the number of phases."""
    dwells = [flow.pace for flow in case.scenario.model.flows if isinstance(flow.pace, Dwell)]
    return {name for dwell in dwells for key, value in dwell.arguments if key != "mean" for name in value.names}
