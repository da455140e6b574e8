"""A compartment with a dwell time becomes hidden phases. With several dwell times, the first to end decides."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import product
from operator import mul

from sirph.algebra.expr import ONE, ZERO, Expr, build, substitute, substitute_all, symbol, total
from sirph.algebra.polynomial import Expander, factors, inverse, times
from sirph.engine.problem import Trigger
from sirph.errors import Place, SirphError
from sirph.model.dwell import Phases
from sirph.model.statements import MAX_STATES
from sirph.structure.lowering.jumps import in_phase
from sirph.structure.system import End, State, System, Transfer

Clocks = dict[str, dict[Place, Phases]]
"""For each compartment, the law of each of its dwell flows."""


def unfolded(system: System) -> System:
    clocks: Clocks = {}
    for transfer, phases in system.stays.items():
        clocks.setdefault(transfer.leaves or "", {})[transfer.place] = phases
    _check_size(system, clocks)
    if not clocks:
        return system
    stages = {name: _stages(name, clocks.get(name, {}), system) for name in system.states}
    sums = {name: total(state.symbol for state in stages[name].values()) for name in clocks}
    transfers = [step for name in clocks for step in _steps(stages[name], clocks[name])]
    for transfer in system.transfers:
        transfers += _by_phase(transfer, system, stages, clocks)
    rates = substitute_all([transfer.rate for transfer in transfers], sums)
    return replace(
        system,
        states={state.symbol.name: state for found in stages.values() for state in found.values()},
        transfers=tuple(replace(t, rate=rate) for t, rate in zip(transfers, rates, strict=True) if rate is not ZERO),
        aliases={name: substitute(value, sums) for name, value in system.aliases.items()},
        triggers=tuple(_trigger(trigger, stages, sums) for trigger in system.triggers),
    )


def _check_size(system: System, clocks: Clocks) -> None:
    phases = sum(reduce(mul, (len(law.entry) for law in clocks.get(name, {}).values()), 1) for name in system.states)
    count = phases * max(1, len(system.groups))
    if count > MAX_STATES:
        parts = f"{phases} compartments and phases" + (f" in {len(system.groups)} groups" if system.groups else "")
        cause = f"{parts} make {count:,} states, and the limit is {MAX_STATES:,}"
        raise SirphError(cause, Place(system.name), "Merge groups, or use dwell times with a wider spread.")


def _stages(name: str, clocks: dict[Place, Phases], system: System) -> dict[tuple[int, ...], State]:
    if not clocks:
        return {(): system.states[name]}
    laws = list(clocks.values())
    return {
        stage: State(
            symbol(f"{name}#{k + 1}", system.shape),
            name,
            reduce(mul, (law.entry[phase] for law, phase in zip(laws, stage, strict=True)), ONE),
        )
        for k, stage in enumerate(product(*(range(len(law.entry)) for law in laws)))
    }


def _steps(stages: dict[tuple[int, ...], State], clocks: dict[Place, Phases]) -> Iterator[Transfer]:
    for k, (place, law) in enumerate(clocks.items()):
        for stage, state in stages.items():
            for first, last, rate in law.moves:
                if stage[k] == first:
                    onward = stages[(*stage[:k], last, *stage[k + 1 :])].symbol.name
                    yield Transfer(End(state.symbol.name), End(onward), rate * state.symbol, place, within=True)


def _by_phase(
    transfer: Transfer, system: System, stages: dict[str, dict[tuple[int, ...], State]], clocks: Clocks
) -> Iterator[Transfer]:
    """The transfer from each phase of its source to each phase in which its target is entered."""
    source, target = transfer.source, transfer.target
    if source and transfer.departures and transfer.leaves == transfer.enters:
        for state in stages[source.state].values():
            rate, departures = substitute_all([transfer.rate, transfer.departures], {source.state: state.symbol})
            phase = End(state.symbol.name)
            yield replace(transfer, source=phase, target=phase, rate=rate, departures=departures)
        return
    leaving: list[tuple[End | None, Expr]] = [(source, transfer.rate)]
    if source and source.state in clocks:
        each = per_person(transfer.rate, source.pick(system.states[source.state].symbol))
        leaving = []
        for stage, state in stages[source.state].items():
            clock = list(clocks[source.state]).index(transfer.place) if transfer.dwell else None
            ending = ONE if clock is None else system.stays[transfer].exits[stage[clock]]
            leaving.append((End(state.symbol.name, source.group), each * ending * source.pick(state.symbol)))
    for end, rate in leaving:
        if target is None:
            yield replace(transfer, source=end, rate=rate, dwell=None)
        elif end and transfer.leaves == target.state and not transfer.dwell:
            # Moving to another group does not restart the clock.
            yield replace(transfer, source=end, target=End(end.state, target.group), rate=rate)
        else:
            for state in stages[target.state].values():
                onward = End(state.symbol.name, target.group)
                yield replace(transfer, source=end, target=onward, rate=target.pick(state.entry) * rate, dwell=None)


def per_person(rate: Expr, source: Expr) -> Expr:
    """The rate divided by its source, with no division left where the source is a factor."""
    parts = factors(rate)
    if (source, 1) in parts and not any(power < 0 and part.shape for part, power in parts):
        parts.remove((source, 1))
        return reduce(lambda value, part: value * part[0] if part[1] > 0 else value / part[0], parts, ONE)
    if rate.op in ("mul", "div", "share") and (source, 1) in factors(rate.args[0]):
        return build(rate.op, per_person(rate.args[0], source), rate.args[1])
    if rate.op == "mul" and (source, 1) in factors(rate.args[1]):
        return rate.args[0] * per_person(rate.args[1], source)
    expander = Expander(source.names)
    terms, one = expander(rate), frozenset([(source, 1)])
    if all(dict(monomial).get(source, 0) > 0 for monomial in terms):
        return expander.factored({times(monomial, inverse(one)): value for monomial, value in terms.items()})
    return build("share", rate, source)


def _trigger(trigger: Trigger, stages: dict[str, dict[tuple[int, ...], State]], sums: dict[str, Expr]) -> Trigger:
    assignments = []
    for target, value in trigger.assignments:
        if target.name in sums:
            assignments += [(x.symbol, in_phase(value, target.name, x, sums)) for x in stages[target.name].values()]
        else:
            assignments.append((target, substitute(value, sums)))
    return Trigger(substitute(trigger.condition, sums), tuple(assignments))
