"""The laws as a picture: the curves with their limits marked, and the attack rates or the phase portrait."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sirph.algebra.axes import axes_of
from sirph.arrays import Array
from sirph.errors import SirphError
from sirph.model.calendar import Calendar
from sirph.studies.analyze.curves import SHOWN_SEED, curves
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.setting import Setting
from sirph.views import seasons
from sirph.views.dates import time_axis
from sirph.views.heat_maps import draw_cells
from sirph.views.periods import MOST_LISTED, draw_periods
from sirph.views.style import COLOURS, GUIDE, legend, literal, new_figure, typeset
from sirph.views.terminal import short
from sirph.views.trajectories import groups_added

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 20


def picture(laws: Laws) -> "Figure":
    course = curves(laws)
    if course is None:
        raise SirphError(f"{laws.model} cannot be drawn while a name has no value", mend=laws.notes[0])
    has_portrait = Setting(laws).has_portrait
    title = laws.model + ("" if laws.R0.value is None else f": {seasons.R0_label(laws)} = {short(laws.R0.value)}")
    has_curve = len(laws.periods or []) > MOST_LISTED
    figure, panels = new_figure(
        title, rows=1 + (has_portrait or seasons.has_plane(laws) or bool(laws.classes or laws.groups)) + has_curve
    )
    if has_curve:
        draw_periods(panels[-1], laws.periods or [], Setting(laws).model.calendar)
    draw_curves(panels[0], laws, *course)
    if seasons.has_plane(laws):
        seasons.draw_plane(panels[1], laws)
    elif has_portrait:
        from sirph.views.portrait import draw_portrait

        draw_portrait(panels[1], laws)
    elif laws.classes or laws.groups:
        draw_attack_rates(panels[1], laws)
    return figure


def draw_curves(axes: Any, laws: Laws, times: Array, columns: dict[str, Array], among: Sequence[str] = ()) -> None:
    """The curves keep the colours that they have in a picture of all the classes `among` which they are."""
    ends = Setting(laws).limits
    limits = groups_added({name: np.array(ends.get(name), dtype=float) for name in columns})
    drawn = groups_added(columns)
    for name in among or drawn:
        if (column := drawn.get(name)) is None:
            axes.plot([], [])
            continue
        [line] = axes.plot(times, column, label=typeset(name))
        if limits[name] > 0:
            axes.plot(times[-1], limits[name], "<", color=line.get_color(), clip_on=False)
        if (peak := (laws.peaks or {}).get(name)) and peak.time and peak.time <= times[-1]:
            axes.plot(peak.time, peak.value, "o", color=line.get_color(), markersize=4)
    if any(limit > 0 for limit in limits.values()):
        axes.plot([], [], "<", color=GUIDE, label="final size" if laws.final else "equilibrium")
    for period in laws.periods[1:] if laws.periods and len(laws.periods) <= MOST_LISTED else ():
        axes.axvline(period.from_, color=GUIDE, linewidth=0.5, linestyle=":")
    axes.set(ylabel="fraction" if laws.approximation else "amount", xlim=(0, times[-1]))
    time_axis(axes, Setting(laws).model.calendar if Setting(laws).is_seeded else Calendar(), time_label(laws))
    if limits_of_log := _logarithmic_range(columns):
        axes.set(yscale="log", ylim=limits_of_log)
    legend(axes)


def _logarithmic_range(columns: dict[str, Array]) -> tuple[float, float] | None:
    """Where one class would flatten all the others."""
    highest = sorted(np.nanmax(column) for column in groups_added(columns).values())
    return (1e-5 * highest[-2], 2 * highest[-1]) if len(highest) > 1 and 0 < highest[-2] < 0.02 * highest[-1] else None


def dwarfed_infected(laws: Laws, columns: dict[str, Array]) -> dict[str, Array]:
    """Their curves, if they would lie along the axis among those of the other classes."""
    infected = {name: x for name, x in columns.items() if name.partition("[")[0] in laws.compartments.infected}
    if not infected or _logarithmic_range(columns):
        return {}
    own, whole = (max(map(np.nanmax, groups_added(curves).values())) for curves in (infected, columns))
    return infected if 0 < own < 0.08 * whole else {}


def time_label(laws: Laws) -> str:
    return "time" if Setting(laws).is_seeded else f"time, from a seed of {short(SHOWN_SEED)} of the population"


def draw_attack_rates(axes: Any, laws: Laws) -> None:
    if len(crossed := axes_of(Setting(laws).groups)) > 1 or not laws.classes:
        values, label = [part.share_of_transmission for part in (laws.groups or {}).values()], "share of transmission"
        if len(laws.classes or {}) == len(Setting(laws).groups):
            values, label = [part.attack_rate or 0 for part in (laws.classes or {}).values()], "attack rate"
        if values:
            draw_cells(axes, crossed, 100 * np.array(values), f"{label} (%)")
            return
    classes = laws.classes or {}
    is_one_compartment = len({name.partition("[")[0] for name in classes}) == 1
    names = [name.partition("[")[2][:-1] if is_one_compartment else name for name in classes]
    axes.bar(range(len(names)), [100 * (part.attack_rate or 0) for part in classes.values()], color=COLOURS[0])
    step = 1 + (len(names) - 1) // _MOST_LABELS
    is_crowded = sum(map(len, names[::step])) > 50
    axes.set_xticks(range(0, len(names), step), map(literal, names[::step]), rotation=60 * is_crowded)
    axes.set(xlabel="group" if is_one_compartment else "susceptible class", ylabel="attack rate (%)", ylim=(0, 100))
    axes.grid(False, axis="x")
    axes.set_axisbelow(True)
