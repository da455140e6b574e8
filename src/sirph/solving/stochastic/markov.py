"""A model's flows read as the rates of single events."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from sirph.algebra.expr import ONE, ZERO, Expr, build, names_in, number, substitute_all, symbol, walk
from sirph.algebra.vanishing import vanishes
from sirph.engine.problem import Trigger
from sirph.engine.stochastic.chain import Jump, MarkovChain, Pool, StateEntry
from sirph.errors import listing, warn
from sirph.solving.stochastic.counters import Counted
from sirph.solving.stochastic.initial_counts import InitialCounts
from sirph.solving.stochastic.signs import may_be_negative
from sirph.structure.layout import require_dense
from sirph.structure.lowering.jumps import arrivals, in_phase
from sirph.structure.movement import pair_transfers
from sirph.structure.system import End, Transfer

SCALE = symbol("#people per unit")
BACKWARD = symbol("#backward")
_ROUNDING = 1e-12
Tallied = Callable[[Transfer, End], Expr | None]
"""The state that counts a transfer's arrivals at one of its ends, if there is one."""


class MarkovModel:
    """The chain of the given folded transfers. Its states count people, whatever the model's units.

    A rate that is negative moves people the other way, so that the chain's limit is still the equations.
    """

    def __init__(self, initial: InitialCounts, transfers: Sequence[Transfer], until: float) -> None:
        self.initial, scenario = initial, initial.scenario
        require_dense(scenario.system)
        self.scenario = (
            scenario if tuple(transfers) == scenario.folded.transfers else scenario.with_transfers(transfers)
        )
        self.system = system = self.scenario.system
        if any(transfer.departures for transfer in system.transfers):
            self.system = system = replace(system, transfers=pair_transfers(system, self.scenario.inputs))
        self.rates = system.inline([transfer.rate for transfer in system.transfers])
        self._two_way = may_be_negative(self.rates, self.scenario, until)
        self.reversible = [t for t, two_way in zip(system.transfers, self._two_way, strict=True) if two_way]
        starts = {f"#start {name}": count for name, count in initial.counts.items()}
        self.inputs: dict[str, Any] = {**scenario.inputs, **starts, SCALE.name: initial.scale}
        self.scale = ONE if initial.scale == 1 else SCALE
        self._warn_of_doubts()

    def in_counts(self, roots: Sequence[Expr]) -> list[Expr]:
        """The same values, from states that count people."""
        states = self.system.states
        return substitute_all(roots, {name: state.symbol / self.scale for name, state in states.items()})

    def chain(
        self, outputs: Sequence[Expr], tallied: Tallied, *, totals: Sequence[Expr] = (), **more: Any
    ) -> MarkovChain:
        """`totals` are further states that start at 0. A last output is added for events that go backward."""
        watched = [BACKWARD] * bool(self.reversible)
        pools = [
            *map(self._pool, self.system.compartments),
            *(Pool(x, (x,), (ONE,), ZERO) for x in (*totals, *watched)),
        ]
        rows = zip(self.system.transfers, self.in_counts(self.rates), self._two_way, strict=True)
        jumps = [jump for t, rate, two_way in rows for jump in self._jumps(t, self.scale * rate, two_way, tallied)]
        triggers = self._triggers(outputs, more.get("tallies", ()))
        return MarkovChain(tuple(pools), tuple(jumps), (*outputs, *watched), triggers, **more)

    def _pool(self, compartment: str) -> Pool:
        system = self.system
        phases = [system.states[name] for name in system.states_of([compartment])]
        shares = system.inline([phase.entry for phase in phases])
        whole, start = (symbol(name, system.shape) for name in (compartment, f"#start {compartment}"))
        return Pool(whole, tuple(phase.symbol for phase in phases), tuple(shares), start)

    def _slot(self, end: End) -> StateEntry:
        return StateEntry(self.system.states[end.state].symbol, end.group)

    def _jumps(self, transfer: Transfer, rate: Expr, two_way: bool, tallied: Tallied) -> Iterator[Jump]:
        source, target = (self._slot(end) if end else None for end in (transfer.source, transfer.target))
        for share, counters in self._counter_phases(transfer):
            entered = [end for end in (transfer.target, *counters) if end]
            tallies = [StateEntry(tally, end.group) for end in entered if (tally := tallied(transfer, end))]
            marks = [*map(self._slot, counters), *tallies]
            yield Jump(share * rate, source, tuple((slot, 1) for slot in (target, *marks) if slot))
            if two_way:
                gains = [(slot, 1) for slot in (source, StateEntry(BACKWARD)) if slot] + [(slot, -1) for slot in marks]
                yield Jump(-(share * rate), target, tuple(gains))

    def _counter_phases(self, transfer: Transfer) -> Iterator[tuple[Expr, list[End]]]:
        """Each way to enter the transfer's counters, which may have dwell times, with its chance."""
        counters = transfer.counters if isinstance(transfer, Counted) else ()
        for phases in product(*(self.system.states_of([end.state]) for end in counters)):
            ends, share = [End(name, end.group) for name, end in zip(phases, counters, strict=True)], ONE
            for end in ends:
                share = share * end.pick(self.system.states[end.state].entry)
            yield self.system.inline([share])[0], ends

    def _triggers(self, outputs: Sequence[Expr], tallies: Sequence[Expr]) -> tuple[Trigger, ...]:
        folded, names = self.scenario.folded, names_in(outputs)
        is_shown = any(x.name in names for trigger in folded.with_records for x, _ in trigger.assignments)
        written = folded.with_records if is_shown else folded.triggers
        return tuple(part for trigger in written for part in self._event(trigger, tallies))

    def _event(self, trigger: Trigger, tallies: Sequence[Expr]) -> Iterator[Trigger]:
        """People come before counters, so that rounding keeps their number.

        Where nobody leaves a compartment, a second trigger counts in its new() just those that the rounding brought.
        """
        folded, counted = self.scenario.folded, {tally.name: tally for tally in tallies}
        sums = {name: self.system.aliases[name] for name in folded.states}

        def on_counts(value: Expr) -> Expr:
            return self.in_counts(substitute_all(folded.inline([value]), sums))[0]

        assignments, counts = [], []
        for x, value in sorted(trigger.assignments, key=lambda pair: pair[0].name not in folded.people):
            phases = [self.system.states[name] for name in self.system.states_of([x.name])]
            if len(phases) > 1 and _changes_group(value, x.name):
                kept = self.system.inline([in_phase(value, x.name, phase, sums) for phase in phases])
                assignments += [
                    (p.symbol, self.scale * new) for p, new in zip(phases, self.in_counts(kept), strict=True)
                ]
            else:
                assignments.append((x, self.scale * on_counts(value) if phases else on_counts(value)))
            if (tally := counted.get(f"new({x.name})")) and (arriving := arrivals(value, {x.name})) is not ZERO:
                before, amount = (symbol(f"#{role} {x.name}", x.shape) for role in ("before", "arriving"))
                self.inputs |= {note.name: np.zeros(x.shape)[()] for note in (before, amount)}
                is_net = build("le", build("abs", value - x - arriving), _ROUNDING * (x + arriving))
                noted = build("where", on_counts(is_net), number(-1), self.scale * on_counts(arriving))
                assignments += [(before, sums[x.name]), (amount, noted)]
                gain = build("where", build("lt", amount, ZERO), sums[x.name] - before, amount)
                counts.append((tally, tally + gain))
        condition = on_counts(trigger.condition)
        yield from (Trigger(condition, tuple(part)) for part in (assignments, counts) if part)

    def _warn_of_doubts(self) -> None:
        folded, roles = self.scenario.folded, self.scenario.roles
        for transfer in folded.transfers:
            if transfer.leaves and not transfer.written and not vanishes(transfer.rate, {transfer.leaves}):
                message = f"the equations go on draining {transfer.leaves} when it is empty; here it stops at 0"
                warn(message, transfer.place)
        filled = {t.enters: t.place for t in folded.transfers if not t.source and t.enters not in folded.people}
        for name, place in filled.items():
            if name in roles.counters:
                warn(f"{name} does not just count the events of a flow, so it rises by random steps of its own", place)
            else:
                warn(f"{name} holds no people, but is counted in whole units, so its unit sets its noise", place)

    def warn_of_reversal(self) -> None:
        flows = listing(dict.fromkeys(map(self.system.describe, self.reversible))).replace(" and ", " or ")
        warn(f"the rate of {flows} was negative at times, and people then moved the other way")


def _changes_group(value: Expr, name: str) -> bool:
    """Whether a compartment's new value takes people from another of its groups."""
    nodes = [node for node in walk([value]) if name in node.names]
    masks = [node.args[0] for node in nodes if node.op == "where" and node.args[0].op == "array"]
    groups = {node.data for node in nodes if node.op == "index"} | {mask.data.values.argmax() for mask in masks}
    return len(groups) > 1 or any(node.op in ("matmul", "sum") for node in nodes)
