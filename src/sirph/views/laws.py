"""The laws of a model on one calm screen, the answers first."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from sirph.algebra.expr import Expr, number, rewrite, written_size
from sirph.algebra.text import to_text
from sirph.errors import listing
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Equilibrium, Matrices, Peak, Quantity
from sirph.views.terminal import digits_near_one, note_lines, paragraphs, percent, row, short, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = {
    "sir-ph": "of the matrix form SIR-PH, so the closed forms are exact",
    "multigroup": "of the matrix form with several susceptible classes, so the closed forms are exact",
    "open": "open: the susceptible are replenished",
    "general": "outside the matrix form",
}
_LONGEST_FORMULA = 400
_BRIEF = 45
_MOST_SHOWN = 10


def text(laws: Laws, *, matrices: bool = False) -> str:
    first_screen = [sentence for sentence in laws.notes if laws._case.notes.get(sentence, True)]
    if not laws.compartments.infected:
        return paragraphs([laws.model], note_lines(first_screen))
    return paragraphs(
        [f"{laws.model} is {KINDS[laws.kind]}."],
        [line for label, value in answers(laws) for line in row(label, value)],
        _compartments(laws),
        _classes(laws),
        *_equilibria(laws),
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


def formula_text(formula: Expr | None) -> str:
    """With numbers to six digits, or a pointer if it would fill the screen."""
    if formula is None:
        return ""
    if written_size(formula) > _LONGEST_FORMULA:
        return "a long formula, which --json gives"
    return to_text(rewrite([formula], lambda n: number(float(f"{n.data:.6g}")) if n.op == "number" else None)[0])


def _quantity(value: float | None, formula: Expr | None) -> str:
    written = formula_text(formula) if formula and formula.names else ""
    return " = ".join(filter(None, ["" if value is None else short(value, digits_near_one(value)), written]))


def answers(laws: Laws) -> list[tuple[str, str]]:
    """The headline results, as labels and texts."""
    found = [("R0", _reproduction(laws)), ("R0 by period", _periods(laws))]
    if laws.R0_naive != laws.R0.value or "R0_naive" in laws._formulas:
        found.append(("R0 unvaccinated", _quantity(laws.R0_naive, laws._formulas.get("R0_naive"))))
    if laws.R_initial is not None and abs(laws.R_initial - (laws.R0.value or 0)) > 0.02 * laws.R_initial:
        found.append(("R at the start", short(laws.R_initial)))
    if laws.infections is not None:
        is_fixed = laws.kind != "open" and laws._case.is_one_population and not laws._case.missing
        share = laws.infections / laws._case.population if is_fixed else None
        of_all = f", {percent(share)} of the population" if share else ""
        found.append(("Infections", short(laws.infections) + of_all))
    found += [
        ("Most infected", _peak(laws.prevalence_peak)),
        ("Most new cases", _peak(laws.incidence_peak, " per unit time")),
    ]
    if laws.herd_immunity is not None:
        past = f"; the epidemic overshoots it by {short(laws.overshoot)}" if laws.overshoot else ""
        found.append(("Herd immunity", percent(laws.herd_immunity) + (past if laws.susceptibility is None else "")))
    if laws.susceptibility:
        found.append(("", f"{percent(laws.susceptibility.herd_immunity)} if it comes by infection"))
    for name, level in (laws.critical_vaccination or {}).items():
        found.append((f"Critical {name}", _quantity(level.value, level._formula)))
    return [(label, value) for label, value in found if value]


def _reproduction(laws: Laws) -> str:
    """A sum over several classes gets a line for each."""
    shares = laws.R0.shares or {}
    whole = _quantity(laws.R0.value, laws.R0._formula) or "not given; see below"
    if not 1 < len(shares) <= _MOST_SHOWN or not all(part._formula for part in shares.values()):
        return whole
    if len(whole) <= 80 or max(len(formula_text(part._formula)) for part in shares.values()) > len(whole):
        return whole + (
            "" if laws.R0.value is None else "\nof which " + _pairs({n: q.value for n, q in shares.items()})
        )
    lines = [_share(name, part, max(map(len, shares))) for name, part in shares.items()]
    return "\n".join([f"{'' if laws.R0.value is None else short(laws.R0.value) + ', '}the sum of", *lines])


def _share(name: str, part: Quantity, width: int) -> str:
    return f"{name:{width}}  {_quantity(part.value, part._formula)}"


def _pairs(values: Mapping[str, float | None]) -> str:
    shown = [f"{name} {short(value)}" for name, value in list(values.items())[:_MOST_SHOWN]]
    return ", ".join(shown + ["…"] * (len(values) > _MOST_SHOWN))


def _periods(laws: Laws) -> str:
    shown = [f"{short(p.R0, 3)}\u00a0from\u00a0t\u00a0=\u00a0{p.from_:g}" for p in (laws.periods or [])[:20]]
    return ", ".join(shown + ["…"] * (len(laws.periods or []) > 20))


def _peak(peak: Peak | None, unit: str = "") -> str:
    if peak is None or peak.value is None:
        return ""
    return short(peak.value) + unit + ("" if peak.time is None else f" at t = {short(peak.time)}")


def _compartments(laws: Laws) -> list[str]:
    case, classes = laws._case, laws.compartments
    roles = {name: role for role in ("susceptible", "infected", "removed") for name in getattr(classes, role)}
    start = case.layout.by_compartment(case.start)
    if len(start) > 2 * _MOST_SHOWN and case.scenario.system.groups:
        return _groups_added(laws, start, roles)
    columns: dict[str, Mapping[str, float | None]] = {
        "start": {} if case.missing else start,
        "final": laws.final or {},
        "peak": {name: peak.value for name, peak in (laws.peaks or {}).items()},
        "at t": {name: peak.time for name, peak in (laws.peaks or {}).items()},
        "weight in Y": laws.Y.weights if laws.Y else {},
    }
    shown = {title: values for title, values in columns.items() if any(v is not None for v in values.values())}
    rows = [[n, roles.get(n, "counter"), *(short(c[n]) if n in c else "" for c in shown.values())] for n in start]
    return table([["", "", *shown], *rows])


def _groups_added(laws: Laws, start: dict[str, float], roles: dict[str, str]) -> list[str]:
    system, final = laws._case.scenario.system, laws.final or {}
    rows = [["all groups", "", "start", "final"]]
    for name in system.compartments:
        labels = system.labels([name])
        sums = [np.array([values.get(label) for label in labels], dtype=float).sum() for values in (start, final)]
        rows.append([name, roles.get(labels[0], "counter"), *map(short, sums)])
    return table(rows)


def _classes(laws: Laws) -> list[str]:
    rows = [[name, percent(part.attack_rate), short(part.cases)] for name, part in (laws.classes or {}).items()]
    return table([["", "attack rate", "cases per case"], *rows], most=16) if rows else []


def _equilibria(laws: Laws) -> list[list[str]]:
    if not laws.equilibria:
        return []
    titled = [(equilibrium.kind, equilibrium) for equilibrium in laws.equilibria]
    if laws.approximations:
        titled = titled[:1] + [
            (f"{e.kind}, {name}", e) for name, found in laws.approximations.items() for e in found[1:]
        ]
    formulas = [
        row(label, _state_formulas(state))
        for label, key in (("Disease-free", "disease_free"), ("Endemic", "endemic"))
        if (state := laws._formulas.get(key))
    ]
    return [_states(titled), [line for lines in formulas for line in lines]]


def _state_formulas(state: Mapping[str, Expr]) -> str:
    longer = [name for name, value in state.items() if written_size(value) > _BRIEF]
    lines = [f"{name} = {formula_text(value)}" for name, value in state.items() if value.names and name not in longer]
    return "\n".join(lines + [f"{listing(longer)}: by longer formulas, which --json gives"] * bool(longer))


def _states(titled: list[tuple[str, Equilibrium]]) -> list[str]:
    states = [equilibrium for _, equilibrium in titled[:5]]
    amounts = [[name, *(short(e.state.get(name)) for e in states)] for name in states[0].state]
    rows = [
        ["Equilibria", *(title for title, _ in titled[:5])],
        *amounts[:16],
        *[["…", *[""] * len(states)]] * (len(amounts) > 16),
    ]
    rows.append(["stable", *({True: "yes", False: "no", None: "-"}[e.stable] for e in states)])
    for label, name in (
        ("period of waves", "period"),
        ("population growth", "population_growth"),
        ("shortfall", "shortfall"),
    ):
        if any(getattr(e, name) for e in states):
            rows.append([label, *(short(getattr(e, name)) for e in states)])
    return table(rows) + [f"… and {len(titled) - 5} more; --json has them all"] * (len(titled) > 5)


def details(laws: Laws) -> list[tuple[str, str]]:
    """The results of the second rank, as labels and texts."""
    found = []
    if laws.growth_rate is not None:
        doubling = f", doubling in {short(laws.doubling_time)}" if laws.doubling_time else ""
        found.append(("Early growth", short(laws.growth_rate) + doubling))
    if laws.generation_time and laws.generation_time.mean:
        found.append(
            ("Generation time", f"mean {short(laws.generation_time.mean)}, sd {short(laws.generation_time.sd)}")
        )
    if len(laws.outcomes or {}) > 1 and None not in (laws.outcomes or {}).values():
        found.append(("A case ends in", ", ".join(f"{n} {percent(p)}" for n, p in (laws.outcomes or {}).items() if p)))
    if laws.Y:
        brief = formula_text(laws.Y._formula) if laws.Y._formula and written_size(laws.Y._formula) < _BRIEF else ""
        peak = "" if laws.Y.peak is None else f"peaks at {short(laws.Y.peak)}"
        found.append(("Feng's Y", "; it ".join(filter(None, [brief, peak]))))
    if laws.invariant and laws.invariant._formula and written_size(laws.invariant._formula) < _BRIEF:
        found.append(("Invariant", _quantity(laws.invariant.value, laws.invariant._formula)))
    if laws.extinction_probability and laws.extinction_probability >= 0.001:
        found.append(("Early extinction", f"the seeds die out with a chance of {percent(laws.extinction_probability)}"))
    if laws.lyapunov and laws.lyapunov.condition_holds is not None:
        verdict = "holds: R0 ≤ 1 ends the infection from any start" if laws.lyapunov.condition_holds else "fails"
        function = (
            laws.lyapunov._formula if laws.lyapunov._formula and written_size(laws.lyapunov._formula) < _BRIEF else None
        )
        found.append(
            ("Lyapunov function", f"{formula_text(function) or 'linear in the infected'}; its condition {verdict}")
        )
    if laws.agreement is not None:
        found.append(
            (
                "Check",
                f"simulation agrees with the closed forms to {short(max(laws.agreement, 1e-16), 1)} of the population",
            )
        )
    return [(label, value) for label, value in found if value]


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
