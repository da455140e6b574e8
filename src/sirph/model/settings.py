"""Changing a model's values by name."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import product
from typing import Any, Generic

import numpy as np

from sirph.algebra.axes import Cells, axes_of, is_matrix
from sirph.algebra.expr import ZERO, Expr, constant, make, number, symbol
from sirph.algebra.parse import Dialect, label_of, parse_expression, refuse_undefined_arithmetic
from sirph.algebra.text import is_schedule
from sirph.algebra.typography import plain
from sirph.errors import Place, SirphError, did_you_mean, listing
from sirph.model.crossing import Crossing, has_list
from sirph.model.dwell import Dwell
from sirph.model.entries import said_over, with_slice
from sirph.model.flattening import spans_of
from sirph.model.parts import Definition
from sirph.model.statements import S, Statements, outline_of

_ENTRY = re.compile(r"([^\[]+)\[(.+)\](\(0\))?")
_SET = Place("a value that was set")


@dataclass(frozen=True)
class _Setting(Generic[S]):
    current: Expr
    write: Callable[[Expr], S]


def with_values(model: S, values: Mapping[str, Any]) -> S:
    for name, value in values.items():
        model = _find(model, name).write(_expression(model, name, value))
    return model


def current(model: Statements, name: str) -> Expr:
    """The expression that a settable name now stands for."""
    return _find(model, name).current


def part_names(model: Statements) -> list[str]:
    """The settable levels of schedules and arguments of dwell times, such as `contact.2` and `E.mean`."""
    return list(_parts(model))


def exposed(model: S, values: Mapping[str, float]) -> S:
    """A copy in which each name, spelt as given, is a plain number of its own, so that runs can differ in it."""
    for name, value in values.items():
        if name not in _whole_names(model):
            model = _define(_find(model, name).write(symbol(name)), name, number(value))
        else:
            model = _define(model, name, number(value))
    return model


def with_entry(old: Expr, groups: tuple[str, ...], label: str, value: Expr, place: Place | None = None) -> Expr:
    """A vector with one group's entry replaced."""
    chosen = np.arange(len(groups)) == group_position(groups, label, place)
    if value.op == "number" and old.op in ("number", "array") and old.shape in ((), chosen.shape):
        return constant(np.where(chosen, value.data, old.data.values if old.shape else old.data))
    return make("where", constant(chosen), value, old)


def group_position(groups: tuple[str, ...], label: str, place: Place | None = None) -> int:
    if isinstance(groups, Cells) and len(picks := groups.picks(label, groups.every, place)) == len(groups.axes):
        return groups.position(picks)
    if label in groups:
        return groups.index(label)
    if not groups:
        raise SirphError(f"[{label}] picks a group, but the model has none", place, "Declare them: groups: young, old")
    mend = f"{did_you_mean(label, groups)} The {len(groups)} groups are {listing(groups)}.".strip()
    raise SirphError(f"{label} is not a group", place and place.at(label), mend)


def dialect_of(model: Statements) -> Dialect:
    """How an expression that is given apart from the model reads in it."""
    names = frozenset([*model.defined, *model.compartments, *model.used])
    cells = model.groups if isinstance(model.groups, Cells) else None
    return Dialect(model.calendar.time_of, frozenset(), names, "e" not in names, len(model.groups) == 1, cells)


def entry_names(model: Statements, name: str) -> list[str]:
    """The names that set each entry of a value by group, or of a slice of it."""
    entry = None if name in model.defined else _ENTRY.fullmatch(name)
    stem, start = (entry[1], entry[3] or "") if entry else (name.removesuffix("(0)"), "(0)" * name.endswith("(0)"))
    if not isinstance(cells := model.groups, Cells):
        return [name] if entry else [f"{stem}[{group}]{start}" for group in cells]
    span = written_span(model, stem + start)
    if is_matrix(span):
        return [name] if entry else [f"{stem}[{label}]" for label in cells.labels(span)]
    picks = cells.picks(label_of(f"[{entry[2]}]"), span, None) if entry else {}
    if picks.keys() >= set(span):
        return [name]
    choices = (
        [cells.axes[k].labels[picks[k]]] if k in picks else cells.axes[k].labels for k in sorted({*span, *picks})
    )
    return [f"{stem}[{','.join(labels)}]{start}" for labels in product(*choices)]


def written_span(model: Statements, name: str) -> tuple[int, ...]:
    """The named axes that a definition runs over. A start that is one number for all has none."""
    if not isinstance(cells := model.groups, Cells) or name not in model.defined:
        return ()
    value = model.defined[name].value
    if value.op == "over":
        return cells.span_of(value)
    return () if name in model.dwell_tables else Crossing(cells, spans_of(model), _SET)(value).span


def _expression(model: Statements, name: str, value: Any) -> Expr:
    if isinstance(value, float) and math.isfinite(value):
        return number(value)
    if isinstance(value, Expr):
        return value
    if isinstance(value, str):
        parsed = parse_expression(value, f"the value of {name}", dialect_of(model))
        refuse_undefined_arithmetic(parsed, Place(f"the value of {name}"))
        return parsed
    if isinstance(value, date | np.datetime64):
        return number(model.calendar.read(value, name))
    if isinstance(model.groups, Cells) and hasattr(value, "dims") and hasattr(value, "coords"):
        return _by_labels(value, model.groups, name)
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.array(np.nan)
    if not np.isfinite(array).all() or array.ndim > max(2, len(axes_of(model.groups))):
        mend = "Give a finite number, a list with one per group, or an expression as text."
        raise SirphError(f"{name} cannot be set to {repr(value)[:60]}", mend=mend)
    return constant(array)


