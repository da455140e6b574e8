"""Which parameters matter."""

from typing import Any

from sirph.errors import SirphError
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.setting import Setting
from sirph.studies.sensitivity.sensitivity import sensitivity
from sirph.views.report.blocks import Block, Inline, Notes, Paragraph, Tabular
from sirph.views.report.matrices import labelled
from sirph.views.report.pictures import plot
from sirph.views.sensitivity import draw_tornado, signed

_MOST_GROUPS = 24


def sensitivities(laws: Laws) -> list[Block]:
    """Elasticities are those of the model itself, so an approximation has none."""
    setting = Setting(laws)
    if not setting.has_values or not laws.compartments.infected or laws.approximation not in (None, "scaled"):
        return []
    if len(setting.groups) > _MOST_GROUPS:
        return [Notes([f"Past {_MOST_GROUPS} groups the elasticities take long. sirph sensitivity gives them."])]
    try:
        found = sensitivity(setting.model)
    except SirphError as error:
        return [Notes([f"There are no elasticities, since {error.cause}."])]
    known = {output.replace("R0", "R₀"): own for output, own in found.elasticities.items() if own}
    if not known:
        return []
    telling = {output: {name: value for name, value in own.items() if value} for output, own in known.items()}
    title = next((output for output, own in telling.items() if len(own) > 1), next(iter(known)))

    def draw(axes: Any) -> None:
        draw_tornado(axes, telling[title])
        axes.set(xlabel=f"elasticity of {title}", ylabel="parameter")

    names = sorted(known[title], key=lambda name: [-round(abs(own[name] or 0), 12) for own in known.values()])
    rows: list[list[Inline]] = [[labelled(name), *(signed(own[name]) for own in known.values())] for name in names]
    return [
        Paragraph("An elasticity is the percent that a result changes for 1% more of a parameter."),
        *plot(f"The elasticities of {title}", draw),
        Tabular(["parameter", *known], rows),
        *[Notes(found.notes)] * bool(found.notes),
    ]
