from pathlib import Path
from typing import Annotated

from typer import Option

from sirph.cli.options import ModelName, Settings, read_model


def convert(
    model: ModelName,
    out: Annotated[Path | None, Option(metavar="FILE", help="The file to write: .sir, or .xml for SBML.")] = None,
    settings: Settings = None,
) -> None:
    """Show how the model was read, or save it as .sir text or as SBML."""
    from sirph.studies import convert

    chosen = read_model(model, settings)
    if out is None:
        print(convert.as_sir(chosen), end="")
    else:
        convert.convert(chosen, out)
