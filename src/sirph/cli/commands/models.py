from typing import Annotated

from typer import Argument

from sirph.cli.options import Out
from sirph.cli.output import text_output
from sirph.errors import SirphError, did_you_mean


def models(
    name: Annotated[str | None, Argument(metavar="NAME", help="Print this model's text.")] = None, out: Out = None
) -> None:
    """List the built-in models, or print one to start from."""
    from sirph.studies.load import catalog

    texts = catalog()
    if name is not None and name.casefold() not in texts:
        mend = f"{did_you_mean(name, texts)} `sirph models` lists them.".strip()
        raise SirphError(f"the catalog has no model {name}", mend=mend)
    with text_output(out) as stream:
        if name is not None:
            stream.write(texts[name.casefold()])
            return
        width = max(map(len, texts))
        for entry, text in texts.items():
            print(f"{entry:{width}}  {text.splitlines()[0].lstrip('# ')}", file=stream)
