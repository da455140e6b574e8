"""The sizes of outbreaks, as text and as a histogram."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirph import lazy
from sirph.views.style import COLOURS, new_figure
from sirph.views.terminal import note_lines, paragraphs, percent, row, short, table

_BINS = 100
_LEVELS = ("0.05", "0.5", "0.95")
_METHODS = {"generations": "exact, by generations", "exact": "exact, event by event", "leap": "by leaps"}


def text(model: str, account: Mapping[str, Any]) -> str:
    head = f"{model}: {account['runs']:,} outbreaks, {_METHODS[account['method']]}, seed {account['seed']}"
    facts = row(
        "Minor outbreaks", f"{percent(account['minor_share'])}, with at most {account['minor_limit']:,} infections"
    )
    if account["deterministic"] is not None:
        facts += row("Deterministic size", f"{short(account['deterministic'])} infections")
    spreads = {"Infections": account["infections"], "  if major": account["minor_share"] and account["major"]}
    spreads |= {f"Final {name}": spread for name, spread in account["final"].items() if "[" not in name}
    spreads |= {f"Infections[{name}]": spread for name, spread in account["groups"].items()}
    spreads |= {f"Final {name}": spread for name, spread in account["final"].items()}
    header = ["", "mean", "sd", *(percent(float(level)) for level in _LEVELS)]
    rows = [[name, *map(short, (s.mean, s.sd, *map(s.quantiles.get, _LEVELS)))] for name, s in spreads.items() if s]
    return paragraphs([head], facts, table([header, *rows]), note_lines(account["notes"]))


def figure(result: "lazy.xarray.Dataset") -> "lazy.figure.Figure":
    about = result.attrs
    return histogram(about["model"], result["infections"].to_numpy(), about["minor_limit"], about.get("deterministic"))


def histogram(title: str, sizes: NDArray[Any], minor_limit: int, deterministic: float | None) -> "lazy.figure.Figure":
    """Where the two kinds lie far apart, each has a panel: on one axis they would be two spikes."""
    minor, major = sizes[sizes <= minor_limit], sizes[sizes > minor_limit]
    apart = bool(len(minor) and len(major)) and major.min() - minor.max() > sizes.max() / 2
    drawing, panels = new_figure(f"{title}: {len(sizes):,} outbreaks", columns=1 + apart)
    kinds = ((minor, "minor", panels[0], COLOURS[0]), (major, "major", panels[-1], COLOURS[1]))
    for part, kind, axes, colour in kinds:
        if len(part):
            label = f"{kind}: {percent(len(part) / len(sizes))}"
            counts, edges = np.histogram(part, _edges(part if apart else sizes))
            below = 0 if apart or kind == "minor" else np.histogram(minor, edges)[0]
            axes.bar(
                edges[:-1],
                counts / len(sizes),
                np.diff(edges),
                below / len(sizes),
                align="edge",
                color=colour,
                label=label,
            )
    if deterministic is not None:
        panels[-1].axvline(deterministic, color="black", linestyle="--", label=f"deterministic: {short(deterministic)}")
    for axes in panels:
        axes.set(xlabel="infections", ylabel="share of all outbreaks", ylim=(0, 1.05 * axes.dataLim.y1))
        axes.locator_params(axis="x", nbins=5, integer=True)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
    return drawing


def _edges(sizes: NDArray[Any]) -> NDArray[np.float64]:
    """Each bin holds equally many whole numbers."""
    step = int(np.ptp(sizes)) // min(_BINS, 10 + len(sizes) // 20) + 1
    return np.arange(sizes.min(), sizes.max() + step + 1, step) - 0.5
