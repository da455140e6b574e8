"""What a reader of models is given, and which reader a text goes to."""

import importlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePath

from sirph.formats.sir.reader import Resolve
from sirph.model.model import Model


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
    r"|(['’]|dt)[^=\n]{0,20}=.*\\[a-z]",
)
FORMATS = (LATEX,)
