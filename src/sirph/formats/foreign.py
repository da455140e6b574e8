"""Sources that are known by sight and are not read: each is refused by name, with the shortest way in."""

import re
from typing import NoReturn

from sirph.errors import Place, SirphError
from sirph.formats.source import FOREIGN_CODE, Source

_RETYPE = "sirph never runs code. Copy its equations into a .sir file, one a line, as in dS/dt = -beta*S*I."
_MENDS = {
    "a PEtab problem": "Give sirph the SBML file that it names, and its table of parameters with --values.",
    "R code for deSolve": f"{_RETYPE} A file of odin's deriv(S) <- … is read as it is.",
}


def refuse_documents(data: bytes, name: str) -> None:
    """Those that are not text."""
    kinds = {"a PDF": data.startswith(b"%PDF-"), "a Word document": data[:2] == b"PK" and b"word/" in data[:4000]}
    for kind in filter(kinds.get, kinds):
        mend = "Give the paper's .tex source, which arXiv offers, or paste its equations as LaTeX into a .tex file."
        raise SirphError(f"this is {kind}, which is not read", Place(name), mend)


def refuse_foreign(source: Source) -> NoReturn:
    for kind, signs in FOREIGN_CODE.items():
        if found := re.search(signs, source.text, re.MULTILINE):
            place = Place(source.name, source.text.count("\n", 0, found.start()) + 1)
            raise SirphError(f"this is {kind}, which is not read", place, _MENDS.get(kind, _RETYPE))
    raise SirphError("this is a program, which is not read", Place(source.name), _RETYPE)
