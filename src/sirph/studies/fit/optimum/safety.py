"""Whether every point of the search is a valid model, which spares checking each of them."""

from functools import lru_cache

import numpy as np

from sirph.algebra.calculus import derivative
from sirph.algebra.expr import TIME, Expr, names_in, walk
from sirph.model.model import Form
from sirph.structure.requirements import find_requirements
from sirph.structure.scenario import Scenario
from sirph.structure.system import System
from sirph.studies.fit.optimum.space import Space

_KEEP_THE_SIGN = ("symbol", "add", "mul", "div", "share", "where", "lt", "sum", "index", "matmul", "vector", "exp")


def is_always_valid(scenario: Scenario, space: Space) -> bool:
    """Values that are not finite need no check, since they end a run by themselves."""
    others = (value for name, value in scenario.inputs.items() if name not in scenario.varying)
    if any(each.low.value < 0 for each in space.ranges) or any(np.min(value) < 0 for value in others):
        return False
    timed = names_in(scenario.timing.changes)
    return _are_plain(scenario.model.form, scenario.folded, scenario.varying, timed)


@lru_cache(maxsize=64)
def _are_plain(form: Form, folded: System, estimated: frozenset[str], timed: frozenset[str]) -> bool:
    needs = [need for need in find_requirements(form.model, folded) if need.test != "finite"]
    for need, value in zip(needs, folded.inline([need.value for need in needs]), strict=True):
        names = value.names & estimated
        if not names or (need.test == "not negative" and _is_never_negative(value)):
            continue
        # What is linear in one estimate holds between that estimate's limits, which were found by trying it.
        if len(names) > 1 or names & timed or TIME.name in value.names or names & derivative(value, *names).names:
            return False
    return True


def _is_never_negative(value: Expr) -> bool:
    def is_plain(node: Expr) -> bool:
        if node.op in ("number", "array"):
            return bool(np.min(node.data.values if node.op == "array" else node.data) >= 0)
        return node.op in _KEEP_THE_SIGN

    return all(map(is_plain, walk([value], lambda node: node.op != "exp")))
