"""XML text to a libSBML document. Expat looks first, so that libSBML sees nothing broken, huge or external."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.parsers import expat

from sirph.errors import Place, SirphError, import_extra

MAX_BYTES = 20_000_000
MAX_NESTING = 300
MAX_OPERANDS = 2000
MAX_ELEMENTS = 500_000
_PACKAGE = re.compile(r"https?://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version")
_ONLY_FOR_SHOW = ("layout", "render", "groups")
_DRAWING = re.compile(
    r"https?://(projects\.eml\.org/bcb/sbml/|www\.sbml\.org/sbml/level3/version\d+/(layout|render|groups)/)"
)
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
# Faults of notes, annotations, drawings and labels, which published files are full of, change no number.
_HARMLESS = {*range(10307, 10310), *range(10401, 10405), *range(10801, 10805), *range(99401, 99408)}
# Nor do empty lists, lists out of order, or flags that are left out and that nothing here depends on.
_HARMLESS |= {20202, 20203, 20409, 21102, 21103, 21122, 21123}
_NEEDLESS = re.compile(r"'(layout|render)(_L2)?'|attribute '(fast|reversible|constant|persistent)' is missing")
_FIRST_PACKAGE_ERROR = 1_000_000


@dataclass(frozen=True)
class Document:
    """`model` is libSBML's; `root` owns it. `tags` are the names of all the file's elements."""

    file: str
    root: Any
    model: Any
    tags: frozenset[str]

    def place(self, element: Any) -> Place:
        return Place(self.file, element.getLine() or None)


def is_xml(text: str) -> bool:
    return re.match(r"\s*<", text) is not None


def open_document(text: str, file: str, resolve: Callable[[str], Path] | None = None) -> Document:
    """Submodels are flattened. `resolve` finds the files that they come from."""
    document = read_document(text, file)
    if document.root.getPlugin("comp") is None:
        return document
    from sirph.formats.sbml.submodels import flattened

    return flattened(document, resolve)


def read_document(text: str, file: str) -> Document:
    # The text is decoded already, whatever its declaration says.
    declared = _DECLARATION.match(text)
    rest = "\n" * declared[0].count("\n") + text[declared.end() :] if declared else text
    text = '<?xml version="1.0" encoding="UTF-8"?>' + rest
    text, tags = _Scan(file).run(text)
    root = import_extra("libsbml", "sbml", "Reading SBML").readSBMLFromString(text)
    for error in map(root.getError, range(root.getNumErrors())):
        is_harmless = error.getErrorId() in _HARMLESS or error.getErrorId() >= _FIRST_PACKAGE_ERROR
        if (error.isError() or error.isFatal()) and not is_harmless and not _NEEDLESS.search(error.getMessage()):
            detail = " ".join(error.getMessage().strip().split("\n")[-1].split())
            cause = f"this is not valid SBML: {error.getShortMessage()}"
            raise SirphError(cause, Place(file, error.getLine() or None), detail[:400])
    if root.getModel() is None:
        raise SirphError("this SBML file holds no model", Place(file))
    return Document(file, root, root.getModel(), tags)


@dataclass(slots=True)
class _Element:
    tag: str
    children: int = 0
    longest_inner: int = 0


class _Scan:
    def __init__(self, file: str) -> None:
        self._file, self._parser = file, expat.ParserCreate(namespace_separator=" ")
        self._tags: set[str] = set()
        self._open: list[_Element] = []
        self._count = 0
        self._cuts: list[int] = []  # where each drawing begins and ends, in turn
        self._drawing_depth: int | None = None

    def run(self, text: str) -> tuple[str, frozenset[str]]:
        """The text without its drawings, whose faults libSBML would hold against the model, and its tags."""
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.StartDoctypeDeclHandler = self._doctype
        try:
            self._parser.Parse(data := text.encode(errors="replace"), True)
        except expat.ExpatError as error:
            line = ["", *text.split("\n"), ""][error.lineno] if error.lineno > 1 else ""
            place = Place(self._file, error.lineno, line, (error.offset, error.offset + 1) if line else None)
            mend = "If the file was cut short, fetch it again." if self._open else ""
            raise SirphError(f"the XML is broken: {expat.ErrorString(error.code)}", place, mend) from None
        pieces = (data[a:b] for a, b in pairwise([0, *self._cuts, len(data)]))
        kept = (b"\n" * piece.count(b"\n") if k % 2 else piece for k, piece in enumerate(pieces))
        return b"".join(kept).decode(), frozenset(self._tags)

    def _end_cut(self) -> None:
        """At the first tag after a drawing."""
        if len(self._cuts) % 2 and self._drawing_depth is None:
            self._cuts.append(self._parser.CurrentByteIndex)

    def _refusal(self, cause: str, mend: str = "") -> SirphError:
        return SirphError(cause, Place(self._file, self._parser.CurrentLineNumber), mend)

    def _doctype(self, name: str, *_: Any) -> None:
        if name.lower() == "html":
            raise self._refusal("this is a web page, not an SBML file", "Download the model's own .xml file.")
        raise self._refusal("a DOCTYPE is not read, nor any entity that it declares", "Remove it: SBML needs none.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        if not self._open:
            self._check_root(tag, attributes)
        else:
            self._open[-1].children += 1
        self._check_limits()
        self._end_cut()
        if self._open and self._drawing_depth is None and _DRAWING.match(name):
            self._cuts.append(self._parser.CurrentByteIndex)
            self._drawing_depth = len(self._open)
        for used in (name, *(key for key, value in attributes.items() if value != "false" or self._open)):
            is_annotated = any(outer.tag == "annotation" for outer in self._open) if "/level3/" in used else True
            if not is_annotated and (found := _PACKAGE.match(used)) and found[1] not in (*_ONLY_FOR_SHOW, "comp"):
                raise self._refusal(f"the SBML package {found[1]} is not supported", "Use core SBML.")
        self._tags.add(tag)
        self._open.append(_Element(tag))

    def _check_root(self, tag: str, attributes: dict[str, str]) -> None:
        if tag != "sbml":
            raise self._refusal(f"this XML file is not SBML: it begins with <{tag[:40]}>", "Export the model as SBML.")
        if attributes.get("level") == "1":
            raise self._refusal("SBML level 1 is not supported", "Export the model as level 2 or 3.")

    def _check_limits(self) -> None:
        self._count += 1
        if self._count > MAX_ELEMENTS:
            raise self._refusal(f"an SBML file has at most {MAX_ELEMENTS:,} elements")
        if len(self._open) >= MAX_NESTING:
            raise self._refusal(f"elements nest more than {MAX_NESTING} deep", "Give the inner parts names.")

    def _end(self, name: str) -> None:
        """libSBML turns a long sum into a chain, and follows it by recursion until the stack overflows."""
        self._end_cut()
        closed = self._open.pop()
        if self._drawing_depth == len(self._open):
            self._drawing_depth = None
        chain = closed.longest_inner + closed.children * (closed.tag in ("apply", "piecewise", "lambda"))
        if chain > MAX_OPERANDS:
            raise self._refusal(f"a formula chains more than {MAX_OPERANDS:,} operands", "Give its parts names.")
        if self._open:
            self._open[-1].longest_inner = max(self._open[-1].longest_inner, chain)
