"""What the page can ask for. Each job runs in a worker, and gives what becomes the JSON of its answer."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.errors import SirphError, quietly, warn
from sirph.explorer.folder import Folder
from sirph.explorer.sliders import sliders
from sirph.formats.source import LATEX, Source
from sirph.model.model import Model
from sirph.model.settings import exposed, part_names
from sirph.solving.reading import read_text
from sirph.structure.scenario import prepare
from sirph.studies.analyze.analyze import analyze, brief_laws
from sirph.studies.analyze.curves import curves
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.setting import Setting
from sirph.views.laws_picture import time_label
from sirph.views.report import results
from sirph.views.report.blocks import Block, Notes
from sirph.views.report.markup import Html
from sirph.views.style import COLOURS
from sirph.views.tables import write_csv
from sirph.views.trajectories import groups_added

_MOST_CURVES = 40
Answer = dict[str, Any]


@dataclass(frozen=True)
class Question:
    """`edition` changes with each edit, so that tables are read again then, and not at each move of a slider."""

    name: str
    text: str
    edition: str
    values: dict[str, float]
    folder: Folder

    @property
    def written(self) -> Model:
        """The reader's warnings come again each time, so that every answer shows them."""
        model, doubts = _read(self.name, self.text, self.edition, self.folder)
        for doubt in doubts:
            warn(doubt)
        return model

    @property
    def model(self) -> Model:
        return self.written.set(self.values)


@lru_cache(maxsize=8)
def _read(name: str, text: str, edition: str, folder: Folder) -> tuple[Model, list[str]]:
    with _warnings() as doubts:
        model = read_text(text, name, folder.resolve)
    return model, doubts


@lru_cache(maxsize=8)
def _with_plain_levels(model: Model, moved: frozenset[str]) -> Model:
    """The level of a schedule, once a number of its own, can move with no new lowering and no new kernel."""
    levels = [name for name in part_names(model) if name in moved and name.rpartition(".")[2].isdigit()]
    return exposed(model, dict.fromkeys(levels, 0.0))


def _sliders(question: Question) -> Answer:
    return {"sliders": [asdict(slider) for slider in sliders(question.written)]}


def _numbers(question: Question) -> Answer:
    """The answer to a slider: no formula and no picture."""
    with _warnings() as doubts:
        laws = brief_laws(_with_plain_levels(question.written, frozenset(question.values)).set(question.values))
        chart = _chart(laws)
    html = Html(question.written)
    return {"answers": html.blocks(results.answers(laws)), "tables": html.blocks(_tables(laws, doubts)), "chart": chart}


@contextmanager
def _warnings() -> Iterator[list[str]]:
    """The list is filled when the block ends."""
    doubts: list[str] = []
    with quietly() as held:
        yield doubts
    doubts += dict.fromkeys(held)


def _tables(laws: Laws, doubts: list[str]) -> list[Block]:
    notes = [*results.notes(laws, first=True), *[Notes(doubts)] * bool(doubts)]
    return [*notes, *results.compartments(laws), *results.equilibria(laws), *results.details(laws, vaccination=True)]


def _chart(laws: Laws) -> Answer | None:
    if (found := curves(laws)) is None:
        return None
    times, columns = found
    ends = Setting(laws).limits
    limits = groups_added({name: np.array([ends.get(name)], dtype=float) for name in columns})
    shown = list(groups_added(columns).items())[:_MOST_CURVES]
    return {
        "times": times.tolist(),
        "curves": [
            {
                "name": name,
                "colour": COLOURS[k % len(COLOURS)],
                "values": _listed(values),
                "limit": _listed(limits[name])[0],
            }
            for k, (name, values) in enumerate(shown)
        ],
        "time": time_label(laws),
        "unit": "fraction" if laws.approximation else "amount",
    }


def _listed(values: Array) -> list[float | None]:
    return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]


def _page(question: Question) -> Answer:
    """Its tables take the place of the slider's, which lack the slowest laws."""
    from sirph.views.report.page import beside_chart, heading

    with _warnings() as doubts:
        laws = analyze(question.model)
    html = Html(Setting(laws).model)
    tables = html.blocks(_tables(laws, doubts))
    return {"heading": heading(laws), "tables": tables, "sections": html.sections(beside_chart(laws))}


def _report(question: Question) -> Answer:
    from sirph.views.report.page import page_text

    return {"file": page_text(analyze(question.model))}


def _model(question: Question) -> Answer:
    is_pasted = LATEX.shows_in(Source(question.text, question.name, question.folder.resolve))
    return {"file": str(question.model) if question.values or is_pasted else question.text}


def _curves(question: Question) -> Answer:
    prepare(question.model).require_values()
    times, columns = curves(brief_laws(question.model)) or (np.zeros(0), {})
    stream = io.StringIO()
    write_csv(stream, {"t": times, **columns})
    return {"file": stream.getvalue()}


QUICK: dict[str, Callable[[Question], Answer]] = {"sliders": _sliders, "numbers": _numbers}
SLOW: dict[str, Callable[[Question], Answer]] = {"page": _page, "report": _report, "model": _model, "curves": _curves}


def refusal(error: SirphError, name: str) -> Answer:
    """`line` is given where the fault is in the page's own text."""
    return {"error": str(error), "line": error.place.line if error.place and error.place.file == name else None}
