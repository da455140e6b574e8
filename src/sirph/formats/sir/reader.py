"""A whole `.sir` text to a Model."""

import csv
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sirph.algebra.expr import ZERO
from sirph.algebra.parse import refuse_undefined_arithmetic
from sirph.errors import Place, SirphError
from sirph.formats.sir.builder import StatementReader, Value, WrittenFlow
from sirph.formats.sir.inputs import Resolve, TableFiles, from_table
from sirph.formats.sir.lines import Statement, opening_comment, statements
from sirph.formats.sir.splits import slot_of, split_targets
from sirph.model.calendar import Calendar
from sirph.model.model import Model
from sirph.model.parts import Assumption, Declaration, Definition, Event, Flow
from sirph.model.settings import with_entry
from sirph.model.statements import ROLES

MAX_BYTES = 1_000_000
MAX_NAMES = 5000
_DECLARATION = re.compile(rf"(groups|outputs|start|unit|{'|'.join(ROLES)}) *:(.*)")
_FILE = re.compile(r"""file *\( *(?:"([^"]*)"|'([^']*)') *\)""")
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")


def read_sir(text: str, name: str, resolve: Resolve) -> Model:
    if len(text) > MAX_BYTES:
        raise SirphError(f"a model has at most {MAX_BYTES:,} characters", Place(name), 'Move tables to file("…").')
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    found = list(statements(text, name))
    if len({word for statement in found for word in _NAME.findall(statement.text)}) > MAX_NAMES:
        raise SirphError(f"a model has at most {MAX_NAMES:,} names", Place(name), "Write repeated parts with groups.")
    declared = _declarations(found)
    groups = _groups(*declared["groups"], resolve) if "groups" in declared else ()
    calendar = _calendar(declared)
    spoken = [statement for statement in found if not _DECLARATION.match(statement.text)]
    reader = StatementReader(spoken, TableFiles(resolve, groups, calendar))
    parts = [part for statement in spoken for part in reader.read(statement)]
    lists: dict[str, Any] = {key: _names(*declared[key]) for key in (*ROLES, "outputs") if key in declared}
    equations = _once([part for part in parts if isinstance(part, Definition)], "has two equations")
    definitions = _definitions([part for part in parts if isinstance(part, Value)], groups)
    model = Model(
        name,
        flows=_flows([part for part in parts if isinstance(part, WrittenFlow)], equations, definitions),
        equations=equations,
        definitions=definitions,
        events=tuple(part for part in parts if isinstance(part, Event)),
        groups=groups,
        comment=opening_comment(text),
        assumptions=tuple(part for part in parts if isinstance(part, Assumption)),
        calendar=calendar,
        **lists,
    )
    for name in sorted(reader.functions.headings.keys() & {*model.compartments}):
        place = reader.functions.headings[name].statement.lines[0].at(name)
        mend = f"A start is {name}(0) = …; a later change is an event: at 10: {name} = …"
        raise SirphError(f"{name} is a compartment, so it cannot be defined as a function", place, mend)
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

    with from_table(place.at("file")):
        return read_labels(resolve(path[1] or path[2] or ""))


def _calendar(declared: dict[str, tuple[str, Place]]) -> Calendar:
    def read(keyword: str, reading: Callable[[str], Any]) -> Any:
        text, place = declared[keyword]
        try:
            return reading(text)
        except SirphError as error:
            raise SirphError(error.cause, place.at(text), error.mend.partition(" If it is")[0]) from None

    start = read("start", Calendar.read_start) if "start" in declared else None
    return Calendar(start, read("unit", Calendar.read_unit) if "unit" in declared else "")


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
