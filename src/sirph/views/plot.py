"""One call that draws any result."""

import importlib
from typing import TYPE_CHECKING, Any

from sirph.errors import SirphError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(result: Any) -> "Figure":
    """The diagram of a model, or the picture of a verb's result, as a Matplotlib figure."""
    view = getattr(result, "_view", None) or getattr(result, "attrs", {}).get("study")
    if not (isinstance(view, str) and view.isidentifier()):
        mend = "Give a model, or the result of a verb, such as sirph.simulate or sirph.analyze."
        raise SirphError(f"a {type(result).__name__} cannot be drawn", mend=mend)
    return importlib.import_module(f"sirph.views.{view}").figure(result)
