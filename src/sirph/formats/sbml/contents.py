"""The statements of an SBML model as expressions, with species as amounts."""

import math
from collections import ChainMap
from dataclasses import replace
from typing import Any

from sirph.algebra.expr import ONE, ZERO, Expr, number, symbol
from sirph.errors import SirphError, warn
from sirph.formats.sbml.document import Document
from sirph.formats.sbml.mathml import RATE_OF, MathReader
from sirph.formats.sbml.names import Names, local_parameters
from sirph.formats.sbml.operators import arithmetic, as_condition, cancelled
from sirph.formats.sbml.queues import Written
from sirph.formats.sbml.reactions import Reaction
from sirph.model.parts import Definition, Event, Slot

_PLAIN_VALUE = {
    "compartment": "Size",
    "parameter": "Value",
    "localParameter": "Value",
    "speciesReference": "Stoichiometry",
}


class Contents:
    """`first` holds the values at time 0, `rules` those that hold at all times, and `slopes` the rate rules.

    A name in none of them has no value.
    """

    def __init__(self, document: Document) -> None:
        self._document, self._formulas, model = document, MathReader(document), document.model
        self.names = Names(document)
        self.first: dict[str, Definition] = {}
        self.rules: dict[str, Definition] = {}
        self.slopes: dict[str, Definition] = {}
        for key, element in self.names.elements.items():
            if (value := self._plain_value(key, element)) is not None:
                self.first[self.names.of[key]] = Definition(self.names.of[key], value, document.place(element))
        for assignment in model.getListOfInitialAssignments():
            if assignment.isSetMath():
                definition = self._assigned(assignment.getSymbol(), assignment)
                self.first[definition.name] = definition
        for rule in model.getListOfRules():
            self._add_rule(rule)
        self.reactions = [self._reaction(reaction) for reaction in model.getListOfReactions()]
        self.events = [found for event in model.getListOfEvents() if (found := self._event(event))]
        for constraint in model.getListOfConstraints():
            warn("this constraint is not checked during a run", document.place(constraint))

    def _plain_value(self, key: str, element: Any) -> Expr | None:
        kind = element.getElementName()
        if kind == "species":
            if element.isSetInitialAmount():
                return _finite(element.getInitialAmount())
            value = _finite(element.getInitialConcentration())
            return (
                arithmetic("mul", value, self.names.size(key))
                if value and element.isSetInitialConcentration()
                else None
            )
        if kind not in _PLAIN_VALUE:
            return None
        is_set = getattr(element, f"isSet{_PLAIN_VALUE[kind]}")()
        if not is_set:
            return ONE if kind in ("compartment", "speciesReference") else None
        return _finite(getattr(element, f"get{_PLAIN_VALUE[kind]}")())

    def _read(self, element: Any, extra: dict[str, Expr] | None = None) -> Expr:
        return self._formulas.read(element, ChainMap(extra, self.names.meanings) if extra else self.names.meanings)

    def _assigned(self, key: str, element: Any) -> Definition:
        place = self._document.place(element)
        if key not in self.names.elements or self.names.elements[key].getElementName() == "reaction":
            raise SirphError(f"{key} is given a value, but is no species, parameter or compartment", place)
        scale = self.names.scale(key)
        return Definition(self.names.of[key], cancelled(arithmetic("mul", self._read(element), scale), scale), place)

    def _add_rule(self, rule: Any) -> None:
        if rule.isAlgebraic():
            mend = "Solve it for one name, and write that as an assignment rule."
            raise SirphError("an algebraic rule is not supported", self._document.place(rule), mend)
        if not rule.isSetMath():
            return
        definition = self._assigned(rule.getVariable(), rule)
        if definition.name in self.rules or definition.name in self.slopes:
            raise SirphError(f"{rule.getVariable()} has two rules", definition.place, "Keep one.")
        if rule.isRate() and (size := self.names.scale(rule.getVariable())) is not ONE:
            # The rule is for a concentration, whose amount also grows with its compartment.
            growth = self.names.meanings[rule.getVariable()] * symbol(RATE_OF + size.name)
            definition = replace(definition, value=definition.value + growth)
        (self.slopes if rule.isRate() else self.rules)[definition.name] = definition

    def _reaction(self, reaction: Any) -> Reaction:
        key, place, law = reaction.getId(), self._document.place(reaction), reaction.getKineticLaw()
        if reaction.getFast():
            raise SirphError(f"{key} is a fast reaction, which is not supported", place, "Give it a rate instead.")
        if law is None or not law.isSetMath():
            raise SirphError(f"the reaction {key} has no kinetic law", place, "Every reaction needs a rate.")
        own = {}
        for local in local_parameters(reaction):
            name = self.names.local(reaction, local.getId())
            own[local.getId()] = symbol(name)
            if (value := self._plain_value(name, local)) is not None:
                self.first[name] = Definition(name, value, self._document.place(local))
        rate = self._read(law, own)
        for size in self.names.sizes & rate.names:
            rate = cancelled(rate, symbol(size))
        self.rules[self.names.of[key]] = Definition(self.names.of[key], rate, place)
        return Reaction(self._changes(reaction), rate, place)

    def _changes(self, reaction: Any) -> dict[str, Expr]:
        model, changes = self._document.model, dict[str, Expr]()
        for ends, sign in ((reaction.getListOfReactants(), -1), (reaction.getListOfProducts(), 1)):
            for end in ends:
                species, place = model.getSpecies(end.getSpecies()), self._document.place(end)
                if species is None:
                    raise SirphError(f"the species {end.getSpecies()} is not defined", place)
                name = self.names.of[end.getSpecies()]
                if species.getBoundaryCondition():
                    continue
                if name in self.rules or name in self.slopes or species.getConstant():
                    cause = f"a reaction changes {species.getId()}, which is constant or has a rule"
                    raise SirphError(cause, place, 'Mark it with boundaryCondition="true".')
                factor = species.getConversionFactor() or model.getConversionFactor()
                if factor and factor not in self.names.meanings:
                    raise SirphError(f"the conversion factor {factor} is not defined", place)
                change = self._stoichiometry(end) * (self.names.meanings[factor] if factor else ONE)
                changes[name] = changes.get(name, ZERO) + (change if sign > 0 else -change)
        return {name: change for name, change in changes.items() if change is not ZERO}

    def _stoichiometry(self, end: Any) -> Expr:
        if end.isSetStoichiometryMath():
            return self._read(end.getStoichiometryMath())
        if end.isSetId() and end.getId() in self.names.changed:
            return self.names.meanings[end.getId()]
        return (self._plain_value("", end) or ONE) / end.getDenominator()

    def _event(self, event: Any) -> Written | None:
        place, trigger = self._document.place(event), event.getTrigger()
        if event.isSetDelay() and event.getDelay().isSetMath() and self._read(event.getDelay()) is not ZERO:
            mend = "For a timed event, add the delay to the time in its trigger."
            raise SirphError("an event with a delay is not supported", place, mend)
        new = [self._assigned(a.getVariable(), a) for a in event.getListOfEventAssignments() if a.isSetMath()]
        if ruled := [definition.name for definition in new if definition.name in self.rules]:
            raise SirphError(f"an event sets {ruled[0]}, which an assignment rule already gives", place)
        if not new or trigger is None or not trigger.isSetMath():
            return None
        has_priority = event.isSetPriority() and event.getPriority().isSetMath()
        return Written(
            event.getId() or "event",
            Event(as_condition(self._read(trigger)), tuple({Slot(d.name): d.value for d in new}.items()), place),
            primed=event.getLevel() > 2 and not trigger.getInitialValue(),
            persistent=event.getLevel() < 3 or not trigger.isSetPersistent() or trigger.getPersistent(),
            early=event.getUseValuesFromTriggerTime(),
            priority=self._read(event.getPriority()) if has_priority else None,
        )


def _finite(value: float) -> Expr | None:
    """Tools write NaN or INF where there is no value."""
    return number(value) if math.isfinite(value) else None
