"""What a notebook shows of a model and of its laws."""

from collections.abc import Sequence

from sirph.errors import SirphError
from sirph.model.model import Model
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.setting import Setting
from sirph.studies.prove.result import Proofs
from sirph.views.report import contents, pictures, results, theorems
from sirph.views.report.blocks import Block, Paragraph, Verbatim
from sirph.views.report.equations import dynamics, values
from sirph.views.report.markup import Html, style_sheet


def model_html(model: Model) -> str:
    try:
        return _shown(model, [*pictures.flow_diagram(model, for_phones=False), *dynamics(model), *values(model, {})])
    except SirphError as error:
        return _shown(model, [Verbatim(str(model)), Verbatim(str(error))])


def laws_html(laws: Laws) -> str:
    tables = [*results.compartments(laws), *results.groups(laws), *results.equilibria(laws), *results.details(laws)]
    return _shown(Setting(laws).model, [Paragraph(results.kind(laws)), *contents.opening(laws), *tables])


def proofs_html(proofs: Proofs) -> str:
    return _shown(proofs._model, theorems.blocks(proofs))


def _shown(model: Model, blocks: Sequence[Block]) -> str:
    return f'<style>{style_sheet("blocks.css")}</style><div class="sirph">{Html(model).blocks(blocks)}</div>'
