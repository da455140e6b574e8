"""A continuous-time model in odin 1 or 2 to a Model. Arrays become groups where they can, and are else written out."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

from sirph.algebra.expr import Expr, constant, make, substitute
from sirph.algebra.parse import refuse_undefined_arithmetic
from sirph.errors import Place, SirphError, warn
from sirph.formats.families import indices_of, plain_names, unknown_table
from sirph.formats.odin.syntax import Assignment, assignments, called
from sirph.formats.odin.translation import LOOP, NotGroupwise, Translation, default_of, entry_name, is_given
from sirph.formats.source import Source, kept_open
from sirph.model.model import Model
from sirph.model.parts import Declaration, Definition

Entries = dict[tuple[int, ...], Definition]


def read_odin(source: Source) -> Model:
    lines = assignments(source)
    outputs = [line for line in lines if line.role == "output"]
    lines += [replace(line, role="") for line in outputs if not _is_echo(line)]
    size = len(source.groups) or None
    translation = Translation(lines, size)
    _check(translation, source)
    shapes = {translation.shape(name) for name in translation.states}
    for name in translation.known:
        translation.shape(name)
    if len(shapes) == 1 and len(shape := shapes.pop()) == 1:
        if size not in (None, shape[0]):
            raise SirphError(f"{size} groups are named, and the arrays have {shape[0]} entries", Place(source.name))
        grouped = Translation(lines, size, source.groups or tuple(str(k + 1) for k in range(shape[0])))
        grouped.sizes = dict(translation.sizes)
        with suppress(NotGroupwise):
            return _model(grouped, source.name, outputs)
    return _model(translation, source.name, outputs)


def _is_echo(line: Assignment) -> bool:
    """output(x) <- TRUE, or output(x) <- x, shows a name that is defined elsewhere."""
    return line.value.data in ("name", "pick") and str(line.value.children[0]).replace(".", "_") in ("TRUE", line.name)


def _check(translation: Translation, source: Source) -> None:
    if not translation.states:
        raise SirphError("this odin model has no deriv()", Place(source.name), "Each compartment needs one.")
    for (role, name), [first, *others] in list(translation.lines.items()):
        if role == "deriv" and ("initial", name) not in translation.lines:
            raise SirphError(f"{name} has no start", first.place, f"Add initial({name}) <- …")
        if others and not first.indices:
            raise SirphError(f"{name} is assigned twice", others[0].place, f"The first is on line {first.place.line}.")
        if called(first.value) == "interpolate":
            mend = f"""Give it with --set, as in '{name}=steps("table.csv", "column")', or series for straight lines."""
            warn(f"{name} is interpolated from values that the model does not hold. {mend}", first.place)


def _model(translation: Translation, name: str, outputs: list[Assignment]) -> Model:
    read = _as_groups if translation.labels else _written_out
    found = {
        key: list(read(translation, own))
        for key, own in list(translation.lines.items())
        if key[0] in ("deriv", "initial", "")
    }
    parts: dict[str, list[Definition]] = {"deriv": [], "initial": [], "": []}
    for (role, own), definitions in found.items():
        if role or own not in translation.sizes:
            parts[role] += [replace(d, name=d.name + "(0)" * (role == "initial")) for d in definitions]
    names = {name for part in parts.values() for definition in part for name in definition.value.names}
    meanings = plain_names(names) | {size: constant(value) for size, value in translation.sizes.items()}
    equations, starts, values = (
        [replace(d, value=substitute(d.value, meanings)) for d in part] for part in parts.values()
    )
    shown = [d.name for line in outputs for d in found.get(("", line.name), []) if len(d.value.shape) < 2]
    model = Model(
        name,
        equations=tuple(equations),
        definitions=(*values, *starts),
        groups=translation.labels,
        outputs=Declaration(tuple(dict.fromkeys(shown)), outputs[0].place) if shown else None,
    )
    if len({*model.compartments, *model.defined}) < len(model.equations) + len(model.definitions):
        raise SirphError("two names are the same once dots and indices are written as _", Place(name), "Rename one.")
    for value, place in model.expressions():
        refuse_undefined_arithmetic(value, place)
    return kept_open(model, translation.known)


def _entries(translation: Translation, lines: list[Assignment]) -> Entries:
    """Later lines overwrite earlier ones. An entry that is given from outside has none."""
    shape, entries = translation.shape(lines[0].name), Entries()
    for line in lines:
        tree = default_of(line.value) if is_given(line) else line.value
        indices = line.indices or (None,) * len(shape) * is_given(line)
        if len(indices) != len(shape):
            raise SirphError(f"the indices of {line.name} do not fit its size", line.place, f"Check dim({line.name}).")
        spans = [translation.span(index, size, {}, line.place) for index, size in zip(indices, shape, strict=True)]
        for at in product(*spans) if tree else ():
            name = entry_name(line.name, at)
            value = translation.value(tree or line.value, dict(zip(LOOP, at, strict=False)), line.place)
            if at in entries and line.role == "":
                value = substitute(value, {name: entries[at].value})
            entries[at] = Definition(name, value, line.place)
    missing = [at for at in product(*(range(1, size + 1) for size in shape)) if at not in entries]
    if missing and not is_given(lines[0]):
        raise SirphError(f"{lines[0].name}{list(missing[0])} is never assigned", lines[0].place)
    return entries


def _written_out(translation: Translation, lines: list[Assignment]) -> Iterator[Definition]:
    entries = _entries(translation, lines)
    return (entries[at] for at in sorted(entries))


def _as_groups(translation: Translation, lines: list[Assignment]) -> Iterator[Definition]:
    first, shape = lines[0], translation.shape(lines[0].name)
    if shape and (set(shape) != {len(translation.labels)} or len(shape) > 2):
        raise NotGroupwise
    is_whole = len(lines) == 1 and not any(first.indices)
    if is_given(first) and default_of(first.value) is None:
        yield from [Definition(first.name, unknown_table(first.name, shape), first.place)] * bool(shape)
    elif is_whole and len(shape) < 2:
        tree = default_of(first.value) if is_given(first) else None
        value = translation.value(tree or first.value, {"i": "i"} if shape else {}, first.place)
        if not indices_of(value) <= {"", "i"}:
            raise NotGroupwise
        yield Definition(first.name, value, first.place)
    elif is_whole and not is_given(first):
        return
    elif first.role == "deriv":
        raise NotGroupwise
    else:
        entries = _entries(translation, lines)
        if any(f"{first.name}[]" in entry.value.names for entry in entries.values()):
            raise NotGroupwise
        yield Definition(first.name, _table([entries[at].value for at in sorted(entries)], shape), first.place)


def _table(entries: list[Expr], shape: tuple[int, ...]) -> Expr:
    if len(shape) == 2:
        entries = [_table(entries[k : k + shape[1]], shape[1:]) for k in range(0, len(entries), shape[1])]
    if all(entry.op in ("number", "array") for entry in entries):
        return constant([entry.data.values if entry.shape else entry.data for entry in entries])
    return make("vector", *entries)
