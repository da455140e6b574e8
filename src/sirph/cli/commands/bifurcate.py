from typing import Annotated

from typer import Option

from sirph.cli.options import InFractions, Json, ModelName, Out, Plot, Settings, named_values, read_model
from sirph.cli.output import picture_output, text_output
from sirph.errors import SirphError


def bifurcate(
    model: ModelName,
    vary: Annotated[list[str], Option(metavar="NAME=LO:HI", help="The parameter, and the ends of its range.")],
    json: Json = False,
    approximation: InFractions = None,
    settings: Settings = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Find the bifurcations along one parameter. Equilibria and cycles are followed, with their stability."""
    from sirph.studies.bifurcate.bifurcate import bifurcate
    from sirph.views import bifurcations as view
    from sirph.views.json import json_text

    ranges = {name: _ends(name, text) for name, text in named_values(vary, "--vary", "NAME=LO:HI").items()}
    if len(ranges) > 1:
        raise SirphError("bifurcate varies one parameter", mend="Give --vary once, and fix the others with --set.")
    with text_output(out) as stream, picture_output(plot) as draw:
        found = bifurcate(read_model(model, settings), vary=ranges, approximation=approximation and approximation.value)
        draw(lambda: view.figure(found))
        print(json_text(found) if json else view.text(found), file=stream)


def _ends(name: str, text: str) -> list[float]:
    from sirph.algebra.evaluate import evaluate
    from sirph.algebra.parse import parse_expression

    parts = text.split(":")
    ends = [parse_expression(part, f"the range of {name}") for part in parts if part.strip()]
    if len(parts) != 2 or len(ends) != 2 or any(end.names or end.shape for end in ends):
        raise SirphError(f"--vary {name}={text} is not of the form NAME=LO:HI", mend=f"Give two numbers: {name}=0:1.")
    return [float(evaluate(end, {})) for end in ends]
