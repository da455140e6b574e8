"""Compartmental epidemic models and their laws. The names here are public; everything else is internal."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sirph.errors import SirphError, SirphWarning
    from sirph.model.distributions.phase_type import PhaseType
    from sirph.model.model import Model
    from sirph.structure.fractions import approximate
    from sirph.studies.adjust import adjust
    from sirph.studies.analyze.analyze import analyze
    from sirph.studies.bifurcate.bifurcate import bifurcate
    from sirph.studies.control.control import control
    from sirph.studies.convert import convert
    from sirph.studies.fit.fit import fit
    from sirph.studies.from_matrices import from_matrices
    from sirph.studies.load import load, parse
    from sirph.studies.outbreaks.outbreaks import outbreaks
    from sirph.studies.sample.sample import sample
    from sirph.studies.sensitivity.sensitivity import sensitivity
    from sirph.studies.simulate import simulate
    from sirph.studies.sweep import sweep
    from sirph.views.plot import plot
    from sirph.views.report.page import report

# Loaded on first use, so that `import sirph` costs nothing.
_HOMES = {
    "Model": "model.model",
    "PhaseType": "model.distributions.phase_type",
    "SirphError": "errors",
    "SirphWarning": "errors",
    "adjust": "studies.adjust",
    "analyze": "studies.analyze.analyze",
    "approximate": "structure.fractions",
    "bifurcate": "studies.bifurcate.bifurcate",
    "control": "studies.control.control",
    "convert": "studies.convert",
    "fit": "studies.fit.fit",
    "from_matrices": "studies.from_matrices",
    "load": "studies.load",
    "outbreaks": "studies.outbreaks.outbreaks",
    "parse": "studies.load",
    "plot": "views.plot",
    "report": "views.report.page",
    "sample": "studies.sample.sample",
    "sensitivity": "studies.sensitivity.sensitivity",
    "simulate": "studies.simulate",
    "sweep": "studies.sweep",
}
__all__ = [
    "Model",
    "PhaseType",
    "SirphError",
    "SirphWarning",
    "adjust",
    "analyze",
    "approximate",
    "bifurcate",
    "control",
    "convert",
    "fit",
    "from_matrices",
    "load",
    "outbreaks",
    "parse",
    "plot",
    "report",
    "sample",
    "sensitivity",
    "simulate",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sirph' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"sirph.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
