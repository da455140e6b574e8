"""A Petri net in the ASKEM Model Representation (AMR), with its ODE semantics, to a Model."""

import json
import re
from collections import Counter
from typing import Any

from sirph.algebra.expr import TIME, Expr, number, substitute, symbol
from sirph.algebra.parse import parse_expression, refuse_undefined_arithmetic
from sirph.errors import Place, SirphError, did_you_mean
from sirph.formats.sbml.reactions import Reaction, slope
from sirph.formats.source import Source, kept_open
from sirph.model.model import Model
from sirph.model.parts import Declaration, Definition

MAX_STATES = 2000
MAX_TRANSITIONS = 5000
_SYMPY = {
    "Abs(": "abs(",
    "Max(": "max(",
    "Min(": "min(",
    "Mod(": "mod(",
    "ceiling(": "ceil(",
    "&": " and ",
    "|": " or ",
}
_PIECEWISE = re.compile(r"Piecewise\(")


def read_petri(source: Source) -> Model:
    try:
        net = json.loads(source.text)
    except (ValueError, RecursionError) as error:
        place = Place(source.name, getattr(error, "lineno", None))
        raise SirphError(f"the JSON is broken: {getattr(error, 'msg', 'it is too deep or too long')}", place) from None
    return _Net(net, source.name).model()


class _Net:
    def __init__(self, net: Any, name: str) -> None:
        self._net, self._place = net, Place(name)
        parts = _part(net, "model")
        if not isinstance(parts, dict) or "transitions" not in parts:
            kind = _part(net, "header", "schema_name") or ("Jupyter notebook" if _part(net, "cells") else "")
            cause = f"this JSON is a {str(kind)[:30]}, not" if kind else "this JSON is not"
            mend = "sirph reads AMR's petrinet schema, or equations in LaTeX pasted into a .md file."
            raise SirphError(f"{cause} a Petri net in AMR", self._place, mend)
        self._states = [state["id"] for state in self._entries("id", "model", "states")]
        self._parameters = self._entries("id", "semantics", "ode", "parameters") or self._entries(
            "id", "model", "parameters"
        )
        self._observables = self._entries("id", "semantics", "ode", "observables")
        names = [*self._states, *(entry["id"] for entry in (*self._parameters, *self._observables))]
        for name, count in Counter(names).items():
            if count > 1 or not name.isidentifier():
                raise SirphError(f"the id {name[:60]!r} is {'used twice' if count > 1 else 'not a name'}", self._place)
        time = str(_part(net, "semantics", "ode", "time", "id") or "t")
        self._meanings = {str(p.get("name")): symbol(p["id"]) for p in self._parameters if p.get("name") not in names}
        self._meanings |= {} if time in names else {time: TIME}
        self._known = {*names, "t", "pi"}

    def _entries(self, key: str, *path: str) -> list[dict[str, Any]]:
        entries = _part(self._net, *path) or []
        if not isinstance(entries, list) or not all(isinstance(_part(entry, key), str) for entry in entries):
            raise SirphError(f"{'/'.join(path)} is not a list of entries that each have their {key}", self._place)
        return entries

    def _expression(self, entry: Any, what: str) -> Definition:
        text, place = _part(entry, "expression"), Place(f"{self._place.file}, {what}")
        if not isinstance(text, str | int | float):
            raise SirphError(f"{what} has no expression", self._place, "Give it under semantics/ode, as text.")
        value = substitute(parse_expression(_in_language(str(text)), place.file), self._meanings)
        refuse_undefined_arithmetic(value, place)
        for name in sorted(value.names - self._known):
            raise SirphError(f"{name} is neither a state nor a parameter", place, did_you_mean(name, self._known))
        return Definition(what, value, place)

    def _reaction(self, transition: dict[str, Any], rates: dict[str, Any]) -> Reaction:
        name, sides = transition["id"], [transition.get(side, []) for side in ("input", "output")]
        if not all(isinstance(side, list) and all(state in self._states for state in side) for side in sides):
            raise SirphError(f"an input or output of the transition {name} is not a state", self._place)
        changes = Counter(sides[1])
        changes.subtract(sides[0])
        rate = self._expression(rates.get(name) or _part(transition, "properties", "rate"), f"the rate of {name}")
        return Reaction({state: number(change) for state, change in changes.items() if change}, rate.value, rate.place)

    def _value(self, parameter: dict[str, Any]) -> Expr:
        value = parameter["value"]
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e308:
            raise SirphError(f"the value of {parameter['id']} is not a finite number", self._place)
        return number(value)

    def model(self) -> Model:
        transitions = self._entries("id", "model", "transitions")
        if not 0 < len(self._states) <= MAX_STATES or len(transitions) > MAX_TRANSITIONS:
            limits = f"from 1 to {MAX_STATES:,} states, and at most {MAX_TRANSITIONS:,} transitions"
            raise SirphError(f"a Petri net has {limits}", self._place)
        rates = {rate["target"]: rate for rate in self._entries("target", "semantics", "ode", "rates")}
        reactions = [self._reaction(transition, rates) for transition in transitions]
        values = [(p["id"], self._value(p)) for p in self._parameters if p.get("value") is not None]
        values += [(o["id"], self._expression(o, f"the observable {o['id']}").value) for o in self._observables]
        for start in self._entries("target", "semantics", "ode", "initials"):
            values.append((f"{start['target']}(0)", self._expression(start, f"the start of {start['target']}").value))
        shown = tuple(observable["id"] for observable in self._observables)
        model = Model(
            self._place.file,
            equations=tuple(Definition(name, slope(name, reactions), self._place) for name in self._states),
            definitions=tuple(Definition(name, value, self._place) for name, value in values),
            outputs=Declaration(shown, self._place) if shown else None,
        )
        return kept_open(model, {parameter["id"] for parameter in self._parameters})


def _part(value: Any, *path: str) -> Any:
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _in_language(text: str) -> str:
    """SymPy's spelling as sirph's. Piecewise((a, p), (b, True)) is (a if p else b)."""
    for theirs, ours in _SYMPY.items():
        text = text.replace(theirs, ours)
    for found in list(_PIECEWISE.finditer(text))[::-1][:100]:
        pieces, depth, start = [], 0, found.end()
        for mark in re.compile("[(),]").finditer(text, start):
            depth += (mark[0] == "(") - (mark[0] == ")")
            if (mark[0], depth) in ((",", 1), (")", 0)):
                pieces.append(text[start : mark.start()])
            if (mark[0], depth) in ((",", 1), ("(", 1)):
                start = mark.end()
            if depth < 0:
                if len(pieces) % 2 == 0 and pieces and pieces[-1].strip() == "True":
                    cases = "".join(f"({a}) if ({p}) else " for a, p in zip(pieces[:-2:2], pieces[1::2], strict=False))
                    text = f"{text[: found.start()]}({cases}({pieces[-2]})){text[mark.end() :]}"
                break
    return text
