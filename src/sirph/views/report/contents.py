"""The sections that a page and a paper share."""

from sirph.algebra.expr import written_size
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.setting import Setting
from sirph.views.laws_facts import needed
from sirph.views.report import results, seasons
from sirph.views.report.blocks import Block, Equation, Paragraph, Section, equations
from sirph.views.report.consequences import consequences
from sirph.views.report.equations import dynamics, values
from sirph.views.report.matrices import matrices
from sirph.views.report.reproduction import R0, abbreviations, reproduction

_BRIEF = 250


def opening(laws: Laws) -> list[Block]:
    return [*results.answers(laws), *formula_of_R0(laws), *results.notes(laws, first=True)]


def formula_of_R0(laws: Laws) -> list[Block]:
    """A long one waits for the derivation."""
    formula = laws.R0._short or laws.R0._formula
    names = needed(laws._abbreviations, [formula] if formula else [])
    if formula is None or sum(map(written_size, [formula, *names.values()])) > _BRIEF:
        return []
    return [*equations(Equation(R0, formula)), *abbreviations(names)]


def mathematics(laws: Laws, *matrix_pictures: Block) -> list[Section]:
    if laws.forcing_period is not None:
        return [Section("Equations", _model(laws)), Section("Derivation of R₀", seasons.reproduction(laws))]
    return [
        Section("Equations", _model(laws)),
        Section("Matrices", [*matrices(laws), *matrix_pictures]),
        Section("Derivation of R₀", reproduction(laws)),
        Section("Further laws", consequences(laws)),
    ]


def _model(laws: Laws) -> list[Block]:
    setting = Setting(laws)
    blocks = [*dynamics(setting.model), *values(setting.model, setting.values)]
    if laws.approximation:
        blocks.append(Paragraph(f"What follows is for the model in fractions, in its {laws.approximation} form:"))
        blocks += dynamics(setting.analysed)
    return blocks
