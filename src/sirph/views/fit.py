"""A fit as text and as JSON. Its picture is in `fit_picture`."""

from typing import Any

from sirph.studies.fit.data.observations import TimeAxis
from sirph.studies.fit.estimates import DateEstimate, Estimate, FittedPeak
from sirph.studies.fit.prediction.backtest import Backtest, Score
from sirph.studies.fit.result import Fit, Posterior, Scatter, Smoothing
from sirph.views.fit_picture import figure
from sirph.views.json import json_text
from sirph.views.terminal import note_lines, paragraphs, percent, row, short, table

__all__ = ["figure", "json", "quantile_columns", "table_columns", "text"]

_ALL_ROWS = 1000
_KINDS = {"poisson": "Poisson", "negbin": "negative binomial", "betabinomial": "beta-binomial"}


def text(fit: Fit) -> str:
    reports, axis = sum(scatter.reports for scatter in fit.series.values()), fit._curves.data.axis
    head = f"{fit.model.name}: fitted to {_reports(reports)}" + ", which do not fix it all" * (not fit.identifiable)
    numbers = {f"R0 from {axis.text(period.from_)}": period.R0 for period in fit.periods or []} or {"R0": fit.R0}
    latest = [each for each in fit.Rt if not each.forecast][-1:]
    numbers |= {f"Rt at {axis.text(each.t)}": Estimate(each.value, each.lower, each.upper) for each in latest}
    estimates = _rows(fit.estimates | fit.combinations) + _rows(numbers | {"Infections in all": fit.infections})
    facts = [line for name, date in fit.dates.items() for line in row(name, _dated(date))]
    for column, scatter in fit.series.items():
        facts += row(column, "\n".join([*_scatter(scatter), *_peak(fit.peaks[column], axis)]))
    facts += row(f"Smooth {fit.smoothing.name}", _smoothing(fit.smoothing, axis)) if fit.smoothing else []
    facts += row("Log-likelihood", f"{fit.log_likelihood:,.2f}") + row("AIC", f"{fit.AIC:,.2f}")
    return paragraphs(
        [head],
        table([["", "estimate", "95% from", "to"], *estimates], _ALL_ROWS),
        facts,
        *(_posterior(fit.posterior) if fit.posterior else ()),
        *(_backtest(fit.backtest, axis) if fit.backtest else ()),
        note_lines(fit.notes),
    )


def json(fit: Fit) -> str:
    return json_text(fit, peaks=fit.peaks, Rt=fit.Rt)


def _reports(count: int) -> str:
    return f"{count:,} report{'s' * (count != 1)}"


def _rows(estimates: dict[str, Estimate]) -> list[list[str]]:
    return [
        [name, short(each.value), *("no limit" if end is None else short(end) for end in (each.lower, each.upper))]
        for name, each in estimates.items()
        if each != Estimate()
    ]


def _ranged(value: str | None, lower: str | None, upper: str | None) -> str:
    return f"{value} ({lower or 'no limit'} to {upper or 'no limit'})"


def _dated(date: DateEstimate) -> str:
    return _ranged(date.value, date.lower, date.upper)


def _numbered(estimate: Estimate, offset: float = 0.0, digits: int = 4) -> str:
    return _ranged(*(None if each is None else short(each + offset, digits) for each in vars(estimate).values()))


def _scatter(scatter: Scatter) -> list[str]:
    spread = f", sd {short(scatter.sd)}" if scatter.sd else ""
    spread += f", dispersion {short(scatter.dispersion)}" if scatter.dispersion else ""
    kind = _KINDS.get(scatter.likelihood, scatter.likelihood)
    lines = [f"{scatter.expression}, {_reports(scatter.reports)}; {kind}{spread}"]
    days = [
        f"{day[:3] if day.isalpha() else day + ':'}\u00a0{factor:.2f}"
        for day, factor in (scatter.weekdays or {}).items()
    ]
    return lines + [f"weekdays {', '.join(days)}"] * bool(days)


def _peak(peak: FittedPeak | None, axis: TimeAxis) -> list[str]:
    if peak is None:
        return []
    label, digits = (axis.name, 7) if axis.offset else ("t =", 4)
    when = f"on {_dated(peak.date)}" if peak.date else f"at {label} {_numbered(peak.time, axis.offset, digits)}"
    return [f"peak of {_numbered(peak.height)} {when}"]


def _smoothing(smoothing: Smoothing, axis: TimeAxis) -> str:
    unit = axis.calendar.unit if axis.is_dated else "unit of time"
    sd = _numbered(smoothing.sd, digits=2)
    return f"its log moves with an sd of {sd} over one {unit}\nthe curve is worth {smoothing.parameters:.1f} parameters"


def _backtest(backtest: Backtest, axis: TimeAxis) -> list[list[str]]:
    def cells(label: str, score: Score) -> list[str]:
        model, baseline = score.model, score.baseline
        covered = (
            f"{ours:.0%} ({theirs:.0%})"
            for ours, theirs in [(model.coverage_50, baseline.coverage_50), (model.coverage_95, baseline.coverage_95)]
        )
        return [
            label,
            str(score.reports),
            f"{short(model.WIS, 3)} ({short(baseline.WIS, 3)})",
            short(score.relative_WIS, 2),
            *covered,
        ]

    length = (
        f"{backtest.horizon:g} {axis.calendar.unit}{'s' * (backtest.horizon != 1)}"
        if axis.is_dated
        else f"{backtest.horizon:g}"
    )
    parts = [[f"Backtest, {length} ahead. In brackets, a baseline that holds the last report. Lower WIS is better."]]
    for column, score in backtest.scores.items():
        rows = [cells(f"from {origin}", own) for origin, own in backtest.by_origin[column].items()]
        header = [column, "reports", "WIS", "relative", "in 50% interval", "in 95% interval"]
        parts.append(table([header, cells("all", score), *rows[: len(rows) * (len(rows) > 1)]]))
    return parts


def _posterior(posterior: Posterior) -> list[list[str]]:
    rows = _rows(posterior.estimates)
    for cells, mixing in zip(rows, posterior.diagnostics.values(), strict=True):
        cells += [f"{mixing.effective_draws:,.0f}", f"{mixing.R_hat:.3f}"]
    rows += [[*cells, "", ""] for cells in _rows({"R0": posterior.R0, "Infections in all": posterior.infections})]
    verdict = "converged" if posterior.converged else "NOT converged"
    chains = f"{posterior.walkers} walkers, {posterior.steps:,} steps, {percent(posterior.acceptance)} accepted"
    header = ["Posterior", "median", "95% from", "to", "effective draws", "R-hat"]
    return [table([header, *rows], _ALL_ROWS), row("Chains", f"{verdict}: {chains}")]


def quantile_columns(fit: Fit) -> dict[str, Any]:
    return {name: column.to_numpy() for name, column in fit.quantiles.items()}


def table_columns(fit: Fit) -> dict[str, Any]:
    columns = fit._curves.table()
    if "date" in columns:
        days = columns["date"].astype("datetime64[D]")
        columns["date"] = (days if (columns["date"] == days).all() else columns["date"]).astype(str)
    return columns
