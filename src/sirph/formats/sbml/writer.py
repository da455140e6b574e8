"""A Model as SBML level 3 version 2. It has no groups or dwell times, and every start and N is written."""

import re
from collections.abc import Iterator
from pathlib import PurePath
from xml.sax.saxutils import escape, quoteattr

from sirph.algebra.expr import ONE, ZERO, Expr, as_written, make, number, symbol
from sirph.algebra.text import to_text
from sirph.formats.sbml.identifiers import Identifiers
from sirph.formats.sbml.markup import mathml
from sirph.model.model import Model
from sirph.model.parts import Event

_CORE = "http://www.sbml.org/sbml/level3/version2/core"
_NOT_XML = re.compile("[\\x00-\\x08\\x0b-\\x1f\\ud800-\\udfff\\ufffe\\uffff]")


def sbml_text(model: Model) -> str:
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', f'<sbml xmlns="{_CORE}" level="3" version="2">']
    return _NOT_XML.sub(" ", "\n".join([*lines, *_indented(_SbmlWriter(model).element()), "</sbml>\n"]))


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _element(tag: str, *children: str, **attributes: str | float | bool | None) -> list[str]:
    texts = {key: str(v).lower() if isinstance(v, bool) else str(v) for key, v in attributes.items() if v is not None}
    head = " ".join([tag, *(f"{key}={quoteattr(text)}" for key, text in texts.items())])
    return [f"<{head}>", *_indented(list(children)), f"</{tag}>"] if children else [f"<{head}/>"]


def _listed(tag: str, lines: list[str]) -> list[str]:
    return _element(f"listOf{tag}", *lines) if lines else []


