"""What each identifier of an SBML file is called in the model, and what it means in a formula."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from sirph.algebra.expr import ONE, Expr, symbol
from sirph.algebra.operations import CALLS
from sirph.errors import SirphError
from sirph.formats.sbml.document import Document

MAX_NAMES = 20_000
_WORDS = ("t", "if", "else", "and", "or", "not", "until", "then", "after", "at", "when")
_NEED_PI = {"pi", "sin", "cos", "tan", "cot", "sec", "csc"}


class Names:
    """`elements` holds the compartments, species, parameters, reactions and stoichiometries, by identifier."""

    def __init__(self, document: Document) -> None:
        model = self._model = document.model
        self.elements: dict[str, Any] = {}
        for element in _identified(model):
            if (first := self.elements.setdefault(element.getId(), element)) is not element:
                mend = f"The first is on line {first.getLine()}."
                raise SirphError(f"the identifier {element.getId()} is given twice", document.place(element), mend)
        self._locals = Counter(local.getId() for r in model.getListOfReactions() for local in local_parameters(r))
        if len(self.elements) + self._locals.total() > MAX_NAMES:
            raise SirphError(f"an SBML model has at most {MAX_NAMES:,} identifiers", document.place(model))
        self.changed = _changed(model)
        self._reserved = {*_WORDS, *["pi"] * bool(_NEED_PI & document.tags)}
        if model.getNumInitialAssignments():
            self._reserved.update(CALLS)  # exp(0) would be a call, not a start
        self._taken = set(self.elements)
        self.of = {key: self.fresh(key) if key in self._reserved else key for key in self.elements}
        self.meanings = {key: symbol(name) for key, name in self.of.items()}
        for compartment in model.getListOfCompartments():
            is_unit = not compartment.isSetSize() or compartment.getSize() == 1
            if is_unit and compartment.getId() not in self.changed:
                self.meanings[compartment.getId()] = ONE
        self.sizes = {self.of[compartment.getId()] for compartment in model.getListOfCompartments()}
        for species in model.getListOfSpecies():
            if model.getCompartment(species.getCompartment()) is None:
                cause = f"the compartment {species.getCompartment()} of {species.getId()} is not defined"
                raise SirphError(cause, document.place(species))
            self.meanings[species.getId()] /= self.scale(species.getId())

    def fresh(self, name: str) -> str:
        while name in self._taken or name in self._reserved or name == "N":
            name += "_"
        self._taken.add(name)
        return name

    def local(self, reaction: Any, key: str) -> str:
        """A local parameter keeps its identifier if nothing else has it."""
        is_unique = self._locals[key] == 1 and key not in self._taken
        return self.fresh(key if is_unique else f"{reaction.getId()}_{key}")

    def size(self, key: str) -> Expr:
        """The size of the compartment that a species is in."""
        return self.meanings[self.elements[key].getCompartment()]

    def scale(self, key: str) -> Expr:
        """From what an identifier means in formulas to what the model holds: species are amounts."""
        element = self.elements[key]
        if element.getElementName() != "species" or element.getHasOnlySubstanceUnits():
            return ONE
        compartment = self.elements[element.getCompartment()]
        is_point = compartment.isSetSpatialDimensions() and compartment.getSpatialDimensionsAsDouble() == 0
        return ONE if is_point else self.size(key)


def local_parameters(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return [law.getParameter(k) for k in range(law.getNumParameters())] if law is not None else []


def _identified(model: Any) -> Iterator[Any]:
    yield from (*model.getListOfCompartments(), *model.getListOfSpecies(), *model.getListOfParameters())
    for reaction in model.getListOfReactions():
        yield reaction
        yield from (end for end in (*reaction.getListOfReactants(), *reaction.getListOfProducts()) if end.isSetId())


def _changed(model: Any) -> set[str]:
    """The identifiers that a rule, an initial assignment or an event gives a value."""
    assignments = [assignment for event in model.getListOfEvents() for assignment in event.getListOfEventAssignments()]
    found = {element.getVariable() for element in (*model.getListOfRules(), *assignments)}
    return found | {assignment.getSymbol() for assignment in model.getListOfInitialAssignments()}
