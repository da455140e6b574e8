from pathlib import Path
from typing import Annotated

from typer import Option

from sirph.cli.options import ModelName, Settings, read_model


def convert(
    model: ModelName,
    out: Annotated[Path, Option(metavar="FILE", help="The file to write: .sir, or .xml or .sbml for SBML.")],
    settings: Settings = None,
) -> None:
    """Save the model as .sir text or as SBML."""
    from sirph.studies import convert

    convert.convert(read_model(model, settings), out)
