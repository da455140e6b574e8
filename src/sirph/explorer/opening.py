"""The model that the explorer starts with."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from sirph.explorer.folder import Folder
from sirph.explorer.sliders import sliders
from sirph.formats.files import decode, read_bytes
from sirph.formats.sbml.document import MAX_BYTES, is_xml
from sirph.solving.reading import read_text
from sirph.studies.load import catalog, load


@dataclass(frozen=True)
class Opening:
    """`values` are those of the sliders that start away from the text."""

    name: str
    text: str
    values: dict[str, float]
    folder: Folder


def opening(source: str, settings: Mapping[str, str]) -> Opening:
    """The user's own text, unless it is SBML or a setting is more than a slider can hold."""
    model = load(source)
    text, folder = _from_file(Path(source)) if os.path.isfile(source) else (catalog()[model.name], Folder())
    name, changed = Path(model.name).name, model.set(settings)
    before, after = ({slider.name: slider.value for slider in sliders(each)} for each in (model, changed))
    values = {key: value for key, value in after.items() if value is not None and value != before.get(key, value)}
    if is_xml(text) or values.keys() != settings.keys():
        return Opening(name, str(changed), {}, folder)
    return Opening(name, text, values, folder)


def _from_file(path: Path) -> tuple[str, Folder]:
    text = decode(read_bytes(path, MAX_BYTES), str(path))
    named: dict[str, Path] = {}

    def remember(written: str) -> Path:
        return named.setdefault(written, (path.parent / written).resolve())

    if not is_xml(text):
        read_text(text, str(path), remember)
    return text, Folder(path.parent.resolve(), tuple(named.items()))
