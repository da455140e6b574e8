"""The laws as labels and texts, for the terminal and the report alike."""

from collections.abc import Iterable, Mapping

from sirph.algebra.expr import Expr, number, rewrite, written_size
from sirph.algebra.text import to_text
from sirph.errors import listing
from sirph.model.calendar import Calendar
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Peak
from sirph.studies.analyze.setting import Setting
from sirph.views import seasons
from sirph.views.periods import periods_text
from sirph.views.terminal import digits_near_one, percent, short

KINDS = {
    "sir-ph": "of the matrix form SIR-PH, so the closed forms are exact",
    "multigroup": "of the matrix form with several susceptible classes, so the closed forms are exact",
    "open": "open: the susceptible are replenished",
    "general": "outside the matrix form",
}
BRIEF = 45
_LONGEST_FORMULA = 400
_MOST_SHOWN, _MOST_NAMES, _LONGEST_NAME = 10, 24, 110


def formula_text(formula: Expr | None, longest: int = _LONGEST_FORMULA) -> str:
    """With numbers to six digits, or a pointer if it would fill the screen."""
    if formula is None:
        return ""
    if written_size(formula) > longest:
        return "a long formula, which --json gives"
    return to_text(rewrite([formula], lambda n: number(float(f"{n.data:.6g}")) if n.op == "number" else None)[0])


def _quantity(value: float | None, formula: Expr | None) -> str:
    written = formula_text(formula) if formula and formula.names else ""
    return " = ".join(filter(None, ["" if value is None else short(value, digits_near_one(value)), written]))


def answers(laws: Laws) -> list[tuple[str, str]]:
    """The headline results, as labels and texts."""
    setting = Setting(laws)
    calendar = setting.model.calendar
    found = [(seasons.R0_label(laws), _reproduction(laws)), *seasons.beside_R0(laws)]
    found += _strains(laws)
    found.append(("R0 by period", periods_text(laws.periods or [], calendar)))
    if laws.R0_naive != laws.R0.value or laws._formulas.get("R0_naive") not in (None, laws.R0._formula):
        found.append(("R0 unvaccinated", _quantity(laws.R0_naive, laws._formulas.get("R0_naive"))))
    if laws.R_initial is not None and abs(laws.R_initial - (laws.R0.value or 0)) > 0.02 * laws.R_initial:
        found.append(("R at the start", short(laws.R_initial)))
    among = f", from {listing(setting.infected_from, 4)}" if setting.infected_from else ""
    summed = f", in {' + '.join(setting.summed) if len(setting.summed) < 9 else listing(setting.summed, 4)}"
    if laws.infections is not None:
        share = setting.share_infected
        of_all = f", {percent(share)} of {'their' if among else 'the'} population" if share else ""
        found.append(("Infections", short(laws.infections) + among + of_all))
    unit = calendar.unit if calendar.statements else "unit time"
    prevalence, incidence = _peak(laws.prevalence_peak, calendar), _peak(laws.incidence_peak, calendar, f" per {unit}")
    found += [
        ("Most infected", prevalence and prevalence + summed * (len(setting.infected) > 1)),
        ("Most new cases", incidence and incidence + among),
    ]
    if laws.herd_immunity is not None:
        past = f"; the epidemic overshoots it by {short(laws.overshoot)}" if laws.overshoot else ""
        found.append(("Herd immunity", percent(laws.herd_immunity) + (past if laws.susceptibility is None else "")))
    if laws.susceptibility:
        found.append(("", f"{percent(laws.susceptibility.herd_immunity)} if it comes by infection"))
    for name, level in (laws.critical_vaccination or {}).items():
        found.append((f"Critical {name}", _quantity(level.value, level._formula)))
    found += seasons.in_the_long_run(laws)
    return [(label, value) for label, value in found if value]


def _reproduction(laws: Laws) -> str:
    """The short formula, its names, and the parts that classes or routes add."""
    formula, routes, shares = laws.R0._short or laws.R0._formula, laws.R0.routes or {}, laws.R0.shares or {}
    lines = [_quantity(laws.R0.value, formula) or "not given; see below"]
    lines += abbreviation_lines(laws._abbreviations, filter(None, [formula]))
    parts = routes if len(routes) > len(shares) else shares
    if len(parts) > 1 and all(part._formula and part.value is not None for part in parts.values()):
        lines.append("of which " + _pairs({name.replace(" ", "\u00a0"): part.value for name, part in parts.items()}))
    return "\n".join(lines)


