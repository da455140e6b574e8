"""One parsed statement to the parts of a Model."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token

from sirph.algebra.expr import TIME, ZERO, Expr, make, symbol
from sirph.algebra.parse import GRAMMAR, ExpressionBuilder, label_of
from sirph.errors import Place
from sirph.formats.sir.lines import Statement
from sirph.model.dwell import Dwell
from sirph.model.parts import Definition, Event, Slot

ReadTable = Callable[[str, bool], Expr]
"""From a path, and whether it holds observed durations rather than values by group, to its numbers."""


@dataclass(frozen=True)
class WrittenFlow:
    """A flow whose targets are still one expression: only the whole file tells shares from compartments."""

    source: Slot | None
    targets: Expr | None
    pace: Expr | Dwell
    place: Place


@dataclass(frozen=True)
class Value:
    """A definition, perhaps of one group's entry."""

    definition: Definition
    group: str | None


@cache
def _parser() -> Lark:
    grammar = files("sirph.formats.sir").joinpath("statement.lark").read_text(encoding="utf-8")
    return Lark(grammar + GRAMMAR, start="statement", parser="lalr")


def read_statement(statement: Statement, read_table: ReadTable) -> WrittenFlow | Definition | Value | Event:
    return _StatementBuilder(statement, read_table).read(_parser(), statement.text)


class _StatementBuilder(ExpressionBuilder):
    def __init__(self, statement: Statement, read_table: ReadTable) -> None:
        super().__init__(statement.locate)
        self._text, self._place, self._read_table = statement.text, statement.lines[0], read_table

    def table(self, function: Token, path: Token) -> Expr:
        if function != "file":
            return super().table(function, path)
        return self._read_table(path[1:-1], bool(re.search(r"\bdurations *= *$", self._text[: function.start_pos])))

    def slot(self, name: Token, label: Token | None) -> Slot:
        return Slot(str(name), label and label_of(label))

    def flow(self, source: Slot | None, targets: Expr | None, rate: Expr) -> WrittenFlow:
        if source is None and targets is None:
            raise self.refusal("this flow has neither a source nor a target", mend="Write -> S, I -> or S -> I.")
        return WrittenFlow(source, targets, rate, self._after(r": *"))

    def argument(self, keyword: Token | None, value: Expr) -> tuple[str, Expr]:
        return (keyword or "").rstrip("= "), value

    def dwell(self, source: Slot, targets: Expr | None, law: Token, *arguments: Any) -> WrittenFlow:
        given = tuple(filter(None, arguments))
        names = [name for name, _ in given]
        if "" in names:
            mend = "Conventions differ, so name each one, as in gamma(mean=5.1, sd=2.3) or erlang(mean=5, k=3)."
            raise self.refusal(f"the arguments of {law} must be named", law, mend)
        if len(set(names)) < len(names):
            raise self.refusal(f"{max(names, key=names.count)} is given twice", law, "Keep one.")
        return WrittenFlow(source, targets, Dwell(str(law), given), self._after(r"\bafter +"))

    def equation(self, head: Token, slope: Expr) -> Definition:
        name = re.split(r"[ '(/]", head if "'" in head else head[1:].lstrip())[0]
        return Definition(name, slope, self._place)

    def definition(self, slot: Slot, moment: Expr | None, value: Expr) -> Value:
        if moment not in (None, ZERO, TIME):
            mend = f"A start is {slot}(0) = …; a later change is an event: at 10: {slot} = …"
            raise self.refusal(f"{slot}({moment}) cannot be defined", mend=mend)
        return Value(Definition(slot.name + "(0)" * (moment is ZERO), value, self._place), slot.group)

    def assignment(self, slot: Slot, value: Expr) -> list[tuple[Slot, str, Expr]]:
        return [(slot, "set", value)]

    def move(self, source: Slot, target: Slot, people: Expr) -> list[tuple[Slot, str, Expr]]:
        return [(source, "sub", people), (target, "add", people)]

    def timed_event(self, moment: Expr, *actions: Any) -> Event:
        return self.event(make("ge", TIME, moment), *actions)

    def event(self, condition: Expr, *actions: list[tuple[Slot, str, Expr]]) -> Event:
        if condition.op not in ("lt", "le", "gt", "ge", "and", "or", "not"):
            raise self.refusal("an event needs a condition with < or >", mend="Write when H > 1000: …, or at 10: …")
        new: dict[Slot, Expr] = {}
        assigned = set()
        for slot, change, value in (step for action in actions for step in action):
            if slot in assigned or (slot in new and change == "set"):
                raise self.refusal(f"this event sets {slot} twice", mend="Keep one.")
            if change == "set":
                assigned.add(slot)
            old = symbol(slot.name) if slot.group is None else make("index", symbol(slot.name), data=slot.group)
            new[slot] = value if change == "set" else make(change, new.get(slot, old), value)
        return Event(condition, tuple(new.items()), self._place)

    def _after(self, pattern: str) -> Place:
        found = re.search(pattern, self._text)
        return self.locate(found.end() if found else 0, len(self._text))
