"""The report: one page that needs no network and no script."""

import os
from pathlib import Path

from markupsafe import Markup

from sirph.errors import SirphError
from sirph.formats.files import whole_file
from sirph.model.model import Model
from sirph.studies.analyze.analyze import analyze
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.setting import Setting
from sirph.views.report import consequences, contents, pictures, results, seasons, theorems
from sirph.views.report.blocks import Section
from sirph.views.report.markup import Html, style_sheet, templates
from sirph.views.report.sensitivities import sensitivities


def report(model: Model, path: str | os.PathLike[str], *, approximation: str | None = None) -> None:
    """Write the model's laws, diagram, derivation, curves and theorems to one HTML file.

    Args:
        model: The model to report on.
        path: The file to write, which ends in `.html`.
        approximation: For a population that varies, the form in fractions, as in `analyze`.
    """
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in (".html", ".htm"):
        raise SirphError(f"{str(path)[:80]} is not the name of a page", mend="End it in .html.")
    with whole_file(Path(path)) as draft:
        text = page_text(analyze(model, approximation=approximation))
        draft.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def page_text(laws: Laws) -> str:
    model = Setting(laws).model
    html = Html(model)
    sections = [
        Section("Diagram", pictures.flow_diagram(model)),
        *contents.mathematics(laws, *pictures.next_generation(laws)),
        Section(
            "Course",
            [*pictures.course(laws), *pictures.periods(laws), *results.compartments(laws), *results.details(laws)],
        ),
        Section("Equilibria", [*results.equilibria(laws), *consequences.equilibria(laws), *pictures.portrait(laws)]),
        Section("Cycles", [*seasons.cycles(laws), *pictures.cycles(laws)]),
        *_closing(laws, Section("Theorems", theorems.in_report(laws))),
    ]
    return (
        templates()
        .get_template("report.html")
        .render(
            name=Path(model.name).name,
            heading=heading(laws),
            opening=html.blocks(contents.opening(laws)),
            sections=html.sections(sections),
            source=str(model),
            style=Markup(style_sheet("page.css") + style_sheet("blocks.css")),
        )
    )


def beside_chart(laws: Laws) -> list[Section]:
    """For the explorer, which has its own chart and tables."""
    return [
        Section("Diagram", [*pictures.flow_diagram(Setting(laws).model), *contents.formula_of_R0(laws)]),
        *contents.mathematics(laws, *pictures.next_generation(laws)),
        Section("Equilibria", [*consequences.equilibria(laws), *pictures.portrait(laws)]),
        *_closing(laws),
    ]


def _closing(laws: Laws, *more: Section) -> list[Section]:
    return [
        Section("Groups", [*pictures.attack_rates(laws), *results.groups(laws)]),
        Section("Sensitivity", sensitivities(laws)),
        *more,
        Section("Notes", results.notes(laws, first=False)),
    ]


def heading(laws: Laws) -> Markup:
    model = Setting(laws).model
    title, _, comment = model.comment.strip().partition("\n")
    name = Path(model.name).name
    if not title or len(title) > 120:
        title, comment, name = name, model.comment, ""
    template = templates().get_template("heading.html")
    return Markup(template.render(name=name, title=title, comment=comment[:1500], kind=results.kind(laws)))
