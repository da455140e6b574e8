"""One parsed statement to the parts of a Model."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token

from sirph.algebra.axes import Cells, axes_of
from sirph.algebra.dates import time_names
from sirph.algebra.expr import TIME, ZERO, Expr, constant, make, symbol
from sirph.algebra.operations import LOOKUPS, TRUTHS
from sirph.algebra.parse import GRAMMAR, Dialect, ExpressionBuilder, expression_parser, label_of
from sirph.errors import Place, SirphError
from sirph.formats.sir.functions import Heading, UserFunctions, heading
from sirph.formats.sir.inputs import TableFiles, from_table
from sirph.formats.sir.lines import Statement
from sirph.model.bands import band_widths
from sirph.model.dwell import Dwell
from sirph.model.events import Repetition, joined
from sirph.model.parts import Assumption, Definition, Event, Move, Slot

_OWN_NAME = re.compile(r"(?<!\w)([^\W\d]\w*+)(?! *+\()|^([^\W\d]\w*) *\(", re.MULTILINE)
"""A word that is not called, or that opens its statement."""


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


Part = WrittenFlow | Definition | Value | Event | Assumption | Move


class StatementReader:
    """Reads the statements of one file, which share its tables, its functions and its dialect."""

    def __init__(self, statements: Sequence[Statement], tables: TableFiles) -> None:
        text = re.sub(r'"[^"]*"', "", "\n".join(statement.text for statement in statements))
        self.tables, self.functions = tables, UserFunctions(statements, self._body)
        self.dialect = Dialect(
            time_of=tables.calendar.time_of,
            times=time_names(text),
            names=frozenset(name or other for name, other in _OWN_NAME.findall(text)),
            euler=not re.search(r"(?<![\w.])(e(?!\w| *(\^|\*\*))|de(\(t\))? */ *dt)", text),
            has_one_group=len(tables.groups) == 1,
            cells=tables.groups if isinstance(tables.groups, Cells) else None,
        )

    def read(self, statement: Statement) -> list[Part]:
        if (found := heading(statement)) is None:
            part = _StatementBuilder(statement, self).read(_parser(), statement.text)
            return part if isinstance(part, list) else [part]
        self.functions.body(found.name)
        if found.name not in self.functions.values:
            return []
        value = self.functions.call(found.name, [symbol(name) for name in found.parameters])
        return [Value(Definition(found.name, value, statement.lines[0]), None)]

    def _body(self, found: Heading) -> Expr:
        head, _, body = found.statement.text.partition("=")
        builder = _StatementBuilder(found.statement, self, found.placeholders)
        return builder.read(expression_parser(), " " * (len(head) + 1) + body)


class _StatementBuilder(ExpressionBuilder):
    def __init__(self, statement: Statement, file: StatementReader, arguments: dict[str, Expr] | None = None) -> None:
        super().__init__(statement.locate, file.dialect)
        self._text, self._place = statement.text, statement.lines[0]
        self._tables, self._functions, self._arguments = file.tables, file.functions, arguments or {}

    def name(self, token: str) -> Expr:
        return self._arguments.get(token) or super().name(token)

    def call(self, function: Token, *args: Expr) -> Expr:
        if function not in self._functions.headings:
            return super().call(function, *args)
        if function in self._functions.values:
            return symbol(str(function))
        try:
            return self._functions.call(function, args)
        except SirphError as error:
            raise error if error.place else self.refusal(error.cause, function, error.mend) from None

    def table(self, function: Token, path: Token, *options: tuple[str, str]) -> Expr:
        if function not in LOOKUPS and (function != "file" or options):
            return super().table(function, path)
        with from_table(self.locate(function.start_pos or 0, function.end_pos or 0)):
            if function in LOOKUPS:
                columns = [text for keyword, text in options if not keyword]
                named = {keyword: text for keyword, text in options if keyword}
                return self._tables.over_time(str(function), path[1:-1], columns, named, self._text)
            is_observed = re.search(r"\bdurations *= *$", self._text[: function.start_pos])
            if is_observed:
                return self._tables.durations(path[1:-1])
            return self._tables.by_group(path[1:-1], self._text)

    def assumptions(self, *conditions: Expr) -> list[Assumption]:
        for condition in conditions:
            if condition.op not in TRUTHS:
                raise self.refusal(f"{str(condition)[:40]} is not a condition", mend="Write assume: sigma < 1, b > d")
        return [Assumption(part, self._place) for condition in conditions for part in joined("and", condition)]

    def movers(self, *names: Token) -> tuple[str, ...]:
        if not self._tables.groups:
            raise self.refusal("move takes people between groups, but the model has none", mend="Add: groups: a, b")
        return tuple(dict.fromkeys(map(str, names)))

    def travel(self, movers: tuple[str, ...], rates: Expr) -> Move:
        return Move(movers, rates, self._after(r": *"))

    def ageing(self, movers: tuple[str, ...], widths: Expr | None, name: str | None) -> Move:
        """`ageing(widths, axis)`. The labels can stand for the widths, and the only axis need not be named."""
        axes = {axis.name: axis for axis in axes_of(self._tables.groups)}
        if name is None and widths is not None and widths.op == "symbol" and widths.name in axes and self.dialect.cells:
            name, widths = widths.name, None
        if (name is None and len(axes) > 1) or (name is not None and (name not in axes or not self.dialect.cells)):
            mend = f"Write ageing(widths, {next(iter(axes))})." if self.dialect.cells else "Write ageing(widths)."
            raise self.refusal("ageing needs the axis that people age along", mend=mend)
        axis = axes[name] if name else next(iter(axes.values()))
        if widths is None:
            with from_table(self._place):
                widths = constant(band_widths(axis.labels) * 365.25 / self._tables.calendar.days)
        if widths.op == "array" and widths.shape == (len(axis.labels) - 1,):
            widths = constant([*widths.data.values, widths.data.values[-1]])  # nobody leaves the last band
        return Move(movers, widths, self._after(r": *"), axis.name if self.dialect.cells else "")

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

    def repeating_event(self, period: Expr, first: Expr | None, *actions: Any) -> Event:
        if period is ZERO:
            raise self.refusal("the period of every is 0", mend="Give the time between repeats, as in every 365.")
        return self.event(Repetition(period, first or ZERO).condition(), *actions)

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
