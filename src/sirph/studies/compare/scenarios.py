"""The scenarios that a user names, each as a model with its share of the sampled parameter sets."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sirph.algebra.expr import Expr, as_written, symbol
from sirph.algebra.parse import parse_expression
from sirph.algebra.text import to_text
from sirph.arrays import Array
from sirph.errors import Place, SirphError
from sirph.model.model import Model
from sirph.model.parts import Definition
from sirph.model.settings import current, dialect_of
from sirph.solving.batch.designs import TableDesign

BASELINE = "baseline"
MOST_SCENARIOS = 200
_MEND = 'Give each a name and its changes, as in {"masks": {"beta": 0.3}}.'


@dataclass(frozen=True)
class Alternative:
    """`fixed` are the sampled names to which the scenario gives a value of its own."""

    model: Model
    batch: dict[str, Array]
    fixed: list[str]


def checked_scenarios(model: Model, given: Any) -> dict[str, dict[str, Any]]:
    """With the baseline first."""
    pairs = _rows(TableDesign(given)) if hasattr(given, "columns") else given
    if not isinstance(pairs, Mapping) or not pairs:
        raise SirphError("there is no scenario to compare", mend=_MEND)
    if len(pairs) > MOST_SCENARIOS:
        cause = f"there are {len(pairs):,} scenarios, and the limit is {MOST_SCENARIOS}"
        raise SirphError(cause, mend="Use sweep --until for so many.")
    found: dict[str, dict[str, Any]] = {BASELINE: {}}
    for name, changes in pairs.items():
        if not (isinstance(name, str) and name.strip() and isinstance(changes, Mapping)):
            raise SirphError(f"the scenario {repr(name)[:60]} is {repr(changes)[:60]}", mend=_MEND)
        if name.casefold() != BASELINE:
            found[name] = dict(changes)
        elif any(current(model.set({key: value}), key) is not current(model, key) for key, value in changes.items()):
            mend = "Give the scenario another name, or change the baseline for all with --set."
            raise SirphError(f"{name} is the name of the model as it stands", mend=mend)
    return found


def _rows(table: TableDesign) -> dict[str, dict[str, float]]:
    [columns] = table.chunks(table.count)
    return named_rows(None if table.labels is None else table.labels.tolist(), columns)


def named_rows(labels: list[str] | None, columns: Mapping[str, Array]) -> dict[str, dict[str, float]]:
    """A scenario for each row of a table."""
    rows = [dict(zip(columns, map(float, row), strict=True)) for row in zip(*columns.values(), strict=True)]
    found: dict[str, dict[str, float]] = {}
    for k, row in enumerate(rows):
        name = (labels and labels[k].strip()) or f"row {k + 1}"
        if found.setdefault(name, row) is not row:
            raise SirphError(f"two scenarios are named {name}", mend="Give each a name of its own.")
    return found


def alternative(model: Model, changes: Mapping[str, Any], batch: Mapping[str, Array]) -> Alternative:
    """In its own new value, as in beta = 0.5*beta, a name stands for its value in the baseline."""
    sets, fixed = dict(batch), []
    for name, value in changes.items():
        old = current(model, name)
        if name != _whole(name) and _whole(name) in sets:
            mend = f"Vary its parts, or scale the whole, as in {_whole(name)}=0.5*{_whole(name)}."
            raise SirphError(f"{name} cannot be set while {_whole(name)} is varied as a whole", mend=mend)
        own = [other for other in sets if name in (other, _whole(other))]
        if (
            isinstance(value, str)
            and name in (written := parse_expression(value, f"the value of {name}", dialect_of(model))).names
        ):
            before = re.sub(r"\W", "_", name) + "_in_baseline"
            model = replace(model, definitions=(*model.definitions, Definition(before, old, Place("the baseline"))))
            sets |= {before + other.removeprefix(name): sets[other] for other in own}
            value = as_written(written, {name: symbol(before)})
        else:
            fixed += own
        model, sets = model.set({name: value}), {other: sets[other] for other in sets if other not in own}
    return Alternative(model, sets, fixed)


def _whole(name: str) -> str:
    """The name that a level of a schedule, or a group's entry, is part of."""
    return re.sub(r"\[.*\]|\.\d+$", "", name)


def spelt(value: Any) -> str:
    if isinstance(value, Expr):
        return to_text(value)
    return f"{value:.10g}" if isinstance(value, float) else str(getattr(value, "tolist", lambda: value)())
