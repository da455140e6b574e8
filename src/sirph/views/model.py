"""A model as text."""

from sirph.model.model import Model


def text(model: Model) -> str:
    return str(model)
