"""Initial values and rates of change, which SBML formulas refer to in ways of their own."""

from collections.abc import Callable
from collections.abc import Set as AbstractSet
from dataclasses import replace

from sirph.algebra.calculus import derivatives
from sirph.algebra.expr import ONE, TIME, ZERO, Expr, substitute, symbol
from sirph.errors import Place, SirphError
from sirph.formats.sbml.contents import Contents
from sirph.formats.sbml.mathml import RATE_OF
from sirph.formats.sbml.reactions import slope

_MAX_RATE_DEPTH = 50


def resolve_references(contents: Contents, states: AbstractSet[str], varying: AbstractSet[str]) -> None:
    rates = _Rates(contents, states, varying)
    _rewrite(contents, rates.written_out)
    at_start = {name: symbol(f"{name}(0)") for name in varying} | {TIME.name: ZERO}
    for name, definition in contents.first.items():
        contents.first[name] = replace(definition, value=substitute(definition.value, at_start))
    copies = {name: contents.first.pop(name).value for name in _copies(contents, varying)}
    _rewrite(contents, lambda value, place: substitute(value, copies))


def _copies(contents: Contents, varying: AbstractSet[str]) -> list[str]:
    """COPASI writes a parameter "Initial for x" wherever a formula uses the initial value of x."""
    named = (contents.names.of[k] for k, e in contents.names.elements.items() if e.getName().startswith("Initial for "))
    found = {name for name in named if name in contents.first and name not in contents.rules and name not in varying}
    plain = [name for name in found if contents.first[name].value.op == "symbol"]
    return [name for name in plain if contents.first[name].value.name not in found]


def _rewrite(contents: Contents, change: Callable[[Expr, Place], Expr]) -> None:
    for table in (contents.first, contents.rules, contents.slopes):
        table.update({name: replace(d, value=change(d.value, d.place)) for name, d in table.items()})
    contents.reactions = [
        replace(r, rate=change(r.rate, r.place), changes={name: change(n, r.place) for name, n in r.changes.items()})
        for r in contents.reactions
    ]
    for k, found in enumerate(contents.events):
        place = found.event.place
        assignments = tuple((slot, change(value, place)) for slot, value in found.event.assignments)
        event = replace(found.event, condition=change(found.event.condition, place), assignments=assignments)
        contents.events[k] = replace(found, event=event, priority=found.priority and change(found.priority, place))


class _Rates:
    def __init__(self, contents: Contents, states: AbstractSet[str], varying: AbstractSet[str]) -> None:
        self._contents, self._states, self._varying = contents, states, varying
        self._known = {TIME.name: ONE}
        self._open: list[str] = []

    def written_out(self, value: Expr, place: Place) -> Expr:
        wanted = sorted(name for name in value.names if name.startswith(RATE_OF))
        return substitute(value, {name: self._of(name.removeprefix(RATE_OF), place) for name in wanted})

    def _of(self, name: str, place: Place) -> Expr:
        if name in self._open or len(self._open) > _MAX_RATE_DEPTH:
            raise SirphError(f"rateOf({name}) depends on itself, or on too long a chain of rules", place)
        if name not in self._known:
            self._open.append(name)
            self._known[name] = self._slope(name, place)
            self._open.pop()
        return self._known[name]

    def _slope(self, name: str, place: Place) -> Expr:
        contents = self._contents
        if name in self._states:
            written = contents.slopes[name].value if name in contents.slopes else slope(name, contents.reactions)
            return self.written_out(written, place)
        if name not in contents.rules:
            return ZERO
        rule = self.written_out(contents.rules[name].value, place)
        return derivatives([rule], {used: self._of(used, place) for used in rule.names & self._varying})[0]