class _SbmlWriter:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._values = {name: d.value for name, d in model.defined.items() if not name.endswith("(0)")}
        self._read_starts = sorted(name for name in model.used if name.endswith("(0)"))
        symbols = sorted(model.used - {"t", "pi", *model.compartments, *self._values, *self._read_starts})
        self._ids = Identifiers([*model.compartments, *self._values, *symbols, *self._read_starts])
        self._place = self._ids.fresh("population")
        self._parts: dict[str, list[str]] = {
            part: [] for part in ("Species", "Parameters", "InitialAssignments", "Rules")
        }
        # An assignment rule cannot be set by an event, so it gets a switch and a new value that can.
        self._overrides = {name: (f"{name}#set", f"{name}#new") for name in self._values if self._is_overridden(name)}
        self._ids |= {name: self._ids.fresh(name) for pair in self._overrides.values() for name in pair}
        for name in model.compartments:
            self._add_species(name, model.defined[f"{name}(0)"].value)
        for name, value in self._values.items():
            self._add_value(name, value)
        for name in symbols:
            self._add_parameter(name, None, constant=True)
        for name in self._read_starts:
            self._add_parameter(name, symbol(name[:-3]), constant=True, label=f"Initial for {name[:-3]}")
        for equation in model.equations:
            self._add_rule("rateRule", equation.name, equation.value)

    def _is_overridden(self, name: str) -> bool:
        return name in self._model.assigned and not self._model.varying.isdisjoint(self._values[name].names)

    def element(self) -> list[str]:
        model, title = self._model, PurePath(self._model.name).stem
        events = [line for k, event in enumerate(model.events) for line in self._event(event, len(model.events) - k)]
        return _element(
            "model",
            *self._notes(),
            *self._classes(),
            *_listed("Compartments", _element("compartment", id=self._place, size=1, constant=True)),
            *(line for tag, lines in self._parts.items() for line in _listed(tag, lines)),
            *_listed("Reactions", list(self._reactions())),
            *_listed("Events", events),
            id=self._ids.fresh(title),
            name=model.comment.partition("\n")[0] or title,
        )

    def _notes(self) -> list[str]:
        lines = [f"<p>{escape(line)}</p>" for line in self._model.comment.splitlines() if line]
        return _element("notes", *_element("body", *lines, xmlns="http://www.w3.org/1999/xhtml")) if lines else []

    def _classes(self) -> list[str]:
        model = self._model
        named = {key: " ".join(self._ids[name] for name in found.names) for key, found in model.declarations.items()}
        ids = {name: symbol(key) for name, key in self._ids.items()}
        assumed = "; ".join(to_text(as_written(found.condition, ids)) for found in model.assumptions)
        named |= model.calendar.statements | ({"assume": assumed} if assumed else {})
        return (
            _element("annotation", *_element("sirph:classes", **{"xmlns:sirph": "urn:sirph"}, **named)) if named else []
        )

    def _label(self, name: str) -> str | None:
        return None if self._ids[name] == name else name

    def _first(self, name: str, value: Expr | None) -> float | None:
        """A plain number, for an attribute; any other value becomes an initial assignment."""
        if value is None or value.op == "number":
            return value.data if value else None
        self._parts["InitialAssignments"] += _element(
            "initialAssignment", mathml(value, self._ids), symbol=self._ids[name]
        )
        return None

    def _add_species(self, name: str, first: Expr | None) -> None:
        self._parts["Species"] += _element(
            "species",
            id=self._ids[name],
            name=self._label(name),
            compartment=self._place,
            initialAmount=self._first(name, first),
            hasOnlySubstanceUnits=True,
            boundaryCondition=name in self._values,
            constant=False,
        )

    def _add_parameter(self, name: str, first: Expr | None, constant: bool, label: str | None = None) -> None:
        attributes = {"id": self._ids[name], "name": label or self._label(name), "value": self._first(name, first)}
        self._parts["Parameters"] += _element("parameter", **attributes, constant=constant)

    def _add_rule(self, tag: str, name: str, value: Expr) -> None:
        self._parts["Rules"] += _element(tag, mathml(value, self._ids), variable=self._ids[name])

    def _add_value(self, name: str, value: Expr) -> None:
        model = self._model
        if name in self._overrides:
            switch, new = self._overrides[name]
            value = make("where", make("gt", symbol(switch), ZERO), symbol(new), value)
            self._add_parameter(switch, ZERO, constant=False)
            self._add_parameter(new, ZERO, constant=False)
        has_rule = name in self._overrides or (bool(value.names) and name not in model.assigned)
        if has_rule:
            self._add_rule("assignmentRule", name, value)
        if model.outputs and name in model.outputs.names:
            self._add_species(name, None if has_rule else value)
        else:
            self._add_parameter(name, None if has_rule else value, constant=not has_rule and name not in model.assigned)

    def _reactions(self) -> Iterator[str]:
        for flow in self._model.flows:
            assert isinstance(flow.pace, Expr)
            for share, target in flow.targets or [(ONE, None)]:
                ends = [slot.name if slot else None for slot in (flow.source, target)]
                rate = flow.pace if share is ONE else make("mul", share, flow.pace)
                read = self._model.needed_by(rate.names) & {*self._model.compartments} | rate.names & self._shown
                modifiers = [
                    _element("modifierSpeciesReference", species=self._ids[n])[0] for n in sorted(read - {*ends})
                ]
                yield from _element(
                    "reaction",
                    *_listed("Reactants", self._reference(ends[0])),
                    *_listed("Products", self._reference(ends[1])),
                    *_listed("Modifiers", modifiers),
                    *_element("kineticLaw", mathml(rate, self._ids)),
                    id=self._ids.fresh(
                        " ".join(f"{word} {end}" for word, end in zip(("from", "to"), ends, strict=True) if end)
                    ),
                    reversible=False,
                )

    @property
    def _shown(self) -> set[str]:
        return set(self._model.outputs.names if self._model.outputs else ())

    def _reference(self, name: str | None) -> list[str]:
        return _element("speciesReference", species=self._ids[name], stoichiometry=1, constant=True) if name else []

    def _event(self, event: Event, rank: int) -> list[str]:
        """Priorities keep the order of events at one moment, and each sees what those before it did."""
        new: dict[str, Expr] = {}
        for slot, value in event.assignments:
            new |= (
                dict(zip(self._overrides[slot.name], (ONE, value), strict=True))
                if slot.name in self._overrides
                else {slot.name: value}
            )
        assignments = (_element("eventAssignment", mathml(v, self._ids), variable=self._ids[n]) for n, v in new.items())
        return _element(
            "event",
            *_element("trigger", mathml(event.condition, self._ids, True), initialValue=False, persistent=True),
            *(_element("priority", mathml(number(rank), {})) if len(self._model.events) > 1 else []),
            *_listed("EventAssignments", [line for lines in assignments for line in lines]),
            id=self._ids.fresh("event"),
            useValuesFromTriggerTime=False,
        )
