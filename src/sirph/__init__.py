"""Compartmental epidemic models and their laws. The names here are public; everything else is internal."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sirph.errors import SirphError, SirphWarning
    from sirph.model.laws.phase_type import PhaseType
    from sirph.model.model import Model
    from sirph.structure.fractions import approximate
    from sirph.studies.adjust import adjust
    from sirph.studies.analysis.analyze import analyze
    from sirph.studies.bifurcation.bifurcate import bifurcate
    from sirph.studies.chance.outbreaks import outbreaks
    from sirph.studies.chance.sample import sample
    from sirph.studies.fitting.fit import fit
    from sirph.studies.from_matrices import from_matrices
    from sirph.studies.planning.control import control
    from sirph.studies.reading import load, parse
    from sirph.studies.saving import convert
    from sirph.studies.sensitivities.sensitivity import sensitivity
    from sirph.studies.simulate import simulate
    from sirph.studies.sweeps.sweep import sweep
    from sirph.views.plot import plot
    from sirph.views.report.page import report

# Loaded on first use, so that `import sirph` costs nothing.
_HOMES = {
    "Model": "model.model",
    "PhaseType": "model.laws.phase_type",
    "SirphError": "errors",
    "SirphWarning": "errors",
    "adjust": "studies.adjust",
    "analyze": "studies.analysis.analyze",
    "approximate": "structure.fractions",
    "bifurcate": "studies.bifurcation.bifurcate",
    "control": "studies.planning.control",
    "convert": "studies.saving",
    "fit": "studies.fitting.fit",
    "from_matrices": "studies.from_matrices",
    "load": "studies.reading",
    "outbreaks": "studies.chance.outbreaks",
    "parse": "studies.reading",
    "plot": "views.plot",
    "report": "views.report.page",
    "sample": "studies.chance.sample",
    "sensitivity": "studies.sensitivities.sensitivity",
    "simulate": "studies.simulate",
    "sweep": "studies.sweeps.sweep",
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
