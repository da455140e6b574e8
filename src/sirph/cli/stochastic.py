"""The options that the commands of chance share."""

from enum import StrEnum
from typing import Annotated

from typer import Option


class Scheme(StrEnum):
    exact = "exact"
    leap = "leap"


Seed = Annotated[
    int | None, Option(metavar="K", help="The same seed gives the same runs. Drawn and told unless given.")
]
Population = Annotated[float | None, Option(metavar="N", help="Scale the starts to this many people, and round them.")]
