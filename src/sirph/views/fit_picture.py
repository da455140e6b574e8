"""A fit's picture: for each series the reports, the curve and the forecasts, and below them Rt."""

from typing import Any

import numpy as np

from sirph import lazy
from sirph.arrays import Array
from sirph.studies.fit.data.observations import NEARLY_ALL, TimeAxis
from sirph.studies.fit.prediction.curves import FittedCurve
from sirph.studies.fit.prediction.forecasts import Forecast
from sirph.studies.fit.result import Fit
from sirph.theory.estimation.scores import central
from sirph.views.style import COLOURS, GUIDE, legend, literal, new_figure, typeset
from sirph.views.terminal import short

_BLUE, _RED, _GREEN = COLOURS[:3]
_SPANS = {1: "day", 7: "week", 30: "month", 31: "month", 365: "year"}


def figure(fit: Fit, *, log: bool = False) -> "lazy.figure.Figure":
    curves, axis, last = fit._curves.series, fit._curves.data.axis, float(fit._curves.data.times[-1])
    heights = [1.0] * len(curves) + [0.55] * bool(fit.Rt)
    drawing, panels = new_figure(_title(fit), rows=len(heights), sharex=True, height_ratios=heights)
    drawing.set_size_inches(9, 1.2 + 3 * sum(heights))
    for axes, curve in zip(panels, curves, strict=False):
        _curve(axes, curve, axis, last)
        for k, each in enumerate(fit.backtest._forecasts if fit.backtest else []):
            if each.rows.column == curve.observation.column:
                _earlier(axes, each, axis, k < len(curves))
        _scale(axes, curve, log)
        _peak(axes, curve, axis)
        legend(axes)
    if fit.Rt:
        _reproduction(panels[-1], fit, axis, last)
    for axes in panels:
        axes.margins(x=0.01)
        if curves[0].times[-1] > last:
            axes.axvline(_along(axis, last), color=GUIDE, linewidth=0.8, linestyle=":")
    if axis.is_dated:
        from matplotlib.dates import ConciseDateFormatter

        panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(panels[-1].xaxis.get_major_locator()))
    else:
        panels[-1].set_xlabel(literal(axis.name))
    return drawing


def _title(fit: Fit) -> str:
    """R0 is worth a title only where one number holds throughout, and the data limit it."""
    R0, timing = fit.R0, fit._curves.region.objective.predictor.scenario.timing
    if timing.gradual or timing.changes or not (R0.value and R0.lower and R0.upper):
        return fit.model.name
    return f"{fit.model.name}: R0 = {short(R0.value, 3)} ({short(R0.lower, 3)} to {short(R0.upper, 3)})"


def _along(axis: TimeAxis, times: Any) -> Any:
    return axis.calendar.date_of(times) if axis.is_dated else np.add(times, axis.offset)


def _line(axes: Any, axis: TimeAxis, times: Array, values: Array, last: float, label: str, joined: bool = True) -> None:
    """Dashed past the last report."""
    x, count = _along(axis, times), int(np.count_nonzero(times <= last))
    axes.plot(x[:count], values[:count], "-", color=_BLUE, label=label)
    if count < len(times):
        first = max(count - joined, 0)
        axes.plot(x[first:], values[first:], "--", color=_BLUE, label="forecast")


