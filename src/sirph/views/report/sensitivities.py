"""Which parameters matter."""

from typing import Any

from sirph.errors import SirphError
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.setting import Setting
from sirph.studies.sensitivity.sensitivity import sensitivity
from sirph.views.report.blocks import Block, Inline, Notes, Paragraph, Tabular
from sirph.views.report.matrices import in_order, labelled
from sirph.views.report.pictures import plot
from sirph.views.sensitivity import draw_tornado, signed
from sirph.views.style import typeset

_MOST_GROUPS, _UNSEEN = 24, 1e-3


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
    # The page has said already that the model is open.
    remarks = [note for note in found.notes if "of a final size" not in note]
    notes: list[Block] = [Notes(remarks)] if remarks else []
    if not any(value for own in known.values() for value in own.values()):
        return notes
    telling = {output: {name: value for name, value in own.items() if value} for output, own in known.items()}
    title = next(
        (output for output, own in telling.items() if len(own) > 1), max(known, key=lambda output: len(telling[output]))
    )

    def draw(axes: Any) -> None:
        largest = max(map(abs, telling[title].values()), default=0)
        draw_tornado(axes, {name: value for name, value in telling[title].items() if abs(value) > _UNSEEN * largest})
        axes.set(xlabel=typeset(f"elasticity of {title}".replace("R₀", "R0")), ylabel="parameter")

    names = sorted(known[title], key=lambda name: [-round(abs(own[name] or 0), 12) for own in known.values()])
    idle = [name for name in names if all(own[name] == 0 for own in known.values())]
    names = [name for name in names if name not in idle]
    rows: list[list[Inline]] = [[labelled(name), *(signed(own[name]) for own in known.values())] for name in names]
    return [
        Paragraph("An elasticity is the percent that a result changes for 1% more of a parameter."),
        *plot(f"The elasticities of {title}", draw),
        Tabular(["parameter", *known], rows),
        *[Paragraph("The elasticities to ", *in_order(idle), " are 0.")] * bool(idle),
        *notes,
    ]
