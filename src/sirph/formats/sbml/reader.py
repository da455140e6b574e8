"""An SBML text to a Model."""

import html
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, TIME, ZERO, Expr, as_written, substitute, symbol
from sirph.algebra.graphs import Graph
from sirph.algebra.parse import parse_expression
from sirph.errors import Place, SirphError
from sirph.formats.sbml.contents import Contents
from sirph.formats.sbml.document import Document
from sirph.formats.sbml.events import read_events
from sirph.formats.sbml.mathml import RATE_OF
from sirph.formats.sbml.queues import Context
from sirph.formats.sbml.reactions import as_flows, has_halves, slope
from sirph.formats.sbml.references import resolve_references
from sirph.model.calendar import Calendar
from sirph.model.model import Model
from sirph.model.order import in_order
from sirph.model.parts import Assumption, Declaration, Definition
from sirph.model.statements import ROLES


def read_sbml(document: Document) -> list[Model]:
    """The model as flows, where its reactions are plain transfers, and then the same model as equations."""
    return _Assembly(document).models()


class _Assembly:
    def __init__(self, document: Document) -> None:
        self._document, self._contents = document, Contents(document)
        contents, names = self._contents, self._contents.names
        self._species = {names.of[s.getId()]: s for s in document.model.getListOfSpecies()}
        self._reacting = {name for reaction in contents.reactions for name in reaction.changes}
        assigned = {slot.name for found in contents.events for slot, _ in found.event.assignments}
        self._states = self._reacting | contents.slopes.keys()
        uses = Graph((used, name) for name, rule in contents.rules.items() for used in rule.value.names)
        rates = {used for used in uses.after if used.startswith(RATE_OF)}
        self._varying = uses.downstream({TIME.name, *self._states, *assigned, *rates})
        self._check_sizes(assigned)
        resolve_references(contents, self._states, self._varying)
        self._start = self._start_values()

    def _check_sizes(self, assigned: set[str]) -> None:
        """The amount that an event gives would hang on which of the two is set first."""
        for name, species in self._species.items():
            if name in assigned and self._contents.names.scale(species.getId()).names & assigned:
                cause = (
                    f"events set both the concentration of {name} and its compartment's size, which is not supported"
                )
                raise SirphError(cause, self._document.place(species), "Give it as an amount.")

    def _start_values(self) -> dict[str, float]:
        given = self._contents.first | self._contents.rules
        uses = {name: frozenset(used.removesuffix("(0)") for used in d.value.names) for name, d in given.items()}
        values = {TIME.name: 0.0} | ({} if "pi" in given else {"pi": math.pi})
        for name in in_order(given, uses):
            if given[name].value.names <= values.keys():
                values[name] = values[f"{name}(0)"] = float(evaluate(given[name].value, values))
        return values

    def _at_start(self, value: Expr) -> float | None:
        return float(evaluate(value, self._start)) if value.names <= self._start.keys() else None

    def models(self) -> list[Model]:
        contents = self._contents
        uses = Graph((used, name) for name, rule in contents.rules.items() for used in rule.value.names)
        context = Context(
            self._states, self._varying, self._at_start, contents.names.fresh, lambda x: uses.upstream(x.names)
        )
        events, switches = read_events(contents.events, context)
        reacted = [
            Definition(name, slope(name, contents.reactions), self._document.place(species))
            for name, species in self._species.items()
            if name in self._reacting
        ]
        model = Model(
            self._document.file,
            equations=(*reacted, *contents.slopes.values()),
            definitions=(*self._values(), *switches, *self._starts()),
            events=tuple(events),
            counters=self._declared([*self._annotated("counters"), *self._not_people()]),
            outputs=self._declared(name for name in self._species if name not in self._states),
            comment=self._document.model.getName().strip(),
            **self._stated(),
        )
        model = self._with_clock(self._without_spares(model))
        read = model.needed_by(name for equation in model.equations for name in equation.value.names)
        flows = as_flows(contents.reactions, read)
        ruled = {name: definition.value for name, definition in contents.slopes.items() if name in read}
        if not flows or has_halves(flows, ruled, self._aliases(read)):
            return [model]
        return [replace(model, flows=flows, equations=tuple(contents.slopes.values())), model]

    def _values(self) -> list[Definition]:
        given = self._contents.first | self._contents.rules
        if "N" in self._contents.names.of.values() and "N" not in given and "N" not in self._states:
            given["N"] = self._unknown("N", "N")
        for name in self._species.keys() - self._states - given.keys():
            given[name] = self._unknown(name, name)
        return [definition for name, definition in given.items() if name not in self._states]

    def _starts(self) -> list[Definition]:
        first, named = self._contents.first, [name for name in self._contents.names.of.values() if name in self._states]
        return [replace(first[n], name=f"{n}(0)") if n in first else self._unknown(f"{n}(0)", n) for n in named]

    def _unknown(self, name: str, stem: str) -> Definition:
        """A value that the file leaves out stays a symbol, where the language would assume one."""
        return Definition(name, symbol(self._contents.names.fresh(f"{stem}_initial")), Place(self._document.file))

    def _not_people(self) -> list[str]:
        """Beside species, a parameter with a rate rule is no class of people. Nor is anything that starts below 0."""
        has_species = not self._states.isdisjoint(self._species)
        named = [name for name in self._contents.names.of.values() if name in self._states]
        return [name for name in named if (has_species and name not in self._species) or self._start.get(name, 0) < 0]

    def _annotation(self, keyword: str) -> str:
        found = re.search(rf'<sirph:classes [^>]*\b{keyword}="([^"]*)"', self._document.model.getAnnotationString())
        return html.unescape(found[1]) if found else ""

    def _annotated(self, keyword: str) -> list[str]:
        return [self._contents.names.of.get(key, key) for key in self._annotation(keyword).split()]

    def _stated(self) -> dict[str, Any]:
        """What a file that sirph saved says beyond SBML."""
        file, names = self._document.file, {key: symbol(name) for key, name in self._contents.names.of.items()}
        assumed = self._annotation("assume")
        conditions = [as_written(parse_expression(text, file), names) for text in assumed.split(";") if text]
        return {
            **{role: self._declared(self._annotated(role)) for role in ROLES if role != "counters"},
            "assumptions": tuple(Assumption(condition, Place(file)) for condition in conditions),
            "calendar": Calendar.stated({keyword: self._annotation(keyword) for keyword in ("start", "unit")}),
        }

    def _declared(self, names: Iterable[str]) -> Declaration | None:
        unique = tuple(dict.fromkeys(names))
        return Declaration(unique, Place(self._document.file)) if unique else None

    def _without_spares(self, model: Model) -> Model:
        """Reactions, stoichiometries and sizes become names only where a formula uses them."""
        names = self._contents.names
        spare = {names.of[k] for k, e in names.elements.items() if e.getElementName() not in ("species", "parameter")}
        spare -= model.assigned
        kept = replace(model, definitions=tuple(d for d in model.definitions if d.name not in spare))
        spare -= model.needed_by(name.removesuffix("(0)") for name in kept.used)
        return replace(model, definitions=tuple(d for d in model.definitions if d.name not in spare))

    def _with_clock(self, model: Model) -> Model:
        """A model needs a compartment. One of parameters alone gets the time as one, and shows what changes."""
        if self._states - {*(model.counters.names if model.counters else ())}:
            return model
        clock, place, names = self._contents.names.fresh("clock"), Place(self._document.file), self._contents.names
        if not names.elements:
            raise SirphError("this SBML model is empty", place)
        shown = [n for n in names.of.values() if n in model.defined and (n in self._varying or n in self._species)]
        return replace(
            model,
            equations=(*model.equations, Definition(clock, ONE, place)),
            definitions=(*model.definitions, Definition(f"{clock}(0)", ZERO, place)),
            outputs=self._declared(shown),
        )

    def _aliases(self, read: frozenset[str]) -> dict[str, Expr]:
        rules = {name: rule for name, rule in self._contents.rules.items() if name in read and name in self._varying}
        aliases: dict[str, Expr] = {}
        for name in in_order(rules, {name: rule.value.names for name, rule in rules.items()}):
            aliases[name] = substitute(rules[name].value, aliases)
        return aliases
