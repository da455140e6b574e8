"""The options that the commands of chance share."""

from enum import StrEnum
from typing import Annotated

from typer import Option


class Scheme(StrEnum):
    exact = "exact"
    leap = "leap"


Seed = Annotated[int | None, Option(metavar="K", help="The random seed. Default: a new one, which is reported.")]
Population = Annotated[float | None, Option(metavar="N", help="Scale the initial conditions to N whole people.")]
