"""Heavy libraries, imported at their first use.

A quoted annotation such as "xarray.Dataset" then costs a cold start nothing, and `typing.get_type_hints` resolves it.
"""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["figure", "pandas", "xarray"]


class _LazyModule:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(importlib.import_module(self._name), attribute)


if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib import figure
else:
    figure, pandas, xarray = map(_LazyModule, ("matplotlib.figure", "pandas", "xarray"))
