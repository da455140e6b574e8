"""Hierarchical models, of the package comp, made flat by libSBML. It is given only files that were checked first."""

import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import libsbml

from sirph.errors import Place, SirphError
from sirph.formats.files import decode, read_bytes
from sirph.formats.sbml.document import MAX_BYTES, Document, read_document

MAX_FILES = 50
MAX_DEPTH = 20
MAX_SUBMODELS = 500


def flattened(document: Document, resolve: Callable[[str], Path] | None) -> Document:
    files = _Files(document, resolve)
    count, size = files.measure(PurePosixPath(), "", 0)
    if count == 1:
        return document
    if count > MAX_SUBMODELS or size > MAX_BYTES:
        cause = f"a flattened model has at most {MAX_SUBMODELS} submodels and {MAX_BYTES / 1e6:.0f} MB"
        raise SirphError(cause, Place(document.file))
    with tempfile.TemporaryDirectory() as folder:
        files.copy_to(Path(folder))
        _flatten(document)
    tags = frozenset().union(*(each.tags for each in files.documents.values()))
    return replace(document, model=document.root.getModel(), tags=tags)


def _flatten(document: Document) -> None:
    root, options = document.root, libsbml.ConversionProperties()
    # Validation would refuse published files for their notes and units.
    for option, value in {"flatten comp": True, "performValidation": False, "stripUnflattenablePackages": True}.items():
        options.addOption(option, value)
    root.getErrorLog().clearLog()
    status = root.convert(options)
    errors = [error for error in map(root.getError, range(root.getNumErrors())) if error.isError() or error.isFatal()]
    if status != libsbml.LIBSBML_OPERATION_SUCCESS or errors:
        error = next((error for error in errors if error.getLine() > 1), errors[-1] if errors else None)
        detail = " ".join(error.getMessage().strip().split("\n")[-1].split())[:400] if error else ""
        raise SirphError(
            "the submodels cannot be joined", Place(document.file, (error and error.getLine()) or None), detail
        )


class _Files:
    """A model's own file, under the empty path, and those that it takes submodels from."""

    def __init__(self, document: Document, resolve: Callable[[str], Path] | None) -> None:
        self.documents, self._resolve = {PurePosixPath(): document}, resolve
        self._measures: dict[tuple[PurePosixPath, str], tuple[int, int]] = {}
        self._links: list[tuple[Any, PurePosixPath]] = []

    def measure(self, path: PurePosixPath, key: str, depth: int) -> tuple[int, int]:
        """How many models one comes to once it is flat, and about how many bytes."""
        if (path, key) in self._measures:
            return self._measures[path, key]
        document = self.documents[path]
        if depth > MAX_DEPTH:
            raise SirphError(f"a submodel holds itself, or they nest more than {MAX_DEPTH} deep", Place(document.file))
        model, package = document.model, document.root.getPlugin("comp")
        if key and key != model.getId():
            if package and (external := package.getExternalModelDefinition(key)):
                return self.measure(self._opened(external, path), external.getModelRef(), depth + 1)
            if not package or (model := package.getModelDefinition(key)) is None:
                raise SirphError(f"the submodel {key} is not defined", Place(document.file))
        submodels = model.getPlugin("comp").getListOfSubmodels() if package else []
        parts = [self.measure(path, submodel.getModelRef(), depth + 1) for submodel in submodels]
        found = 1 + sum(count for count, _ in parts), len(model.toSBML()) + sum(size for _, size in parts)
        return self._measures.setdefault((path, key), found)

    def _opened(self, external: Any, within: PurePosixPath) -> PurePosixPath:
        source, place = external.getSource().removeprefix("file:"), self.documents[within].place(external)
        if re.search(r"^/|[:\\]|(^|/)\.\.(/|$)", source) or not PurePosixPath(source).name or not self._resolve:
            cause = f"a submodel comes from {source[:80] or 'nowhere'}, which is no file in the model's folder"
            raise SirphError(cause, place, "Copy the file there, and give its name as the source.")
        if (path := within.parent / source) not in self.documents:
            if len(self.documents) > MAX_FILES:
                raise SirphError(f"submodels come from at most {MAX_FILES} files", place)
            if not (file := self._resolve(str(path))).exists():
                raise SirphError(
                    f"a submodel comes from {file}, which is not there", place, "Copy that file there too."
                )
            self.documents[path] = read_document(decode(read_bytes(file, MAX_BYTES), str(file)), str(file))
        self._links.append((external, path))
        return path

    def copy_to(self, folder: Path) -> None:
        """Every source then names a checked copy, or a file that is not there if no submodel uses it."""
        names = {path: f"{k}.xml" for k, path in enumerate(self.documents)}
        for document in self.documents.values():
            package = document.root.getPlugin("comp")
            for external in package.getListOfExternalModelDefinitions() if package else []:
                external.setSource("unused.xml")
        for external, path in self._links:
            external.setSource(names[path])
        for path, document in self.documents.items():
            document.root.setLocationURI(f"file:{(folder / names[path]).as_posix()}")
            (folder / names[path]).write_text(libsbml.writeSBMLToString(document.root), encoding="utf-8")