def _by_labels(array: Any, cells: Cells, name: str) -> Expr:
    """An xarray DataArray, matched by the names of its dimensions and by their labels."""
    span = cells.named(",".join(map(str, array.dims))) or ()
    axes = [cells.axes[k] for k in span]
    if not span or any(sorted(map(str, array[axis.name].values)) != sorted(axis.labels) for axis in axes):
        mend = f"Its dimensions must be among {listing(cells.names)}, with their labels as coordinates."
        raise SirphError(f"{name} cannot be set to this array", mend=mend)
    order = {axis.name: [list(map(str, array[axis.name].values)).index(x) for x in axis.labels] for axis in axes}
    if not np.isfinite(values := array.isel(order).values).all():
        raise SirphError(f"{name} cannot be set to an array with missing values", mend="Give a number for each group.")
    return cells.over(constant(values), span)


def _whole_names(model: Statements) -> list[str]:
    symbols = sorted(model.used - {"t", "pi", *model.compartments})
    return list(dict.fromkeys([*model.defined, *symbols, *(f"{name}(0)" for name in model.compartments)]))


def _find(model: S, name: str) -> _Setting[S]:
    if name in model.defined:
        return _Setting(model.defined[name].value, lambda value: _redefine(model, name, value))
    if not isinstance(name, str):
        raise SirphError(f"{name!r} is not a name", mend="Name parameters by text, as in {'beta': 0.3}.")
    if name in _whole_names(model):
        return _Setting(symbol(name), lambda value: _define(model, name, value))
    if model.groups and (entry := _ENTRY.fullmatch(name)):
        whole, label = _find(model, entry[1] + (entry[3] or "")), entry[2].strip('"')
        old = ZERO if entry[3] and whole.current is symbol(entry[1] + entry[3]) else whole.current
        if isinstance(model.groups, Cells):
            return _slice(model, model.groups, entry[1] + (entry[3] or ""), label_of(f"[{entry[2]}]"), old)
        group_position(model.groups, label)
        return _Setting(
            make("index", old, data=label), lambda value: whole.write(with_entry(old, model.groups, label, value))
        )
    parts = _parts(model)
    if name in parts:
        return parts[name]
    if (tidy := plain(name).strip()) != name:
        return _find(model, tidy)
    known = [*_whole_names(model), *parts]
    mend = f"To set its start, write {name}(0)." if name in model.compartments else did_you_mean(name, known)
    raise SirphError(f"{model.name} has no parameter {name}", mend=mend or f"Its names are {listing(known, 30)}.")


def _slice(model: S, cells: Cells, name: str, label: str, old: Expr) -> _Setting[S]:
    put = partial(_define, model, name) if name in _whole_names(model) else _find(model, name).write
    if said := cells.named(label) or ():
        return _Setting(old, lambda value: put(said_over(value, said, cells)))
    if span := written_span(model, name):
        old = said_over(old, span, cells) if old.op != "array" or is_matrix(span) else old
    cells.located(label, span, None)
    return _Setting(make("index", old, data=label), lambda value: put(with_slice(old, cells, label, value)))


def _redefine(model: S, name: str, value: Expr) -> S:
    """A name keeps the axes that it runs over, unless the new value has others."""
    if isinstance(cells := model.groups, Cells) and value.op != "over" and (span := written_span(model, name)):
        is_free = has_list(value) or not Crossing(cells, spans_of(model), _SET)(value).span
        value = cells.over(value, span) if is_free else value
    return _define(model, name, value)


def _define(model: S, name: str, value: Expr) -> S:
    old, new = model.defined.get(name), Definition(name, value, _SET)
    definitions = tuple([new if d is old else d for d in model.definitions]) if old else (*model.definitions, new)
    changed = replace(model, definitions=definitions)
    if old and not old.value.names and not value.names and outline_of(old.value) == outline_of(value):
        changed.__dict__["form"] = model.form  # spares a warm run the work of hashing the model
    return changed


def _parts(model: S) -> dict[str, _Setting[S]]:
    """The levels of schedules and the arguments of dwell times."""
    parts = {}
    for definition in model.definitions:
        chain = [definition.value.args[0] if definition.value.op == "over" else definition.value]
        while is_schedule(chain[-1]):
            chain.append(chain[-1].args[2])
        for k in range(len(chain) if len(chain) > 1 else 0):
            parts[f"{definition.name}.{k + 1}"] = _level(model, definition.name, chain, k)
    for k, flow in enumerate(model.flows):
        if isinstance(flow.pace, Dwell):
            for argument, _ in flow.pace.arguments:
                parts[f"{flow.source}.{argument}"] = _argument(model, k, flow.pace, argument)
    return parts


def _level(model: S, name: str, chain: list[Expr], k: int) -> _Setting[S]:
    is_last = k == len(chain) - 1

    def write(value: Expr) -> S:
        tail = value if is_last else make("where", chain[k].args[0], value, chain[k].args[2])
        for link in reversed(chain[:k]):
            tail = make("where", *link.args[:2], tail)
        return _define(model, name, said(tail))

    def said(value: Expr) -> Expr:
        whole = model.defined[name].value
        return make("over", value, data=whole.data) if whole.op == "over" else value

    level = chain[k] if is_last else chain[k].args[1]
    return _Setting(said(level) if has_list(level) else level, write)


def _argument(model: S, k: int, dwell: Dwell, name: str) -> _Setting[S]:
    def write(value: Expr) -> S:
        pace = replace(dwell, arguments=tuple({**dict(dwell.arguments), name: value}.items()))
        return replace(model, flows=(*model.flows[:k], replace(model.flows[k], pace=pace), *model.flows[k + 1 :]))

    return _Setting(dict(dwell.arguments)[name], write)
