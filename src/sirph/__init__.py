"""Compartmental epidemic models and their laws. The names in `__init__.pyi` are public; everything else is internal."""

import importlib
import re

# Each name is loaded at its first use, so that `import sirph` costs nothing.
with open(f"{__path__[0]}/__init__.pyi", encoding="utf-8") as _stub:
    _HOMES = {name: home for home, name in re.findall(r"^from (\S+) import (\w+) as", _stub.read(), re.MULTILINE)}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("sirph")
    if name not in _HOMES:
        raise AttributeError(f"module 'sirph' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
