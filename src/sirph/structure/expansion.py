"""A model with nothing left implied, for formats that know no groups, dwell times or default starts."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sirph.algebra.axes import Cells
from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, ZERO, Expr, build, make, number, rebuild, symbol, total, walk
from sirph.algebra.unroll import entry_name, scalars, unroll_values
from sirph.errors import Place
from sirph.model.dwell import Dwell
from sirph.model.model import Model
from sirph.model.parts import Declaration, Definition, Event, Flow, Slot
from sirph.structure.layout import require_dense
from sirph.structure.movement import pair_transfers
from sirph.structure.scenario import Scenario
from sirph.structure.system import End, Transfer


def spelt_out(scenario: Scenario) -> Model:
    model = scenario.model
    if model.groups or any(isinstance(flow.pace, Dwell) for flow in model.flows):
        return _Unrolled(scenario).model()
    system, place = scenario.folded, Place(model.name)
    implied = {f"{name}(0)": symbol(f"{name}_start") for name in model.compartments}
    implied |= {name: value for name, value in system.constants.items() if name in implied}
    implied |= {name: symbol("pi") for name in system.defaults if name == "π"}
    if (
        "N" in model.used | {*(model.outputs.names if model.outputs else ())}
        and "N" in system.aliases.keys() - system.states
    ):
        implied["N"] = total(map(symbol, system.people))
    added = [Definition(name, value, place) for name, value in implied.items() if name not in model.defined]
    return replace(model, definitions=(*model.definitions, *added))


class _Unrolled:
    """A compartment per group and phase: `S[old]`, `E#2[old]`. A compartment with phases is an output, their sum."""

    def __init__(self, scenario: Scenario) -> None:
        system = self._system = scenario.system
        require_dense(system)
        self._scenario, self._place = scenario, Place(system.name)
        self._triggers = system.with_records or system.triggers
        scenario.require_values()
        values = scenario.values()
        values |= {
            name: evaluate(start, values) for name, start in zip(system.states, system.problem.starts, strict=True)
        }
        self._at_start = unroll_values(
            {name: np.broadcast_to(value, self._shape(name)) for name, value in values.items()}
        )
        self._names = {
            entry_name(name, at): self._label(name, at)
            for name in (*system.states, *system.inputs, *system.constants)
            for at in np.ndindex(self._shape(name))
        }

    def _shape(self, name: str) -> tuple[int, ...]:
        system = self._system
        found = (
            system.states[name].symbol
            if name in system.states
            else system.inputs.get(name) or system.constants.get(name)
        )
        return found.shape if found else ()

    def _label(self, name: str, at: tuple[int, ...]) -> str:
        stem, groups = name.replace("(0)", "#start"), self._system.groups
        if isinstance(groups, Cells) and len(at) == 2 and name in self._system.spans:
            groups = groups.axes[self._system.spans[name][0]].labels
        is_by_group = set(self._shape(name)) == {len(groups)}
        return f"{stem}[{','.join(groups[k] if is_by_group else str(k + 1) for k in at)}]" if at else stem

    def _entries(self, value: Expr, like: Expr | None = None) -> list[Expr]:
        """Scalar expressions in the new names. Only a quotient whose divisor starts at 0 needs its guard."""
        roots = scalars([value], [like or value])
        done: dict[Expr, Expr] = {}
        for node in walk(roots):
            args = [done[arg] for arg in node.args]
            if node.op == "symbol":
                done[node] = symbol(self._names.get(node.name, node.name))
            elif node.op != "share":
                done[node] = rebuild(node, args)
            elif (
                self._triggers or not node.names <= self._at_start.keys() or evaluate(node.args[1], self._at_start) == 0
            ):
                done[node] = build("where", build("eq", args[1], ZERO), ZERO, make("div", *args))
            else:
                done[node] = make("div", *args)
        return [done[root] for root in roots]

    def _named(self, target: Expr, value: Expr) -> list[tuple[str, Expr]]:
        names = [entry.name for entry in self._entries(target)]
        return list(zip(names, self._entries(value, target), strict=True))

    def _flows(self, transfer: Transfer) -> Iterator[Flow]:
        ends = [self._slots(end) for end in (transfer.source, transfer.target)]
        count = max(map(len, ends))
        rates = self._entries(transfer.rate, symbol("", (count,)))
        for k, rate in enumerate(rates):
            source, target = (slots[k] if slots else None for slots in ends)
            if rate is not ZERO:
                yield Flow(source, ((ONE, target),) if target else (), rate, self._place)

    def _slots(self, end: End | None) -> list[Slot]:
        entries = self._entries(end.pick(self._system.states[end.state].symbol)) if end else []
        return [Slot(entry.name) for entry in entries]

    def _values(self) -> Iterator[tuple[str, Expr]]:
        system = self._system
        for name, value in self._scenario.inputs.items():
            if name in system.inputs:
                entries = np.broadcast_to(value, self._shape(name)).flat
                yield from zip((x.name for x in self._entries(system.inputs[name])), map(number, entries), strict=True)
        for name, value in system.constants.items():
            first = system.inline([symbol(name, value.shape)])[0] if name.endswith("(0)") else value
            yield from self._named(symbol(name, value.shape), first)
        for state in system.states.values():
            start = state.entry * system.start_symbol(state.compartment)
            yield from ((f"{name}(0)", value) for name, value in self._named(state.symbol, start))

    def _outputs(self) -> Iterator[tuple[str, Expr]]:
        system, declared = self._system, self._scenario.model.outputs
        for name in (*system.compartments, *(declared.names if declared else ())):
            if name not in system.states and name in system.aliases and name not in system.inputs:
                value = system.aliases[name]
                yield from zip(system.labels([name]) if value.shape else [name], self._entries(value), strict=True)

    def _declared(self, compartments: Iterable[str]) -> Declaration | None:
        names = tuple(slot.name for state in self._system.states_of(compartments) for slot in self._slots(End(state)))
        return Declaration(names, self._place) if names else None

    def model(self) -> Model:
        system, original, outputs = self._system, self._scenario.model, dict(self._outputs())
        flows = [flow for part in pair_transfers(system, self._scenario.inputs) for flow in self._flows(part)]
        moved = {slot.name for flow in flows for slot in (flow.source, *(slot for _, slot in flow.targets)) if slot}
        idle = [slot.name for state in system.states for slot in self._slots(End(state)) if slot.name not in moved]
        events = [
            Event(
                self._entries(trigger.condition)[0],
                tuple((Slot(name), new) for x, value in trigger.assignments for name, new in self._named(x, value)),
                self._place,
            )
            for trigger in self._triggers
        ]
        declared: dict[str, Any] = {
            key: self._declared(found.names) for key, found in original.declarations.items() if key != "counters"
        }
        return Model(
            original.name,
            flows=tuple(flows),
            equations=tuple(Definition(name, ZERO, self._place) for name in idle),
            definitions=tuple(
                Definition(name, value, self._place) for name, value in (*self._values(), *outputs.items())
            ),
            events=tuple(events),
            counters=self._declared(name for name in system.compartments if name not in system.people),
            outputs=Declaration(tuple(outputs), self._place) if outputs else None,
            comment=original.comment,
            assumptions=() if system.groups else original.assumptions,
            calendar=original.calendar,
            **declared,
        )
