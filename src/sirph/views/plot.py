"""One call that draws any result."""

import importlib
from typing import Any

from sirph.errors import SirphError
from sirph.lazy import figure
from sirph.views.style import own_look


def plot(result: Any) -> "figure.Figure":
    """The diagram of a model, or the picture of a verb's result, as a Matplotlib figure.

    Args:
        result: A model, or what a verb such as `simulate`, `analyze` or `sweep` returned.
    """
    view = getattr(result, "_view", None) or getattr(result, "attrs", {}).get("study")
    if not (isinstance(view, str) and view.isidentifier()):
        mend = "Give a model, or the result of a verb, such as sirph.simulate or sirph.analyze."
        raise SirphError(f"a {type(result).__name__} cannot be drawn", mend=mend)
    with own_look():
        return importlib.import_module(f"sirph.views.{view}").figure(result)
