"""From what the model gives to what a table shows: delays, late reports, other columns and weekdays."""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from operator import add
from typing import Any, NamedTuple

import numpy as np

from sirph.algebra.calculus import derivative
from sirph.algebra.evaluate import evaluate, evaluate_all
from sirph.algebra.expr import Expr, rewrite, symbol, walk
from sirph.algebra.operations import ELEMENTWISE
from sirph.algebra.parse import parse_expression
from sirph.algebra.text import to_text
from sirph.arrays import Array
from sirph.errors import SirphError, listing
from sirph.studies.fit.data.observations import Observation
from sirph.theory.estimation.delays import NO_DELAY, TAIL, arrivals

_CELLS_PER_REPORT, _CELLS_IN_ALL, _MOST_SHARES = 4, 400, 20_000_000


class Output(NamedTuple):
    """An expression that the solver gives, at the ends of intervals or as a level."""

    expression: str
    times: Array
    since: Array | None


def counts_entries(names: frozenset[str]) -> bool:
    return any(name.startswith("new(") for name in names)


class Reporting:
    """The expression is cut into `outputs`, which the solver gives, and a rest that is worked out row by row."""

    def __init__(self, observation: Observation) -> None:
        self._observation, times = observation, observation.times
        self._others = {name: np.interp(times, *column) for name, column in observation.others.items()}
        self._weekdays: Any = observation.weekdays and observation.weekdays.of(times)
        self._arrivals: Any = None
        self.outputs, self._rest = [Output(observation.expression, times, observation.since)], None
        is_late = bool(observation.delay or observation.incomplete)
        if self._others or is_late:
            self._rest, parts = _split(observation, is_late)
            self._slopes = [derivative(self._rest, f"part#{k}") for k in range(len(parts))]
            self._is_late = [is_late and counts_entries(part.names) for part in parts]
            edges, self._arrivals = _cells(observation) if is_late else (times, None)
            self.outputs = [
                Output(to_text(part), *((edges[1:], edges[:-1]) if late else (times, observation.since)))
                for part, late in zip(parts, self._is_late, strict=True)
            ]

    def means(self, outputs: Sequence[Array], factors: Array) -> Array:
        """Over (run, report). `factors` are the coordinates of all weekday factors."""
        means = outputs[0] if self._rest is None else evaluate(self._rest, self._values(outputs))
        return means * week.factors(factors)[:, self._weekdays] if (week := self._observation.weekdays) else means

    def linearised(self, outputs: Sequence[tuple[Array, Array]], factors: Array) -> tuple[Array, Array]:
        """The means, and over (run, coordinate, report) their slopes by the model's inputs and then by `factors`."""
        means, jacobian = outputs[0]
        if self._rest is not None:
            means, *slopes = evaluate_all([self._rest, *self._slopes], self._values([own for own, _ in outputs]))
            moved = [self._arrived(own, k) for k, (_, own) in enumerate(outputs)]
            jacobian = reduce(add, (np.atleast_2d(a)[:, None] * b for a, b in zip(slopes, moved, strict=True)))
        if not factors.shape[1]:
            return means, jacobian
        by_factors = np.zeros((*factors.shape, means.shape[1]))
        if week := self._observation.weekdays:
            own = week.factors(factors)[:, self._weekdays]
            means, jacobian = means * own, jacobian * own[:, None]
            by_factors[:, week.first :][:, : week.count] = means[:, None] * week.log_slopes(factors, self._weekdays)
        return means, np.concatenate([jacobian, by_factors], axis=1)

    def _values(self, outputs: Sequence[Array]) -> dict[str, Array]:
        return self._others | {f"part#{k}": self._arrived(own, k) for k, own in enumerate(outputs)}

    def _arrived(self, values: Array, k: int) -> Array:
        if not self._is_late[k]:
            return values
        return (self._arrivals @ values.reshape(-1, values.shape[-1]).T).T.reshape(*values.shape[:-1], -1)


def _split(observation: Observation, is_late: bool) -> tuple[Expr, list[Expr]]:
    """The largest parts that name no column. Where counts come late, each is also proportional to them or has none."""
    written, parts = parse_expression(observation.expression, "the expression"), dict[Expr, Expr]()
    proportional = _proportional(written)

    def rule(node: Expr) -> Expr | None:
        if not node.names or (node.op == "symbol" and node.name in observation.others):
            return node
        if node.names & observation.others.keys() or (
            is_late and counts_entries(node.names) and node not in proportional
        ):
            return None
        return parts.setdefault(node, symbol(f"part#{len(parts)}"))

    [rest] = rewrite([written], rule)
    if not parts:
        raise SirphError(f"{observation.expression} names nothing of the model", mend="Use a compartment in it.")
    if any(node.op not in (*ELEMENTWISE, "symbol", "number") for node in walk([rest])):
        what = listing(observation.others) or "what is not proportional to new(…)"
        cause = f"in {observation.expression}, {what} must apply to one number, and not to each group"
        raise SirphError(cause, mend="Move it out of the sum or the brackets, as in effort*sum(new(I)).")
    return rest, list(parts)


def _proportional(root: Expr) -> set[Expr]:
    found: set[Expr] = set()
    for node in walk([root]):
        counting = [arg for arg in node.args if counts_entries(arg.names)]
        is_linear = {
            "symbol": counts_entries(node.names),
            **dict.fromkeys(("add", "sub", "neg", "sum", "index"), len(counting) == len(node.args)),
            **dict.fromkeys(("mul", "matmul"), len(counting) == 1),
            "div": counting == list(node.args[:1]),
        }.get(node.op)
        if is_linear and found.issuperset(counting):
            found.add(node)
    return found


def _cells(observation: Observation) -> tuple[Array, Any]:
    """The edges of short cells of time, and the share of each cell's events in each report, over (report, cell)."""
    since, times, delay = observation.since, observation.times, observation.delay or NO_DELAY
    assert since is not None
    parts = max(_CELLS_PER_REPORT, math.ceil(_CELLS_IN_ALL * observation.step / times[-1]))
    step = observation.step / parts
    cells = math.ceil(times[-1] / step - 1e-9)
    pieces = parts if observation.incomplete else 1
    if cells + len(times) * pieces * min(delay.quantile(1 - TAIL) / step + parts, cells) > _MOST_SHARES:
        raise SirphError(f"{observation.column} has too many rows for a delay", mend="Keep fewer with --from and --to.")
    edges = since + np.linspace(0, 1, pieces + 1)[:, None] * (times - since)
    found = []
    for first, last in pairwise(edges):
        shares = arrivals(delay, step, cells, first, last)
        if late := observation.incomplete:
            is_in = np.where(times > observation.complete_after, 1.0, late.reported_by(observation.closed, first, last))
            shares = shares.multiply(is_in[:, None]).tocsr()
        found.append(shares)
    return step * np.arange(cells + 1), sum(found)
