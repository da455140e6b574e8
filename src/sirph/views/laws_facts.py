"""The laws as labels and texts, for the terminal and the report alike."""

from collections.abc import Mapping

from sirph.algebra.expr import Expr, number, rewrite, written_size
from sirph.algebra.text import to_text
from sirph.errors import listing
from sirph.model.calendar import Calendar
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Peak, Quantity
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
_MOST_SHOWN = 10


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
    setting = Setting(laws)
    calendar = setting.model.calendar
    found = [(seasons.R0_label(laws), _reproduction(laws)), *seasons.beside_R0(laws)]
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
    if laws.extinction_probability and laws.extinction_probability >= 0.001:
        found.append(("Early extinction", f"the seeds die out with a chance of {percent(laws.extinction_probability)}"))
    if laws.lyapunov and laws.lyapunov.condition_holds is not None:
        verdict = "held at every state tried, which is no proof" if laws.lyapunov.condition_holds else "fails"
        function = _if_brief(laws.lyapunov._formula) or "linear in the infected"
        found.append(("Lyapunov function", f"{function}; its condition {verdict}"))
    if laws.agreement is not None:
        gap = short(max(laws.agreement, 1e-16), 1)
        found.append(("Check", f"simulation agrees with the closed forms to {gap} of the population"))
    return [(label, value) for label, value in found if value]


def _if_brief(formula: Expr | None) -> str:
    return formula_text(formula) if formula and written_size(formula) < BRIEF else ""
