from typing import Annotated

from typer import Option

from sirph.cli.options import Json, ModelName, Out, Settings, read_model
from sirph.cli.output import text_output
from sirph.cli.progress import progress_bar
from sirph.errors import SirphError


def prove(
    model: ModelName,
    claim: Annotated[
        list[str] | None, Option(metavar="FORMULA", help="Check a formula for R0, as text or LaTeX. Repeatable.")
    ] = None,
    json: Json = False,
    latex: Annotated[bool, Option("--latex", help="Give the theorems and their proofs as a LaTeX document.")] = False,
    settings: Settings = None,
    out: Out = None,
) -> None:
    """Prove or refute the usual theorems, for all values of the parameters."""
    from sirph.studies.prove.prove import find_proofs
    from sirph.views.json import json_text
    from sirph.views.proofs import text

    if json and latex:
        raise SirphError("--json and --latex are two forms of the result", mend="Choose one.")
    with text_output(out) as stream:
        with progress_bar("Proving") as progress:
            proofs = find_proofs(read_model(model, settings), claim or (), progress)
        if latex:
            from sirph.views.derivation import proofs_document

            stream.write(proofs_document(proofs))
        else:
            print(json_text(proofs) if json else text(proofs), file=stream)
