"""Lets models and results show themselves, while the code that draws them stays in the views."""

import html
import importlib
from typing import Any, ClassVar


class Shown:
    """`_view` names a module of `sirph.views` with `text(value)`, `figure(value)` and perhaps `html(value)`."""

    _view: ClassVar[str]

    def _module(self) -> Any:
        return importlib.import_module(f"sirph.views.{self._view}")

    def __repr__(self) -> str:
        return importlib.import_module("sirph.views.printable").printable(self._module().text(self))

    def _repr_html_(self) -> str:
        view = self._module()
        return view.html(self) if hasattr(view, "html") else f"<pre>{html.escape(view.text(self))}</pre>"
