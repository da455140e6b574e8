from pathlib import Path
from typing import Annotated

from typer import Option

from sirph.cli.options import InFractions, ModelName, Settings, read_model


def report(
    model: ModelName,
    out: Annotated[Path, Option(metavar="FILE", help="The page to write: .html.")],
    approximation: InFractions = None,
    settings: Settings = None,
) -> None:
    """Write the laws, diagram, derivation and curves as one page."""
    from sirph.views.report import page

    page.report(read_model(model, settings), out, approximation=approximation and approximation.value)
