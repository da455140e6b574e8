"""The model that the explorer starts with."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from sirph.explorer.folder import Folder
from sirph.explorer.sliders import sliders
from sirph.formats.source import Source
from sirph.studies.load import model_of, source_of


@dataclass(frozen=True)
class Opening:
    """`values` are those of the sliders that start away from the text."""

    name: str
    text: str
    values: dict[str, float]
    folder: Folder


def opening(source: Source | str, settings: Mapping[str, str], table: Path | None = None) -> Opening:
    """The user's own text, unless it is SBML or JSON, or it is read with more than a slider can hold."""
    given = source_of(source) if isinstance(source, str) else source
    named: dict[str, Path] = {}

    def remember(written: str) -> Path:
        return named.setdefault(written, given.resolve(written).resolve())

    model = model_of(replace(given, resolve=remember), table)
    folder = Folder(given.resolve(".").resolve(), tuple(named.items())) if os.path.isfile(given.name) else Folder()
    name, changed = Path(model.name).name, model.set(settings)
    before, after = ({slider.name: slider.value for slider in sliders(each)} for each in (model, changed))
    values = {key: value for key, value in after.items() if value is not None and value != before.get(key, value)}
    is_plain = not (table or given.system or given.groups or re.match(r'(?s)\s*(<.*<sbml|<sbml|\{\s*")', given.text))
    if not is_plain or values.keys() != settings.keys():
        return Opening(name, str(changed), {}, folder)
    return Opening(name, given.text, values, folder)
