"""A counter that repeats a flow's rate counts that flow's events, so cumulative cases agree with the cases."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, total
from sirph.algebra.polynomial import Expander, Monomial, Polynomial
from sirph.structure.scenario import Scenario
from sirph.structure.system import End, Transfer

_MOST_COMBINED = 6
_CLOSE = 1e-12
Marks = list[tuple[End, Expr]]
"""Counters, each with the share of a term's events that it counts."""


@dataclass(frozen=True)
class Counted(Transfer):
    """A transfer whose every event also adds one to each of `counters`."""

    counters: tuple[End, ...] = ()


def tied_transfers(scenario: Scenario, until: float) -> list[Transfer]:
    """The folded system's transfers, split by the counters that count them. What matches no flow stays as it is."""
    system = scenario.folded
    inflows = [t for t in system.transfers if not t.source and t.enters in scenario.roles.counters]
    if not inflows:
        return list(system.transfers)
    ties = _Ties(scenario, until, [t for t in system.transfers if not t.dwell and t not in inflows])
    rest = [replace(inflow, rate=rate) for inflow in inflows if (rate := ties.tie(inflow)) is not ZERO]
    return [part for transfer in system.transfers if transfer not in inflows for part in ties.split(transfer)] + rest


class _Ties:
    def __init__(self, scenario: Scenario, until: float, flows: list[Transfer]) -> None:
        self._system, self._cases = scenario.folded, _cases(scenario, until)
        self._expander, self._simplifier = Expander(self._system.states.keys()), Expander(None)
        self._terms = {flow: self._expander(flow.rate) for flow in flows}
        self._marks: dict[tuple[Transfer, Monomial], Marks] = defaultdict(list)

    def tie(self, inflow: Transfer) -> Expr:
        """Gives the part of the rate that no flow explains."""
        assert inflow.target
        terms, rest = self._expander(inflow.rate), {}
        for monomial, coefficient in terms.items():
            flows, share = self._match(monomial, coefficient, inflow.target)
            for flow in flows:
                self._marks[flow, monomial].append((inflow.target, share))
            if not flows:
                rest[monomial] = coefficient
        return inflow.rate if len(rest) == len(terms) else self._expander.factored(rest)

    def _match(self, monomial: Monomial, wanted: Expr, counter: End) -> tuple[tuple[Transfer, ...], Expr]:
        """The flows whose terms add up to the counter's, or else of which it is a stated share, as in rho*sigma*E."""
        flows = [flow for flow, terms in self._terms.items() if monomial in terms and _is_alike(flow, counter)]
        sizes = range(len(flows), 0, -1) if len(flows) <= _MOST_COMBINED else (len(flows), 1)
        found = []
        for chosen in (chosen for count in sizes for chosen in combinations(flows, count)):
            whole = self._simplifier.factored(self._simplifier(total(self._terms[flow][monomial] for flow in chosen)))
            part, of = self._values(wanted, whole)
            is_named = whole.names <= wanted.names
            if np.allclose(part, of, rtol=_CLOSE, atol=0):
                found.append(((is_named and bool(whole.names or not wanted.names), True, 0), chosen, ONE))
            elif is_named and (whole.names or len(monomial) > 1) and np.all((part * of >= 0) & (abs(part) <= abs(of))):
                found.append(((True, False, len(whole.names)), chosen, build("share", wanted, whole)))
        return max(found, key=lambda match: match[0])[1:] if found else ((), ZERO)

    def _values(self, *roots: Expr) -> list[Any]:
        return evaluate_all(self._system.inline(roots), self._cases, batched=True)

    def split(self, flow: Transfer) -> list[Transfer]:
        outcomes: dict[tuple[End, ...], Polynomial] = defaultdict(dict)
        for monomial, coefficient in self._terms.get(flow, {}).items():
            for counters, chance in self._outcomes(self._marks[flow, monomial]).items():
                outcomes[counters][monomial] = coefficient * chance
        if not any(outcomes):
            return [flow]
        rates = {c: self._expander.factored(terms) if len(outcomes) > 1 else flow.rate for c, terms in outcomes.items()}
        return [
            Counted(flow.source, flow.target, rate, flow.place, flow.written, counters=c) for c, rate in rates.items()
        ]

    def _outcomes(self, marks: Marks) -> dict[tuple[End, ...], Expr]:
        """Shares that add up to 1, as of reported and unreported cases, divide the events. Others are independent."""
        certain = tuple(end for end, share in marks if share is ONE)
        partial = [(end, share) for end, share in marks if share is not ONE]
        [together] = self._values(total(share for _, share in partial))
        if np.allclose(together, 1, rtol=_CLOSE, atol=0):
            return {(*certain, end): share for end, share in partial}
        outcomes = {certain: ONE}
        for end, share in partial:
            before, outcomes = outcomes, defaultdict(lambda: ZERO)
            for counters, chance in before.items():
                outcomes[(*counters, end)] += chance * share
                outcomes[counters] += chance * (1 - share)
        return outcomes


def _is_alike(flow: Transfer, counter: End) -> bool:
    """Both for every group, or both for one."""
    return all((end.group is None) == (counter.group is None) for end in (flow.source, flow.target) if end)


def _cases(scenario: Scenario, until: float) -> dict[str, Any]:
    """The inputs at many times. Those that events change take arbitrary values after the first."""
    changes = scenario.changes[scenario.changes <= until]
    span = min(until, 1e6)
    times = np.concatenate([np.linspace(0, span, 129), span * np.geomspace(1e-9, 1, 128), changes * (1 + 1e-12)])
    cases = {name: np.asarray(value)[..., None] for name, value in scenario.inputs.items()}
    random = np.random.default_rng(0)
    for name in sorted({x.name for trigger in scenario.folded.triggers for x, _ in trigger.assignments} & cases.keys()):
        cases[name] = np.where(times > 0, random.uniform(0, 1, len(times)).round(1), cases[name])
    return cases | {TIME.name: times}
