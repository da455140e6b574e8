"""Contact matrices: reciprocity, and the sign of one that was read the wrong way round."""

from functools import lru_cache

import numpy as np

from sirph.algebra.axes import Cells
from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import Expr, spread, total, walk
from sirph.arrays import Array
from sirph.errors import warn
from sirph.structure.scenario import Scenario
from sirph.structure.system import System


def imbalance(contacts: Array, people: Array) -> float:
    """The share of contacts that one group reports and the other does not."""
    made = people[:, None] * contacts * (people > 0)
    return float(np.abs(made - made.T).sum() / (2 * made.sum())) if made.any() else 0.0


def balanced(contacts: Array, people: Array) -> Array:
    """Each pair of groups gets the mean of the contacts that the two report. An empty group keeps its row."""
    made = people[:, None] * contacts
    return np.divide(made + made.T, 2 * people[:, None], out=contacts.copy(), where=people[:, None] > 0)


def group_sizes(scenario: Scenario) -> Array | None:
    system, values = scenario.folded, scenario.values()
    everyone = spread(total(map(system.start_symbol, system.people)), system.shape)
    return np.broadcast_to(evaluate(everyone, values), system.shape) if everyone.names <= values.keys() else None


def sizes_along(system: System, name: str, people: Array) -> Array:
    """The people in each group of the axis that a matrix acts along."""
    if not isinstance(cells := system.groups, Cells):
        return people
    return people.reshape(cells.sizes).sum(axis=tuple(k for k in cells.every if k not in system.spans[name]))


def warn_of_transposed_contacts(scenario: Scenario) -> None:
    matrices = [name for name in _matrices_per_person(scenario.folded) if name in scenario.inputs]
    if not matrices or (people := group_sizes(scenario)) is None:
        return
    for name in matrices:
        sizes = sizes_along(scenario.folded, name, people)
        given, turned = (imbalance(matrix, sizes) for matrix in (scenario.inputs[name], scenario.inputs[name].T))
        if given > 0.05 and turned < given / 2:
            warn(
                f"{name} may be transposed: {given:.0%} of its contacts are not reciprocated, against {turned:.0%} "
                "for its transpose. A row is the group that makes the contacts. It is used as given.",
                scenario.model.defined[name].place,
            )


@lru_cache(maxsize=64)
def _matrices_per_person(system: System) -> list[str]:
    """The matrices that multiply a share of each group, as in C @ (I / N)."""
    products = [node for node in walk(system.problem.slopes) if node.op == "matmul" and _is_share(node.args[1])]
    matrices = [node for node in walk(product.args[0] for product in products) if node.op == "symbol"]
    return [matrix.name for matrix in matrices if len(matrix.shape) == 2]


def _is_share(value: Expr) -> bool:
    return any(node.op == "share" and node.args[1].shape for node in walk([value]))
