"""The arguments that commands share."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from sirph.cli.reading import model_argument
from sirph.errors import SirphError

if TYPE_CHECKING:
    from sirph.model.model import Model

_SEVERAL = re.compile(r"([^,()\[\]]+)[,;]\s*([\w.]+(?:\(0\))?\s*=[^=].*)")


class Approximation(StrEnum):
    scaled = "scaled"
    first = "first"
    intermediate = "intermediate"


ModelName = Annotated[
    str,
    Argument(
        metavar="MODEL", help="A file (.sir, LaTeX, SBML, odin, Antimony, AMR), a built-in model, or - for stdin."
    ),
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a parameter or an initial condition. Repeatable.")
]
Out = Annotated[Path | None, Option(metavar="FILE", help="Write the result to this file.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw the result: .png, .svg or .pdf.")]
Json = Annotated[bool, Option("--json", help="Give the result as JSON.")]
Every = Annotated[float, Option(metavar="STEP", help="The time between rows.")]
Outputs = Annotated[list[str] | None, Option(metavar="EXPR", help="Add a column, such as new(I) or E+I. Repeatable.")]
Threads = Annotated[int | None, Option(metavar="N", help="The number of threads. Default: one per core.")]
InFractions = Annotated[
    Approximation | None, Option("--approximation", help="Use fractions of a varying population; scaled is exact.")
]


def named_values(pairs: list[str] | None, flag: str, form: str) -> dict[str, str]:
    """Repeated `NAME=TEXT` options, such as `form`."""
    found: dict[str, str] = {}
    for pair in pairs or []:
        name, _, value = (part.strip() for part in pair.partition("="))
        if not name or not value:
            raise SirphError(f"{flag} {pair} is not of the form {form}", mend=f"Write {flag} {form}, with no spaces.")
        if form.startswith("NAME=") and (several := _SEVERAL.fullmatch(value)):
            first, rest = f"{name}={several[1].strip()}", several[2]
            apart = f"{flag} {first} {flag} {rest}" if flag.startswith("--") else f"{first}; {rest}"
            raise SirphError(f"{flag} {pair.strip()} holds more than one {form}", mend=f"Write {apart}")
        if name in found:
            raise SirphError(f"{flag} gives {name} twice", mend="Keep one.")
        found[name] = value
    return found


def read_model(name: str, settings: list[str] | None) -> "Model":
    from sirph.studies.load import model_of

    argument = model_argument(name)
    model, truths = model_of(argument.source(), argument.values), {"true": "1", "false": "0"}
    values = named_values(settings, "--set", "NAME=VALUE")
    return model.set(
        {key: text if text in model.defined else truths.get(text.lower(), text) for key, text in values.items()}
    )
