"""The laws of forced models, and cycles: as labelled texts, as a table and as a picture."""

import math
from typing import Any

from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.seasonal_parts import Cycle, PulseVaccination
from sirph.views.laws_tables import ClassTable
from sirph.views.style import COLOURS, GUIDE, legend
from sirph.views.terminal import digits_near_one, percent, short

_STABILITY = {True: "yes", False: "no", None: "-"}


def R0_label(laws: Laws) -> str:
    return "R at t = 0" if laws._is_aperiodic else "R0"


def beside_R0(laws: Laws) -> list[tuple[str, str]]:
    if laws.forcing_period is None:
        return []
    mean = laws.R0_mean_rates
    return [
        ("R0 of mean rates", "" if mean is None else short(mean, digits_near_one(mean))),
        ("Forcing period", "" if math.isnan(laws.forcing_period) else f"{laws.forcing_period:.10g}"),
    ]


def in_the_long_run(laws: Laws) -> list[tuple[str, str]]:
    found = [fact for pulse in laws.pulse_vaccination or [] for fact in _critical(pulse)]
    for cycle in laws.cycles or []:
        if cycle.reached and cycle.kind == "endemic":
            turns = round(cycle.period / laws.forcing_period) if laws.forcing_period else 1
            found.append(
                (
                    "Settles on",
                    f"a cycle of period {short(cycle.period)}" + f", or {turns} periods of the forcing" * (turns > 1),
                )
            )
    return found


def _critical(pulse: PulseVaccination) -> list[tuple[str, str]]:
    every, coverage = f"with a pulse every {short(pulse.interval)}", pulse.critical_coverage
    needed = (
        "none is needed" if coverage == 0 else f"{'even 100% fails' if coverage is None else percent(coverage)} {every}"
    )
    interval = f"{short(pulse.critical_interval)} with a coverage of {percent(pulse.coverage)}"
    return [("Critical coverage", needed), ("Critical interval", interval if pulse.critical_interval else "")]


def cycles(laws: Laws) -> ClassTable:
    found = laws.cycles or []
    if not found:
        return ClassTable([], [])
    rows = [[name, *(_range(cycle, name) for cycle in found)] for name in found[0].lowest]
    footer = [
        ["period", *(short(cycle.period) for cycle in found)],
        ["stable", *(_STABILITY[cycle.stable] for cycle in found)],
        ["from this start", *(_STABILITY[cycle.reached] for cycle in found)],
    ]
    return ClassTable(["", *(cycle.kind for cycle in found)], rows, footer)


def _range(cycle: Cycle, name: str) -> str:
    return " to ".join(dict.fromkeys(map(short, (cycle.lowest[name], cycle.highest[name]))))


def has_plane(laws: Laws) -> bool:
    plane = laws._plane
    return bool(plane and (plane.samples is not None or any(cycle.kind == "endemic" for cycle in laws.cycles or [])))


def draw_plane(axes: Any, laws: Laws) -> None:
    assert laws._plane
    for k, (cycle, path) in enumerate(zip(laws.cycles or [], laws._plane.cycles, strict=True)):
        if cycle.kind == "endemic":
            label = f"period {short(cycle.period)}, {'stable' if cycle.stable else 'unstable'}"
            axes.plot(*path, color=COLOURS[1 + k], linestyle="-" if cycle.stable else "--", label=label)
    if laws._plane.samples is not None:
        axes.plot(*laws._plane.samples, ".", color=GUIDE, markersize=3, label="once in each period")
    axes.set(xlabel="susceptible", ylabel="infected", yscale="log")
    legend(axes)
