"""A model as its text, its diagram, or both diagram and equations."""

from typing import TYPE_CHECKING

from sirph.model.model import Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def text(model: Model) -> str:
    return str(model)


def figure(model: Model) -> "Figure":
    from sirph.views.diagram.drawing import diagram

    return diagram(model)


def html(model: Model) -> str:
    from sirph.views.report.notebook import model_html

    return model_html(model)
