"""The laws as labels and texts, for the terminal and the report alike."""

from collections.abc import Mapping

from sirph.algebra.expr import Expr, number, rewrite, written_size
from sirph.algebra.text import to_text
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Peak, Quantity
from sirph.studies.analyze.setting import Setting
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
    found = [("R0", _reproduction(laws)), ("R0 by period", _periods(laws))]
    if laws.R0_naive != laws.R0.value or "R0_naive" in laws._formulas:
        found.append(("R0 unvaccinated", _quantity(laws.R0_naive, laws._formulas.get("R0_naive"))))
    if laws.R_initial is not None and abs(laws.R_initial - (laws.R0.value or 0)) > 0.02 * laws.R_initial:
        found.append(("R at the start", short(laws.R_initial)))
    if laws.infections is not None:
        share = Setting(laws).share_infected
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


def details(laws: Laws) -> list[tuple[str, str]]:
    """The results of the second rank, as labels and texts."""
    found = []
    if laws.growth_rate is not None:
        doubling = f", doubling in {short(laws.doubling_time)}" if laws.doubling_time else ""
        found.append(("Early growth", short(laws.growth_rate) + doubling))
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
        verdict = "holds: R0 ≤ 1 ends the infection from any start" if laws.lyapunov.condition_holds else "fails"
        function = _if_brief(laws.lyapunov._formula) or "linear in the infected"
        found.append(("Lyapunov function", f"{function}; its condition {verdict}"))
    if laws.agreement is not None:
        gap = short(max(laws.agreement, 1e-16), 1)
        found.append(("Check", f"simulation agrees with the closed forms to {gap} of the population"))
    return [(label, value) for label, value in found if value]


def _if_brief(formula: Expr | None) -> str:
    return formula_text(formula) if formula and written_size(formula) < BRIEF else ""