def needed(known: Mapping[str, Expr], formulas: Iterable[Expr], given: Iterable[str] = ()) -> dict[str, Expr]:
    """The abbreviations that some formulas need, but for those `given` already."""
    earlier = {*given}
    used = set().union(*(formula.names for formula in formulas)) - earlier
    while new := {name for own in used & known.keys() for name in known[own].names} - used - earlier:
        used |= new
    return {name: formula for name, formula in known.items() if name in used}


def abbreviation_lines(known: Mapping[str, Expr], formulas: Iterable[Expr], given: Iterable[str] = ()) -> list[str]:
    """The last to be defined first. Short ones share a line."""
    used = needed(known, formulas, given)
    lines = [f"{name} = {formula_text(formula, _LONGEST_NAME)}" for name, formula in reversed(used.items())]
    brief = [line.replace(" ", "\u00a0") for line in reversed(lines[:_MOST_NAMES]) if len(line) < 36]
    longer = [line for line in lines[:_MOST_NAMES] if len(line) >= 36]
    return [*longer, *[";  ".join(brief)] * bool(brief), *["…"] * (len(lines) > _MOST_NAMES)]


def _strains(laws: Laws) -> list[tuple[str, str]]:
    found = []
    for name, strain in list((laws.strains or {}).items())[:_MOST_SHOWN]:
        lines = [f"R0 = {_quantity(strain.R0.value, strain.R0._formula) or '-'}"]
        for other, invasion in strain.invades.items():
            if written := _quantity(
                invasion.value,
                invasion._formula if invasion.value is None or len(formula_text(invasion._formula)) < BRIEF else None,
            ):
                lines.append(f"invasion number against {other}: {written}")
        found.append((f"Strain {name}", "\n".join(lines)))
    return found


def _pairs(values: Mapping[str, float | None]) -> str:
    shown = [f"{name} {short(value)}" for name, value in list(values.items())[:_MOST_SHOWN]]
    return ", ".join(shown + ["…"] * (len(values) > _MOST_SHOWN))


def _peak(peak: Peak | None, calendar: Calendar, unit: str = "") -> str:
    if peak is None or peak.value is None:
        return ""
    if peak.time is None:
        return short(peak.value) + unit
    date = "" if calendar.start is None else f" ({calendar.text(peak.time)})"
    return f"{short(peak.value)}{unit} at t = {short(peak.time)}{date}"


def details(laws: Laws) -> list[tuple[str, str]]:
    """The results of the second rank, as labels and texts."""
    found = []
    if laws.growth_rate is not None:
        doubling = f", doubling in {short(laws.doubling_time)}" if laws.doubling_time else ""
        halving = f", halving in {short(laws.halving_time)}" if laws.halving_time else ""
        found.append(("Early growth", short(laws.growth_rate) + doubling + halving))
    if laws.generation_time and laws.generation_time.mean:
        moments = f"mean {short(laws.generation_time.mean)}, sd {short(laws.generation_time.sd)}"
        found.append(("Generation time", moments))
    if len(laws.outcomes or {}) > 1 and None not in (laws.outcomes or {}).values():
        found.append(("A case ends in", ", ".join(f"{n} {percent(p)}" for n, p in (laws.outcomes or {}).items() if p)))
    if laws.Y:
        peak = "" if laws.Y.peak is None else f"peaks at {short(laws.Y.peak)}"
        found.append(("Feng's Y", "; it ".join(filter(None, [_if_brief(laws.Y._formula), peak]))))
    if laws.invariant and _if_brief(laws.invariant._formula):
        found.append(("Invariant", _quantity(laws.invariant.value, laws.invariant._formula)))
    if levels := {n: q.value for n, q in (laws.critical_levels or {}).items() if q.value is not None}:
        found.append(
            (
                "R0 is 1 at",
                ", or ".join(
                    f"{name}\u00a0=\u00a0{short(value)}" for name, value in list(levels.items())[:_MOST_SHOWN]
                ),
            )
        )
    if laws.extinction_probability and laws.extinction_probability >= 0.001:
        found.append(("Early extinction", f"the seeds die out with a chance of {percent(laws.extinction_probability)}"))
    if laws.lyapunov and laws.lyapunov.condition_holds is not None:
        verdict = "held at every state tried; sirph prove seeks a proof" if laws.lyapunov.condition_holds else "fails"
        function = _if_brief(laws.lyapunov._formula) or "linear in the infected"
        found.append(("Lyapunov function", f"{function}; its condition {verdict}"))
    if laws.agreement is not None:
        gap = short(max(laws.agreement, 1e-16), 1)
        found.append(("Check", f"simulation agrees with the closed forms to {gap} of the population"))
    return [(label, value) for label, value in found if value]


def _if_brief(formula: Expr | None) -> str:
    return formula_text(formula) if formula and written_size(formula) < BRIEF else ""
