"""Antimony to a Model, by way of the SBML that its own library writes."""

import re
import threading
from dataclasses import replace
from itertools import accumulate

from sirph.errors import Place, SirphError, import_extra
from sirph.formats.sbml.document import open_document
from sirph.formats.sbml.reader import read_sbml
from sirph.formats.source import Source
from sirph.model.model import Model

MAX_CHARACTERS = 1_000_000
MAX_BRACKETS = 100
MAX_OPERATORS = 1000
MAX_SUBMODELS = 500
# Antimony 3 keeps gamma for the gamma function, and nearly every epidemic model has it as a rate.
_GAMMA, _STAND_IN = re.compile(r"\bgamma\b(?!\s*\()"), "gamma__rate"
_MODULE = re.compile(r"\b(?:model|module)\s+\*?\s*(\w+)")
_library = threading.Lock()  # it holds one model for the whole process


def read_antimony(source: Source) -> Model:
    _check_limits(source)
    antimony = import_extra("antimony", "antimony", "Reading Antimony")
    with _library:
        antimony.clearPreviousLoads()
        if antimony.loadAntimonyString(_GAMMA.sub(_STAND_IN, source.text) + "\n") < 0:
            raise _refusal(antimony.getLastError().replace(_STAND_IN, "gamma"), source)
        sbml = antimony.getSBMLString(antimony.getMainModuleName()).replace(_STAND_IN, "gamma")
    *_, as_equations = read_sbml(open_document(sbml, f"{source.name} as SBML"))
    return replace(as_equations, name=source.name)


def _refusal(message: str, source: Source) -> SirphError:
    found = re.match(r"Error in model string, line (\d+): *(.*)", message, re.DOTALL)
    lines = source.text.split("\n")
    line = min(int(found[1]), len(lines)) if found else None
    cause = " ".join((found[2] if found else message).split())[:400]
    return SirphError(f"this is not valid Antimony: {cause}", Place(source.name, line, lines[line - 1] if line else ""))


def _check_limits(source: Source) -> None:
    """The library would open any file that is imported, and would follow any depth."""
    text = source.text
    if len(text) > MAX_CHARACTERS:
        raise SirphError(f"an Antimony model has at most {MAX_CHARACTERS:,} characters", Place(source.name))
    if found := re.search(r'\bimport\b(?=\s*(?:"|/|\\|#|\.\.\.))', text):
        place = Place(source.name, text.count("\n", 0, found.start()) + 1)
        raise SirphError("import is not followed", place, "Paste the other file's model in its place.")
    depth = max(accumulate(1 if mark == "(" else -1 for mark in re.findall("[()]", text)), default=0)
    if depth > MAX_BRACKETS or any(len(re.findall(r"[-+*/^]", line)) > MAX_OPERATORS for line in text.split("\n")):
        cause = f"a line has at most {MAX_OPERATORS:,} operators, in brackets {MAX_BRACKETS} deep"
        raise SirphError(cause, Place(source.name), "Give its parts names.")
    sizes: dict[str, int] = {}
    _, *parts = _MODULE.split(text)
    for name, body in zip(parts[::2], parts[1::2], strict=True):
        sizes[name] = 1 + sum(sizes.get(used, 0) for used in re.findall(r"\b(\w+)\s*\(", body))
        if sizes[name] > MAX_SUBMODELS:
            raise SirphError(f"{name} holds more than {MAX_SUBMODELS} submodels", Place(source.name))
