"""The tables of the laws, for the terminal and the report alike."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sirph.algebra.axes import Cells
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.setting import Setting, over_groups
from sirph.views.terminal import percent, short

_MOST_APART, _MOST_EQUILIBRIA = 20, 5
_EXTRAS = {"period of waves": "period", "population growth": "population_growth", "shortfall": "shortfall"}


class ClassTable(NamedTuple):
    """Each of the `rows` opens with a class, and each of the `footer` with words. `labels` columns hold no numbers."""

    header: list[str]
    rows: list[list[str]]
    footer: Sequence[list[str]] = ()
    labels: int = 1
    left_out: int = 0


def compartments(laws: Laws) -> ClassTable:
    setting, peaks = Setting(laws), laws.peaks or {}
    roles = {name: role for role in ("susceptible", "infected", "removed") for name in getattr(laws.compartments, role)}
    columns: dict[str, Mapping[str, float | None]] = {"start": setting.start, "final": laws.final or {}}
    if is_added := len(columns["start"]) > _MOST_APART and bool(setting.groups):
        columns = {title: over_groups(column) for title, column in columns.items()}
        roles = {name.partition("[")[0]: role for name, role in roles.items()}
    else:
        columns["peak"] = {name: peak.value for name, peak in peaks.items()}
        columns["at t"] = {name: peak.time for name, peak in peaks.items()}
        columns["weight in Y"] = laws.Y.weights if laws.Y else {}
    shown = {title: column for title, column in columns.items() if any(v is not None for v in column.values())}
    rows = [
        [name, roles.get(name, "counter"), *(short(c[name]) if name in c else "" for c in shown.values())]
        for name in columns["start"]
    ]
    return ClassTable(["all groups" * is_added, "", *shown], rows, labels=2)


def groups(laws: Laws) -> ClassTable:
    rows = [[name, percent(part.attack_rate), short(part.cases)] for name, part in (laws.classes or {}).items()]
    header = ["", "attack rate", "cases per case"] if rows else [""]
    if laws.groups and len(rows) in (0, len(laws.groups)):
        names, shares = list(laws.groups), np.array([[*vars(part).values()] for part in laws.groups.values()])
        if isinstance(cells := Setting(laws).groups, Cells) and len(cells.axes) > 1 and len(cells) > _MOST_APART:
            whole, rows, header = shares.reshape(*cells.sizes, 2), [], [""]
            names = [label for axis in cells.axes for label in axis.labels]
            shares = np.vstack([whole.sum(axis=tuple({*cells.every} - {k})) for k in cells.every])
        rows = [[*row, *map(percent, own)] for row, own in zip(rows or [[name] for name in names], shares, strict=True)]
        header += ["early cases", "transmission"]
    return ClassTable(header, rows)


def equilibria(laws: Laws) -> ClassTable:
    titled = [(equilibrium.kind, equilibrium) for equilibrium in laws.equilibria or []]
    if not titled:
        return ClassTable([], [])
    if laws.approximations:
        titled[1:] = [(f"{e.kind}, {name}", e) for name, found in laws.approximations.items() for e in found[1:]]
    titles, states = zip(*titled[:_MOST_EQUILIBRIA], strict=True)
    rows = [[name, *(short(e.state.get(name)) for e in states)] for name in states[0].state]
    footer = [["stable", *({True: "yes", False: "no", None: "-"}[e.stable] for e in states)]]
    for label, name in _EXTRAS.items():
        if any(getattr(e, name) for e in states):
            footer.append([label, *(short(getattr(e, name)) for e in states)])
    return ClassTable(["", *titles], rows, footer, left_out=len(titled) - len(states))
