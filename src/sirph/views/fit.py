"""A fit as text, and as a picture of the data, the curves and the forecast."""

from typing import Any

import numpy as np

from sirph import lazy
from sirph.studies.fit.curves import FittedCurve
from sirph.studies.fit.result import Estimate, Fit, Posterior, Scatter
from sirph.views.style import COLOURS, GUIDE, legend, literal, new_figure
from sirph.views.terminal import note_lines, paragraphs, percent, row, short, table

_ALL_ROWS = 1000


def text(fit: Fit) -> str:
    reports = sum(scatter.reports for scatter in fit.series.values())
    head = f"{fit.model.name}: fitted to {_reports(reports)}" + (
        "" if fit.identifiable else ", which do not fix it all"
    )
    numbers = {f"R0 from t = {short(period.from_)}": period.R0 for period in fit.periods or []} or {"R0": fit.R0}
    estimates = _rows(fit.estimates | fit.combinations) + _rows(numbers | {"Infections in all": fit.infections})
    facts = [line for column, scatter in fit.series.items() for line in row(column, _scatter(scatter))]
    facts += row("Log-likelihood", f"{fit.log_likelihood:,.2f}") + row("AIC", f"{fit.AIC:,.2f}")
    return paragraphs(
        [head],
        table([["", "estimate", "95% from", "to"], *estimates], _ALL_ROWS),
        facts,
        *(_posterior(fit.posterior) if fit.posterior else ()),
        note_lines(fit.notes),
    )


def _reports(count: int) -> str:
    return f"{count:,} report{'s' * (count != 1)}"


def _rows(estimates: dict[str, Estimate]) -> list[list[str]]:
    return [
        [name, short(each.value), *("no limit" if end is None else short(end) for end in (each.lower, each.upper))]
        for name, each in estimates.items()
        if each != Estimate()
    ]


def _scatter(scatter: Scatter) -> str:
    law = {"normal": "normal", "poisson": "Poisson", "negbin": "negative binomial"}[scatter.likelihood]
    spread = f", sd {short(scatter.sd)}" if scatter.sd else ""
    spread += f", dispersion {short(scatter.dispersion)}" if scatter.dispersion else ""
    return f"{scatter.expression}, {_reports(scatter.reports)}; {law}{spread}"


def _posterior(posterior: Posterior) -> list[list[str]]:
    rows = _rows(posterior.estimates)
    for cells, mixing in zip(rows, posterior.diagnostics.values(), strict=True):
        cells += [f"{mixing.effective_draws:,.0f}", f"{mixing.R_hat:.3f}"]
    rows += [[*cells, "", ""] for cells in _rows({"R0": posterior.R0, "Infections in all": posterior.infections})]
    verdict = "converged" if posterior.converged else "NOT converged"
    chains = f"{posterior.walkers} walkers, {posterior.steps:,} steps, {percent(posterior.acceptance)} accepted"
    header = ["Posterior", "median", "95% from", "to", "effective draws", "R-hat"]
    return [table([header, *rows], _ALL_ROWS), row("Chains", f"{verdict}: {chains}")]


def table_columns(fit: Fit) -> dict[str, Any]:
    columns = fit._table()
    if "date" in columns:
        columns["date"] = np.datetime_as_string(columns["date"], unit="D" if _whole_days(columns["date"]) else "s")
    return columns


def _whole_days(dates: Any) -> bool:
    return bool((dates == dates.astype("datetime64[D]")).all())


def figure(fit: Fit) -> "lazy.figure.Figure":
    curves, R0 = fit._drawn, _rows({"R0": fit.R0})
    title = fit.model.name + (": R0 = {} ({} to {})".format(*R0[0][1:]) if R0 else "")
    drawing, panels = new_figure(title, rows=len(curves), sharex=True)
    last = max(curve.observation.times[-1] for curve in curves)
    for axes, curve in zip(panels, curves, strict=True):
        _draw(axes, curve, last)
    legend(panels[0])
    if curves[0].dates is None:
        panels[-1].set_xlabel("time")
    else:
        from matplotlib.dates import ConciseDateFormatter

        panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(panels[-1].xaxis.get_major_locator()))
    return drawing


def _draw(axes: Any, curve: FittedCurve, last: float) -> None:
    """A band that runs away in the forecast is cut off, so that it does not flatten the data."""
    x, blue, is_later = curve.times if curve.dates is None else curve.dates, COLOURS[0], curve.times >= last
    size = 4 if len(curve.observation.times) < 150 else 2
    axes.plot(x, curve.observed, "o", color="black", markersize=size, label="reports", zorder=3)
    axes.plot(x[curve.times <= last], curve.fitted[curve.times <= last], "-", color=blue, label="fit")
    if (curve.times > last).any():
        axes.plot(x[is_later], curve.fitted[is_later], "--", color=blue, label="forecast")
        axes.axvline(x[is_later][0], color=GUIDE, linewidth=0.8, linestyle=":")
    axes.fill_between(x, *curve.band, color=blue, alpha=0.35, linewidth=0, label="95% for the curve")
    axes.fill_between(x, *curve.scatter, color=blue, alpha=0.13, linewidth=0, label="95% for a report")
    shown = np.concatenate([curve.observation.values, curve.fitted[np.isfinite(curve.fitted)]])
    top = min(axes.get_ylim()[1], 3 * shown.max()) if shown.max() > 0 else None
    axes.set_ylim(-0.02 * top if top and shown.min() >= 0 else None, top)
    axes.set_ylabel(literal(f"{curve.observation.column} = {curve.observation.expression}"))
    axes.margins(x=0.01)
