"""R0 from period to period: a list where they are few, and otherwise a curve."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sirph.model.calendar import Calendar
from sirph.studies.analyze.parts import Period
from sirph.views.dates import time_axis
from sirph.views.style import GUIDE, typeset
from sirph.views.terminal import short

MOST_LISTED = 20
_BARS = "▁▂▃▄▅▆▇█"
_BARS_IN_A_LINE = 40


def periods_text(periods: Sequence[Period], calendar: Calendar) -> str:
    def when(time: float) -> str:
        return calendar.text(time) if calendar.start is not None else f"t\u00a0=\u00a0{time:g}"

    times, values = _curve(periods)
    if len(periods) <= MOST_LISTED or np.isnan(values).any():
        listed = [f"{short(period.R0, 3)}\u00a0from\u00a0{when(period.from_)}" for period in periods[:MOST_LISTED]]
        return ", ".join(listed + ["…"] * (len(periods) > MOST_LISTED))
    low, high = values.argmin(), values.argmax()
    # Each bar is the mean over an equal share of the time.
    edges = np.linspace(0, times[-1], _BARS_IN_A_LINE + 1)
    means = np.diff(np.interp(edges, times, np.r_[0, np.cumsum(values[:-1] * np.diff(times))])) / np.diff(edges)
    heights = np.interp(means, values[[low, high]], [0, len(_BARS) - 1]).round().astype(int)
    return (
        f"{''.join(_BARS[height] for height in heights)} from {when(0)} to {when(times[-1])}: "
        f"highest {short(values[high], 3)} ({when(times[high])}), lowest {short(values[low], 3)} ({when(times[low])}), "
        f"and {short(values[-1], 3)} at the end"
    )


def draw_periods(axes: Any, periods: Sequence[Period], calendar: Calendar) -> None:
    times, values = _curve(periods)
    axes.step(times, values, where="post", linewidth=1)
    axes.axhline(1, color=GUIDE, linestyle=":")
    axes.set(ylabel=typeset("R0 at the rates of the time"), xlim=(0, times[-1]), ylim=(0, None))
    time_axis(axes, calendar)


def _curve(periods: Sequence[Period]) -> Any:
    return np.array([(period.from_, period.R0) for period in periods], dtype=float).reshape(-1, 2).T
