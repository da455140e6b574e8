"""What a reader of models is given, and which reader a text goes to."""

import importlib
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import PurePath

from sirph.algebra.expr import symbol
from sirph.errors import Place
from sirph.formats.sir.reader import Resolve
from sirph.model.model import Model
from sirph.model.parts import Definition


@dataclass(frozen=True)
class Source:
    """`system` picks one of a paper's systems, from 1. `groups` are for an indexed family."""

    text: str
    name: str
    resolve: Resolve
    system: int | None = None
    groups: tuple[str, ...] = ()


@dataclass(frozen=True)
class Format:
    """`reader` is a function in this package, loaded when needed. `signs` is found in its texts, comments aside."""

    reader: str
    endings: str
    signs: str
    has_options: bool = False
    """Whether it heeds a source's `system` and `groups`."""

    @property
    def read(self) -> Callable[[Source], Model]:
        module, _, function = self.reader.rpartition(".")
        return getattr(importlib.import_module(f"sirph.formats.{module}"), function)

    def names(self, source: Source) -> bool:
        return PurePath(source.name).suffix.lower() in self.endings.split()

    def shows_in(self, source: Source) -> bool:
        return re.search(self.signs, re.sub(r"(?m)^[ \t]*#.*", "", source.text), re.MULTILINE) is not None


LATEX = Format(
    "latex.reader.read_latex",
    ".tex .md .markdown .rmd .qmd .rst",
    r"\\(begin *\{|[dt]?frac|dot|input|documentclass|over\b|partial|\[|\()|\$[^$]{0,500}="
    r"|(['’]|dt)[^=\n]{0,20}=.{0,200}\\[a-z]",
    has_options=True,
)
ANTIMONY = Format(
    "antimony.read_antimony", ".ant .antimony", r"[-=]>[^;\n>]{0,200};|^[ \t]*model +\*?\w+ *(\([\w, ]*\))? *$"
)
FOREIGN_CODE = {
    "a PEtab problem": r"^(format_version|parameter_file|problems) *:",
    "R code for deSolve": r"\bdeSolve\b|\blsoda *\(|\bwith *\( *as\.list|<- *function *\( *(t|time|times) *,",
    "Python code for SciPy": r"\b(solve_ivp|odeint)\b|^(import|from) +(numpy|scipy)|^def \w+\(",
    "Julia code": r"\bODEProblem\b|@(ode_def|reaction_network|mtkmodel)|^function \w+!\(",
    "MATLAB code": r"\bode(45|23s?|15s)\b|^function +[\[\w].{0,200}= *\w+\(",
    "Stan code": r"^ *(functions|transformed parameters) *\{",
}
FORMATS = (
    Format("petri.read_petri", ".json .ipynb", r'\A\s*\{\s*"'),
    Format("odin.reader.read_odin", ".r .odin", r"^[ \t]*(deriv|update) *\(.{1,200}\)\s*(<-|=)", has_options=True),
    ANTIMONY,
    LATEX,
    Format("foreign.refuse_foreign", ".r .py .jl .m .stan .yaml .yml", "|".join(FOREIGN_CODE.values())),
)


OPEN_NAMES = {"N": "N_value", "pi": "π"}
"""The language gives these two a meaning unless they are defined, so as parameters they wait under another name."""


def kept_open(model: Model, parameters: Collection[str]) -> Model:
    """Parameters with no value stay so."""
    unset = (model.used & {*parameters}) - {*model.defined, *model.compartments}
    added = (Definition(name, symbol(OPEN_NAMES[name]), Place(model.name)) for name in OPEN_NAMES if name in unset)
    return replace(model, definitions=(*model.definitions, *added))
