from pathlib import Path
from typing import Annotated

from typer import Option

from sirph.cli.options import ModelName, Settings, read_model
from sirph.cli.output import picture_output, text_output


def diagram(
    model: ModelName,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write .svg, .pdf or .png here, not SVG to standard output.")
    ] = None,
    settings: Settings = None,
) -> None:
    """Draw the model's flow diagram."""
    from sirph.views.model import figure
    from sirph.views.svg import svg_text

    chosen = read_model(model, settings)
    if out is None or out.suffix.lower() == ".svg":
        with text_output(out) as stream:
            print(svg_text(figure(chosen), f"Flow diagram of {chosen.name}"), file=stream)
    else:
        with picture_output(out) as draw:
            draw(lambda: figure(chosen))