def _curve(axes: Any, curve: FittedCurve, axis: TimeAxis, last: float) -> None:
    """A count that covers a gap is drawn per usual interval, so that it makes no spike."""
    own, x, widths = curve.observation, _along(axis, curve.times), curve.widths
    look = {
        "linestyle": "none",
        "marker": "o",
        "color": "black",
        "markersize": 4 if len(own.times) < 150 else 2,
        "zorder": 3,
    }
    is_short = np.isin(curve.times, own.times[own.completeness < NEARLY_ALL])
    is_averaged = (widths != 1) & ~is_short & ~np.isnan(curve.observed)
    for chosen, label, more in (
        (~is_short & ~is_averaged, "reports", {}),
        (is_averaged, "reports, averaged\nover their interval", {"marker": "_", "markersize": 8}),
        (is_short, "reports, incomplete", {"markerfacecolor": "white"}),
    ):
        if np.isfinite(values := (curve.observed / widths)[chosen]).any():
            axes.plot(x[chosen], values, label=label, **look | more)
    # Incomplete counts fall away, while the forecast is of complete ones: a line between the two would be no rise.
    last = own.times[-1] if own.incomplete else last
    _line(axes, axis, curve.times, curve.fitted / widths, last, "fit", not own.incomplete)
    for k, part in enumerate([curve.times <= last, curve.times > last] if own.incomplete else [None]):
        for band, alpha, label in ((curve.band, 0.35, "95% for the curve"), (curve.scatter, 0.13, "95% for a report")):
            shade = {"color": _BLUE, "alpha": alpha, "linewidth": 0, "label": None if k else label}
            axes.fill_between(x, *band / widths, where=part, **shade)
    if curve.underlying is not None:
        label = "once complete" if own.incomplete and not (own.weekdays or own.others) else "underlying"
        axes.plot(x, curve.underlying[0] / widths, "-", color=_GREEN, linewidth=1.3, label=label)
        if is_short.any():
            short_times = (curve.times >= curve.times[is_short][0]) & (curve.times <= last)
            axes.fill_between(
                x, *curve.underlying[1:] / widths, where=short_times, color=_GREEN, alpha=0.25, linewidth=0
            )
    span = _SPANS.get(round(own.step * axis.calendar.days, 6)) if axis.is_dated else None  # type: ignore[call-overload]
    per = f", per {span}" if span and own.since is not None and own.trials is None else ""
    axes.set_ylabel(literal(f"{own.column}{', share' * (own.trials is not None)}{per}\n") + typeset(own.expression))


def _earlier(axes: Any, forecast: Forecast, axis: TimeAxis, is_first: bool) -> None:
    x, quantiles = _along(axis, forecast.rows.times), forecast.quantiles / forecast.rows.widths
    label = "backtest, with 95%" if is_first else None
    axes.plot(x, central(quantiles, 0)[0], "-", color=_RED, linewidth=1.2, marker="." * (len(x) < 5), label=label)
    axes.fill_between(x, *central(quantiles, 0.95), color=_RED, alpha=0.15, linewidth=0 if len(x) > 1 else 4)


def _scale(axes: Any, curve: FittedCurve, log: bool) -> None:
    """A band that runs away in the forecast is cut off, so that it does not flatten the data."""
    observed, fitted = (own[np.isfinite(own)] for own in (curve.observed / curve.widths, curve.fitted / curve.widths))
    shown = np.concatenate([observed, fitted])
    top = min(axes.get_ylim()[1], 1.8 * shown.max()) if shown.max() > 0 else None
    if not (log and top):
        axes.set_ylim(-0.02 * top if top and shown.min() >= 0 else None, top)
        return
    least = observed[observed > 0].min(initial=shown.max())
    if observed.min() > 0:
        axes.set_yscale("log")
    else:  # zeros stay in the picture, a little below the least report
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)), linscale=0.4)
    axes.set_ylim(least / 3 if observed.min() > 0 else min(1.5 * observed.min(), -0.15 * least), 4 * shown.max())


def _peak(axes: Any, curve: FittedCurve, axis: TimeAxis) -> None:
    if not (peak := curve.peak) or peak.time.value is None:
        return
    x, label = _along(axis, peak.time.value), f"peak of {short(peak.height.value, 3)},\n{axis.text(peak.time.value)}"
    axes.plot([x], [peak.height.value], "D", color=COLOURS[3], markeredgecolor="black", zorder=4, label=literal(label))


def _reproduction(axes: Any, fit: Fit, axis: TimeAxis, last: float) -> None:
    times, values, lower, upper = np.array([(each.t, each.value, each.lower, each.upper) for each in fit.Rt]).T
    _line(axes, axis, times, values, last, "Rt")
    axes.fill_between(_along(axis, times), lower, upper, color=_BLUE, alpha=0.35, linewidth=0)
    axes.axhline(1, color=GUIDE, linewidth=0.8)
    low, high = min(lower.min(), 1), max(min(upper.max(), 2 * values.max()), 1)
    margin = 0.08 * (high - low) or 0.1
    axes.set_ylim(max(low - margin, 0), high + margin)
    axes.set_ylabel(typeset("R_t, with 95%"))
