"""A whole `.sir` text to a Model."""

import csv
import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any

from sirph.algebra.axes import Axis, Cells, axes_of, is_matrix
from sirph.algebra.expr import ZERO
from sirph.algebra.parse import refuse_undefined_arithmetic
from sirph.errors import Place, SirphError
from sirph.formats.sir.builder import StatementReader, Value, WrittenFlow
from sirph.formats.sir.inputs import Resolve, TableFiles, from_table
from sirph.formats.sir.lines import Statement, opening_comment, statements
from sirph.formats.sir.splits import slot_of, split_targets
from sirph.model.calendar import Calendar
from sirph.model.entries import said_over, with_slice
from sirph.model.model import Model
from sirph.model.parts import Assumption, Declaration, Definition, Event, Flow, Move
from sirph.model.settings import with_entry
from sirph.model.statements import MAX_STATES, ROLES

MAX_BYTES = 1_000_000
MAX_NAMES = 5000
_DECLARATION = re.compile(rf"(groups(?: +[^\W\d]\w*)?|outputs|start|unit|{'|'.join(ROLES)}) *:(.*)")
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
    groups = _axes(declared, resolve)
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
        moves=tuple(part for part in parts if isinstance(part, Move)),
        comment=opening_comment(text),
        assumptions=tuple(part for part in parts if isinstance(part, Assumption)),
        calendar=calendar,
        **lists,
    )
    for name in sorted(reader.functions.headings.keys() & {*model.compartments}):
        place = reader.functions.headings[name].statement.lines[0].at(name)
        mend = f"A start is {name}(0) = …; a later change is an event: at 10: {name} = …"
        raise SirphError(f"{name} is a compartment, so it cannot be defined as a function", place, mend)
    for axis in axes_of(groups) if isinstance(groups, Cells) else ():
        if axis.name in {*model.defined, *model.compartments, *model.used}:
            mend = f"Give one of them another name. To add up over the axis, write sum(x, {axis.name})."
            raise SirphError(f"{axis.name} names both an axis and a value", declared[f"groups {axis.name}"][1], mend)
    for value, place in model.expressions():
        refuse_undefined_arithmetic(value, place)
    return model


def _declarations(found: list[Statement]) -> dict[str, tuple[str, Place]]:
    declared: dict[str, tuple[str, Place]] = {}
    for statement in found:
        if head := _DECLARATION.match(statement.text):
            if (keyword := " ".join(head[1].split())) in declared:
                mend = f"Join it to line {declared[keyword][1].line}."
                crossed = " To cross two, name each: groups age: …, and groups place: …" * (keyword == "groups")
                raise SirphError(f"{keyword} is declared twice", statement.lines[0], mend + crossed)
            declared[keyword] = head[2].strip(), statement.lines[0]
    return declared


def _names(text: str, place: Place) -> Declaration:
    names = tuple(label.strip() for label in next(csv.reader([text], skipinitialspace=True), []))
    if not names or "" in names:
        raise SirphError("this list has an empty entry", place, "Put one name between each pair of commas.")
    if len(set(names)) < len(names):
        raise SirphError(f"{max(names, key=names.count)} stands twice in this list", place, "Keep one.")
    return Declaration(names, place)


def _axes(declared: dict[str, tuple[str, Place]], resolve: Resolve) -> tuple[str, ...]:
    lines = {key.partition(" ")[2]: line for key, line in declared.items() if key.startswith("groups")}
    if not lines or lines.keys() == {""}:
        return _groups(*lines[""], resolve, "") if lines else ()
    if "" in lines:
        raise SirphError("these groups have no name, as the others do", lines[""][1], "Write groups age: …")
    axes = [Axis(name, _groups(*line, resolve, name)) for name, line in lines.items()]
    for axis in axes:
        for label in lines.keys() & set(axis.labels):
            raise SirphError(f"{label} names both an axis and a group", lines[axis.name][1], "Rename one of them.")
    if (count := math.prod(len(axis.labels) for axis in axes)) > MAX_STATES:
        cause = f"these axes make {count:,} groups, and the limit on states is {MAX_STATES:,}"
        raise SirphError(cause, lines[axes[-1].name][1], "Merge groups.")
    return Cells(axes)


def _groups(text: str, place: Place, resolve: Resolve, axis: str) -> tuple[str, ...]:
    if not (path := _FILE.fullmatch(text)):
        return _names(text, place).names
    from sirph.formats.tables.arrays import read_labels

    with from_table(place.at("file")):
        return read_labels(resolve(path[1] or path[2] or ""), axis)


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
    cells = groups if isinstance(groups, Cells) else None
    if cells:
        values = [_with_axes(value, cells) for value in values]
    whole = {d.name: d for d in _once([v.definition for v in values if v.group is None], "is defined twice")}
    entries = [(value.definition, value.group) for value in values if value.group is not None]
    _once([replace(entry, name=f"{entry.name}[{group}]") for entry, group in entries], "is defined twice")
    for entry, group in entries:
        if entry.name not in whole and not entry.name.endswith("(0)"):
            _check_covered(entry, [label for other, label in entries if other.name == entry.name], groups)
        old = whole[entry.name].value if entry.name in whole else ZERO
        if cells:
            whole[entry.name] = replace(entry, value=with_slice(old, cells, group, entry.value, entry.place))
        else:
            whole[entry.name] = replace(entry, value=with_entry(old, groups, group, entry.value, entry.place))
    return tuple(whole.values())


def _with_axes(value: Value, cells: Cells) -> Value:
    """`gamma[age] = …` defines the whole, and says what it runs over."""
    if not (span := cells.named(value.group or "")):
        return value
    return Value(replace(value.definition, value=said_over(value.definition.value, span, cells)), None)


def _check_covered(entry: Definition, labels: list[str], groups: tuple[str, ...]) -> None:
    is_covered, others = len(labels) >= len(groups), f"{entry.name} = …"
    if isinstance(groups, Cells):
        found = [groups.located(label, (), entry.place) for label in labels]
        if is_matrix(span := tuple(k for k, _ in found[0])):
            is_covered, others = len(labels) >= math.prod(groups.shape(span)), f"{entry.name}[{groups.spelt(span)}] = 0"
        else:
            is_covered = all(reduce(or_, (groups.mask(dict(picks)) for picks in found)))
    if not is_covered:
        mend = f"Add {others} for the other groups."
        raise SirphError(f"{entry.name} has a value for only some groups", entry.place, mend)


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
