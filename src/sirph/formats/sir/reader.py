"""A whole `.sir` text to a Model."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from sirph.algebra.expr import ZERO, Expr, constant
from sirph.algebra.parse import refuse_undefined_arithmetic
from sirph.errors import Place, SirphError
from sirph.formats.sir.builder import Value, WrittenFlow, read_statement
from sirph.formats.sir.lines import Statement, opening_comment, statements
from sirph.formats.sir.splits import slot_of, split_targets
from sirph.model.model import Model
from sirph.model.parts import Declaration, Definition, Event, Flow
from sirph.model.settings import with_entry

MAX_BYTES = 1_000_000
MAX_NAMES = 5000
_DECLARATION = re.compile(r"(groups|infected|counters|outputs) *:(.*)")
_FILE = re.compile(r"""file *\( *(?:"([^"]*)"|'([^']*)') *\)""")
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")

Resolve = Callable[[str], Path]
"""From the text in `file("…")` to a path; it may refuse."""


def read_sir(text: str, name: str, resolve: Resolve) -> Model:
    if len(text) > MAX_BYTES:
        raise SirphError(f"a model has at most {MAX_BYTES:,} characters", Place(name), 'Move tables to file("…").')
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    found = list(statements(text, name))
    if len({word for statement in found for word in _NAME.findall(statement.text)}) > MAX_NAMES:
        raise SirphError(f"a model has at most {MAX_NAMES:,} names", Place(name), "Write repeated parts with groups.")
    declared = _declarations(found)
    groups = _groups(*declared["groups"], resolve) if "groups" in declared else ()
    parts = [
        read_statement(statement, partial(_table, resolve, groups, statement.lines[0]))
        for statement in found
        if not _DECLARATION.match(statement.text)
    ]
    equations = _once([part for part in parts if isinstance(part, Definition)], "has two equations")
    definitions = _definitions([part for part in parts if isinstance(part, Value)], groups)
    model = Model(
        name,
        flows=_flows([part for part in parts if isinstance(part, WrittenFlow)], equations, definitions),
        equations=equations,
        definitions=definitions,
        events=tuple(part for part in parts if isinstance(part, Event)),
        groups=groups,
        infected=_names(*declared["infected"]) if "infected" in declared else None,
        counters=_names(*declared["counters"]) if "counters" in declared else None,
        outputs=_names(*declared["outputs"]) if "outputs" in declared else None,
        comment=opening_comment(text),
    )
    for value, place in model.expressions():
        refuse_undefined_arithmetic(value, place)
    return model


def _declarations(found: list[Statement]) -> dict[str, tuple[str, Place]]:
    declared: dict[str, tuple[str, Place]] = {}
    for statement in found:
        if head := _DECLARATION.match(statement.text):
            if head[1] in declared:
                first = declared[head[1]][1].line
                raise SirphError(f"{head[1]} is declared twice", statement.lines[0], f"Join it to line {first}.")
            declared[head[1]] = head[2].strip(), statement.lines[0]
    return declared


def _names(text: str, place: Place) -> Declaration:
    names = tuple(label.strip() for label in next(csv.reader([text], skipinitialspace=True), []))
    if not names or "" in names:
        raise SirphError("this list has an empty entry", place, "Put one name between each pair of commas.")
    if len(set(names)) < len(names):
        raise SirphError(f"{max(names, key=names.count)} stands twice in this list", place, "Keep one.")
    return Declaration(names, place)


def _groups(text: str, place: Place, resolve: Resolve) -> tuple[str, ...]:
    if not (path := _FILE.fullmatch(text)):
        return _names(text, place).names
    from sirph.formats.tables.arrays import read_labels

    with _from_table(place):
        return read_labels(resolve(path[1] or path[2] or ""))


@contextmanager
def _from_table(place: Place) -> Iterator[None]:
    try:
        yield
    except SirphError as error:
        cause = f"{error.place}: {error.cause}" if error.place else error.cause
        raise SirphError(cause, place.at("file"), error.mend) from None


def _table(resolve: Resolve, groups: tuple[str, ...], place: Place, path: str, durations: bool) -> Expr:
    from sirph.formats.tables.arrays import read_array
    from sirph.formats.tables.columns import read_columns

    with _from_table(place):
        if not durations and not groups:
            raise SirphError("a table gives values by group, but the model has none", mend="Add: groups: young, old")
        if not durations:
            return constant(read_array(resolve(path), groups))
        if len(columns := read_columns(resolve(path))) != 1:
            raise SirphError(f"{path} has {len(columns)} columns", mend="Give one column of durations, with a header.")
        return constant(*columns.values())


def _once(definitions: list[Definition], fault: str) -> tuple[Definition, ...]:
    seen: dict[str, Definition] = {}
    for definition in definitions:
        if (first := seen.setdefault(definition.name, definition)) is not definition:
            mend = f"The first is on line {first.place.line}. Keep one."
            raise SirphError(f"{definition.name} {fault}", definition.place.at(definition.name), mend)
    return tuple(definitions)


def _definitions(values: list[Value], groups: tuple[str, ...]) -> tuple[Definition, ...]:
    whole = {d.name: d for d in _once([v.definition for v in values if v.group is None], "is defined twice")}
    entries = [(value.definition, value.group) for value in values if value.group is not None]
    _once([replace(entry, name=f"{entry.name}[{group}]") for entry, group in entries], "is defined twice")
    for entry, group in entries:
        given = [label for other, label in entries if other.name == entry.name]
        if entry.name not in whole and not entry.name.endswith("(0)") and len(given) < len(groups):
            mend = f"Add {entry.name} = … for the other groups."
            raise SirphError(f"{entry.name} has a value for only some groups", entry.place, mend)
        old = whole[entry.name].value if entry.name in whole else ZERO
        whole[entry.name] = replace(entry, value=with_entry(old, groups, group, entry.value, entry.place))
    return tuple(whole.values())


def _flows(
    written: list[WrittenFlow], equations: tuple[Definition, ...], definitions: tuple[Definition, ...]
) -> tuple[Flow, ...]:
    slots = [slot for flow in written for slot in (flow.source, flow.targets and slot_of(flow.targets)) if slot]
    parameters = {definition.name for definition in definitions}
    started = {name.removesuffix("(0)") for name in parameters if name.endswith("(0)")}
    compartments = {slot.name for slot in slots} | {equation.name for equation in equations} | started
    return tuple(
        Flow(
            flow.source,
            split_targets(flow.targets, compartments, parameters, replace(flow.place, span=None))
            if flow.targets
            else (),
            flow.pace,
            flow.place,
        )
        for flow in written
    )
