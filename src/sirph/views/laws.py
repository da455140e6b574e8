"""The laws of a model on one calm screen, the answers first."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from sirph.algebra.expr import Expr, written_size
from sirph.errors import listing
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Matrices
from sirph.studies.analyze.setting import Setting
from sirph.views import laws_tables, seasons
from sirph.views.laws_facts import BRIEF, KINDS, abbreviation_lines, answers, details, formula_text, needed
from sirph.views.terminal import note_lines, paragraphs, row, short, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 16


def text(laws: Laws, *, matrices: bool = False) -> str:
    first_screen = Setting(laws).notes(first=True)
    if not laws.compartments.infected:
        return paragraphs([laws.model], note_lines(first_screen))
    classes, groups, cycles = laws_tables.compartments(laws), laws_tables.groups(laws), seasons.cycles(laws)
    return paragraphs(
        [f"{laws.model} is {KINDS[laws.kind]}."],
        [line for label, value in answers(laws) for line in row(label, value)],
        [line for line in table([classes.header, *classes.rows]) if line],
        table([groups.header, *groups.rows], _MOST_ROWS) if groups.rows else [],
        *_equilibria(laws),
        table([["Cycles", *cycles.header[1:]], *cycles.rows[:_MOST_ROWS], *cycles.footer]) if cycles.rows else [],
        [line for label, value in details(laws) for line in row(label, value)],
        *(_matrices(laws.matrices) if matrices and laws.matrices else []),
        note_lines(laws.notes if matrices else first_screen),
    )


def figure(laws: Laws) -> "Figure":
    from sirph.views.laws_picture import picture

    return picture(laws)


def html(laws: Laws) -> str:
    from sirph.views.report.notebook import laws_html

    return laws_html(laws)


def _equilibria(laws: Laws) -> list[list[str]]:
    header, rows, footer, _, left_out = laws_tables.equilibria(laws)
    if not rows:
        return []
    has_numbers = any(cell not in ("-", "0") for _, *cells in rows for cell in cells)
    cut = [["…", *[""] * (len(header) - 1)]] * (len(rows) > _MOST_ROWS)
    states = table([["Equilibria", *header[1:]], *rows[:_MOST_ROWS], *cut, *footer])
    endemic, formula = laws._formulas.get("endemic_short") or laws._formulas.get("endemic") or {}, laws.R0._short
    formulas = [
        *row("Disease-free", _state_formulas(laws._formulas.get("disease_free") or {})),
        *row("Endemic", _state_formulas(endemic)),
    ]
    brief = [value for value in endemic.values() if written_size(value) <= BRIEF]
    earlier = ["R0", *needed(laws._abbreviations, [formula] if formula else [])]
    formulas += row("", "\n".join(abbreviation_lines(laws._abbreviations, brief, earlier)))
    return [states * has_numbers + [f"… and {left_out} more; --json has them all"] * bool(left_out), formulas]


def _state_formulas(state: Mapping[str, Expr]) -> str:
    longer = [name for name, value in state.items() if written_size(value) > BRIEF]
    lines = [f"{name} = {formula_text(value)}" for name, value in state.items() if value.names and name not in longer]
    return "\n".join(lines + [f"{listing(longer)}: by longer formulas, which --json gives"] * bool(longer))


def _matrices(matrices: Matrices) -> list[list[str]]:
    named = [("F, new infections", matrices.classes, matrices.F), ("V, transitions", matrices.classes, matrices.V)]
    if matrices.K is not None:
        named.append(("K, next generation", matrices.receiving, matrices.K))
    tables = [
        table(
            [[title, *names[:8]], *([name, *map(short, line[:8])] for name, line in zip(names, values, strict=True))], 8
        )
        for title, names, values in named
    ]
    verdict = "F ≥ 0, and V is a non-singular M-matrix." if matrices.admissible else "The splitting is not admissible."
    return [*tables, [f"Each matrix reads from row to column. {verdict}"]]
