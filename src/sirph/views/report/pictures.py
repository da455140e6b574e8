"""The pictures of a page. One that cannot be drawn gives way to the reason."""

import re
from collections.abc import Callable
from typing import Any

from sirph.errors import SirphError
from sirph.model.model import Model
from sirph.studies.analyze.curves import curves
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.setting import Setting
from sirph.views.diagram.drawing import diagram
from sirph.views.laws_picture import draw_attack_rates, draw_curves, dwarfed_infected
from sirph.views.periods import MOST_LISTED, draw_periods
from sirph.views.portrait import draw_portrait
from sirph.views.report.blocks import Block, Notes, Paragraph, Picture
from sirph.views.report.matrices import MAX_PRINTED, K
from sirph.views.seasons import draw_plane, has_plane
from sirph.views.style import COLOUR_MAP, literal, new_figure, own_look, typeset
from sirph.views.svg import svg_text
from sirph.views.trajectories import groups_added

_PHONE_INCHES, _PAGE_INCHES = 5.5, 13
_MOST_TICKS, _BESIDE = 10, 22
_LAYOUTS = ((7.0, 3.9, 80), (4.2, 3.3, 54))
"""For a desk and for a phone: the width and height in inches, and the letters in a line of the legend."""


def flow_diagram(model: Model, *, for_phones: bool = True) -> list[Block]:
    try:
        wide = diagram(model)
    except SirphError as error:
        return _reason(error)
    description = f"Flow diagram of {model.name}"
    upright = diagram(model, upright=True) if for_phones and wide.get_figwidth() > _PHONE_INCHES else wide
    is_narrower = upright.get_figwidth() < wide.get_figwidth()
    narrow = svg_text(upright, description) if is_narrower else ""
    return [Picture(svg_text(wide, description), narrow, scrolls=wide.get_figwidth() > _PAGE_INCHES)]


def course(laws: Laws) -> list[Block]:
    found = curves(laws)
    if not found:
        return []
    times, columns = found
    blocks = plot("Each class over time", lambda axes: draw_curves(axes, laws, times, columns))
    if infected := dwarfed_infected(laws, columns):
        blocks.append(Paragraph("The infected classes, on a scale of their own:"))
        among = list(groups_added(columns)) if groups_added(infected).keys() <= groups_added(columns).keys() else []
        blocks += plot("The infected classes over time", lambda axes: draw_curves(axes, laws, times, infected, among))
    return blocks


def periods(laws: Laws) -> list[Block]:
    found, calendar = laws.periods or [], Setting(laws).model.calendar
    return plot("R0 by period", lambda axes: draw_periods(axes, found, calendar)) if len(found) > MOST_LISTED else []


def portrait(laws: Laws) -> list[Block]:
    return plot("The phase portrait", lambda axes: draw_portrait(axes, laws)) if Setting(laws).has_portrait else []


def cycles(laws: Laws) -> list[Block]:
    return plot("The cycles", lambda axes: draw_plane(axes, laws)) if has_plane(laws) else []


def attack_rates(laws: Laws) -> list[Block]:
    if laws.groups and not laws.classes:
        return plot("Each group's share of transmission", lambda axes: draw_attack_rates(axes, laws))
    is_drawn = laws.classes and all(part.attack_rate is not None for part in laws.classes.values())
    return plot("The attack rate of each group", lambda axes: draw_attack_rates(axes, laws)) if is_drawn else []


def next_generation(laws: Laws) -> list[Block]:
    """For a matrix that is too large to print."""
    found = laws.matrices
    if found is None or found.K is None or len(found.K) <= MAX_PRINTED:
        return []
    is_one_class = len({name.partition("[")[0] for name in found.receiving}) == 1
    names = [literal(name.partition("[")[2][:-1]) if is_one_class else typeset(name) for name in found.receiving]
    ticks = range(0, len(names), 1 + (len(names) - 1) // _MOST_TICKS)

    def draw(axes: Any) -> None:
        image = axes.imshow(found.K, cmap=COLOUR_MAP, interpolation="none", vmin=0)
        axes.figure.colorbar(image, label="cases per case")
        axes.set_xticks(ticks, [names[k] for k in ticks], rotation=90)
        axes.set_yticks(ticks, [names[k] for k in ticks])
        axes.set(xlabel="new case", ylabel="infector")
        axes.grid(visible=False)

    return [Paragraph("The next-generation matrix ", K, " is"), *plot("The next-generation matrix", draw)]


@own_look()
def plot(description: str, draw: Callable[[Any], None]) -> list[Block]:
    """Drawn once, and laid out twice. The axes keep their size, and the picture grows to hold the words."""
    figure, [axes] = new_figure("")
    try:
        draw(axes)
    except SirphError as error:
        return _reason(error)
    figure.set_layout_engine("none")
    names = [text.get_text() for text in axes.get_legend().get_texts()] if axes.get_legend() else []
    longest = max(map(len, names), default=0)
    versions: list[str] = []
    for width, height, letters in _LAYOUTS:
        if longest > _BESIDE or len(names) > 12 or (names and versions):
            columns = max(1, letters // (longest + 8))
            axes.legend(loc="upper center", bbox_to_anchor=(0.45, -0.2), ncols=columns, frameon=False)
        ticks = [re.sub(r"\\mathdefault|[${}]", "", label.get_text()) for label in axes.get_xticklabels()]
        if not names and sum(len(tick) + 1 for tick in ticks) > 0.8 * letters:
            axes.tick_params(axis="x", labelrotation=90)
        figure.set_size_inches(width, height)
        versions.append(svg_text(figure, description, fitted=True))
    return [Picture(versions[0], versions[1])]


def _reason(error: SirphError) -> list[Block]:
    return [Notes([f"There is no picture, since {error.cause}."])]
