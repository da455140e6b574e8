"""A model as its text, its diagram, or both diagram and equations."""

from sirph import lazy
from sirph.model.model import Model


def text(model: Model) -> str:
    return str(model)


def figure(model: Model) -> "lazy.figure.Figure":
    from sirph.views.diagram.drawing import diagram

    return diagram(model)


def html(model: Model) -> str:
    from sirph.views.report.notebook import model_html

    return model_html(model)
