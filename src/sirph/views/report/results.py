"""The numbers of the laws, as facts and tables."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Equilibrium, Quantity, Reproduction
from sirph.views import laws as words
from sirph.views.report.blocks import Block, Facts, Inline, Notes, TableBlock
from sirph.views.report.matrices import labelled
from sirph.views.terminal import percent, short

_MOST_ROWS, _MOST_EQUILIBRIA, _MOST_CLASSES = 24, 6, 200


def kind(laws: Laws) -> str:
    return f"This model is {words.KINDS[laws.kind]}." if laws.compartments.infected else ""


def answers(laws: Laws) -> list[Block]:
    pairs = words.answers(_numbers_only(laws)) if laws.compartments.infected else []
    return _facts([(label, text) for label, text in pairs if label != "R0" or laws.R0.value is not None], headline=True)


def details(laws: Laws, *, vaccination: bool = False) -> list[Block]:
    """With `vaccination` also its critical levels, which are otherwise among the answers."""
    levels = (laws.critical_vaccination or {}) if vaccination else {}
    critical = [(f"Critical {name}", short(level.value)) for name, level in levels.items() if level.value is not None]
    return _facts(words.details(_numbers_only(laws)) + critical)


def _facts(pairs: list[tuple[str, str]], *, headline: bool = False) -> list[Block]:
    named = [(label or pairs[k - 1][0], text) for k, (label, text) in enumerate(pairs)]
    return (
        [
            Facts(
                [(re.sub(r"^R0\b", "R₀", label), text.replace("t = ", "t\u00a0=\u00a0")) for label, text in named],
                headline,
            )
        ]
        if pairs
        else []
    )


def _numbers_only(laws: Laws) -> Laws:
    """The formulas are typeset elsewhere."""
    return replace(
        laws,
        R0=Reproduction(laws.R0.value),
        Y=laws.Y and replace(laws.Y, _formula=None),
        invariant=None,
        lyapunov=laws.lyapunov and replace(laws.lyapunov, _formula=None),
        critical_vaccination={name: Quantity(q.value) for name, q in (laws.critical_vaccination or {}).items()},
        _formulas={},
    )


def notes(laws: Laws, *, first: bool) -> list[Block]:
    """Those that belong beside the answers, or the others."""
    sentences = [sentence for sentence in laws.notes if laws._case.notes.get(sentence, True) == first]
    return [Notes(sentences)] if sentences else []


def compartments(laws: Laws) -> list[Block]:
    case, classes = laws._case, laws.compartments
    roles = {name: role for role in ("susceptible", "infected", "removed") for name in getattr(classes, role)}
    roles |= dict.fromkeys(classes.counters, "counter")
    start, peaks = case.layout.by_compartment(case.start), laws.peaks or {}
    columns: dict[str, Mapping[str, float | None]] = {"start": {} if case.missing else start, "final": laws.final or {}}
    names: Iterable[str] = start
    is_added = len(start) > _MOST_ROWS and bool(case.scenario.system.groups)
    if is_added:
        columns = {title: _added_over_groups(column) for title, column in columns.items()}
        names, roles = case.scenario.system.compartments, {n.partition("[")[0]: role for n, role in roles.items()}
    else:
        columns |= {"peak": {n: p.value for n, p in peaks.items()}, "at time": {n: p.time for n, p in peaks.items()}}
    shown = {title: column for title, column in columns.items() if any(v is not None for v in column.values())}
    rows: list[list[Inline]] = [
        [labelled(n), roles.get(n, ""), *(short(column[n]) if n in column else "" for column in shown.values())]
        for n in names
    ]
    return [TableBlock(["all groups" if is_added else "class", "role", *shown], _cut(rows), labels=2)] if shown else []


def _added_over_groups(amounts: Mapping[str, float | None]) -> dict[str, float | None]:
    parts: dict[str, list[float]] = {}
    for label, amount in amounts.items():
        parts.setdefault(label.partition("[")[0], []).append(float("nan") if amount is None else amount)
    return {name: sum(values) for name, values in parts.items()}


def _cut(rows: list[list[Inline]]) -> list[list[Inline]]:
    if len(rows) <= _MOST_CLASSES:
        return rows
    return [*rows[:_MOST_CLASSES], [f"{len(rows) - _MOST_CLASSES:,} more", *[""] * (len(rows[0]) - 1)]]


def groups(laws: Laws) -> list[Block]:
    rows: list[list[Inline]] = [
        [labelled(name), percent(part.attack_rate), short(part.cases)] for name, part in (laws.classes or {}).items()
    ]
    return [TableBlock(["susceptible class", "attack rate", "cases per case"], _cut(rows))] if rows else []


def equilibria(laws: Laws) -> list[Block]:
    titled = [(equilibrium.kind, equilibrium) for equilibrium in laws.equilibria or []]
    if laws.approximations:
        others = laws.approximations.items()
        titled[1:] = [(f"{e.kind}, {name}", e) for name, found in others for e in found[1:]]
    if not titled:
        return []
    left_out = len(titled) - _MOST_EQUILIBRIA
    titles, states = zip(*titled[:_MOST_EQUILIBRIA], strict=True)
    more = [Notes([f"There are {left_out} more equilibria, which sirph analyze --json gives."])] * (left_out > 0)
    return [TableBlock(["", *titles], _state_rows(states)), *more]


def _state_rows(states: tuple[Equilibrium, ...]) -> list[list[Inline]]:
    rows = _cut([[labelled(name), *(short(e.state.get(name)) for e in states)] for name in states[0].state])
    rows.append(["stable", *({True: "yes", False: "no", None: "-"}[e.stable] for e in states)])
    extras = {"period of waves": "period", "population growth": "population_growth", "shortfall": "shortfall"}
    for label, name in extras.items():
        if any(getattr(e, name) for e in states):
            rows.append([label, *(short(getattr(e, name)) for e in states)])
    return rows
