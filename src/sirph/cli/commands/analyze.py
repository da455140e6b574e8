from typing import Annotated

from typer import Option

from sirph.cli.options import InFractions, Json, ModelName, Out, Plot, Settings, read_model
from sirph.cli.output import picture_output, text_output
from sirph.errors import SirphError


def analyze(
    model: ModelName,
    json: Json = False,
    latex: Annotated[bool, Option("--latex", help="Give the derivation as a LaTeX document.")] = False,
    matrices: Annotated[bool, Option("--matrices", help="Also show F, V and the next-generation matrix.")] = False,
    approximation: InFractions = None,
    settings: Settings = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Compute R0, the final size, the peaks and the equilibria."""
    from sirph.studies.analyze.analyze import analyze
    from sirph.views import laws as view
    from sirph.views.json import json_text

    if json and latex:
        raise SirphError("--json and --latex are two forms of the result", mend="Choose one.")
    with text_output(out) as stream, picture_output(plot) as draw:
        laws = analyze(read_model(model, settings), approximation=approximation and approximation.value)
        draw(lambda: view.figure(laws))
        if latex:
            from sirph.views.derivation import latex_document

            stream.write(latex_document(laws))
        elif json:
            print(json_text(laws, matrices=laws.matrices) if matrices else json_text(laws), file=stream)
        else:
            print(view.text(laws, matrices=matrices), file=stream)
