"""The numbers of the laws, as facts and tables."""

import re
from collections.abc import Sequence
from dataclasses import replace

from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Quantity, Reproduction, Strain
from sirph.studies.analyze.setting import Setting
from sirph.views import laws_facts, laws_tables
from sirph.views.report.blocks import Block, Facts, Inline, Notes, Tabular
from sirph.views.report.matrices import labelled
from sirph.views.terminal import short

_MOST_CLASSES = 200


def kind(laws: Laws) -> str:
    return f"This model is {laws_facts.KINDS[laws.kind]}." if laws.compartments.infected else ""


def answers(laws: Laws) -> list[Block]:
    pairs = laws_facts.answers(_numbers_only(laws)) if laws.compartments.infected else []
    return _facts([(label, text) for label, text in pairs if label != "R0" or laws.R0.value is not None], headline=True)


def details(laws: Laws, *, vaccination: bool = False) -> list[Block]:
    """With `vaccination` also its critical levels, which are otherwise among the answers."""
    levels = (laws.critical_vaccination or {}) if vaccination else {}
    critical = [(f"Critical {name}", short(level.value)) for name, level in levels.items() if level.value is not None]
    return _facts(laws_facts.details(_numbers_only(laws)) + critical)


def _facts(pairs: list[tuple[str, str]], *, headline: bool = False) -> list[Block]:
    named = [(label or pairs[k - 1][0], text) for k, (label, text) in enumerate(pairs)]
    typeset = [(re.sub(r"^R0\b", "R₀", label), text.replace("t = ", "t\u00a0=\u00a0")) for label, text in named]
    return [Facts(typeset, headline)] if pairs else []


def _numbers_only(laws: Laws) -> Laws:
    """The formulas are typeset elsewhere."""
    return replace(
        laws,
        R0=Reproduction(laws.R0.value),
        Y=laws.Y and replace(laws.Y, _formula=None),
        invariant=None,
        lyapunov=laws.lyapunov and replace(laws.lyapunov, _formula=None),
        critical_vaccination={name: Quantity(q.value) for name, q in (laws.critical_vaccination or {}).items()},
        strains={
            name: Strain(Quantity(strain.R0.value), {n: Quantity(q.value) for n, q in strain.invades.items()})
            for name, strain in (laws.strains or {}).items()
            if strain.R0.value is not None
        },
        _formulas={},
    )


def notes(laws: Laws, *, first: bool) -> list[Block]:
    sentences = Setting(laws).notes(first=first)
    return [Notes(sentences)] if sentences else []


def compartments(laws: Laws) -> list[Block]:
    return tabular(laws_tables.compartments(laws))


def groups(laws: Laws) -> list[Block]:
    return tabular(laws_tables.groups(laws))


def equilibria(laws: Laws) -> list[Block]:
    found = laws_tables.equilibria(laws)
    more = Notes([f"There are {found.left_out} more equilibria, which sirph analyze --json gives."])
    return tabular(found) + [more] * bool(found.left_out)


def tabular(table: laws_tables.ClassTable) -> list[Block]:
    rows: list[Sequence[Inline]] = [[labelled(name), *cells] for name, *cells in table.rows[:_MOST_CLASSES]]
    if len(table.rows) > _MOST_CLASSES:
        rows.append([f"{len(table.rows) - _MOST_CLASSES:,} more", *[""] * (len(table.header) - 1)])
    has_numbers = rows and len(table.header) > table.labels
    return [Tabular(table.header, [*rows, *table.footer], table.labels)] if has_numbers else []
