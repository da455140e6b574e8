"""The --vary option of sweep and sensitivity."""

import math
from typing import Annotated, Any

from typer import Option

from sirph.cli.options import named_values
from sirph.errors import SirphError

Seed = Annotated[int | None, Option(metavar="K", help="The random seed of the samples. Default: 0.")]
_MOST_STEPS = 10**7
_FORMS = "NAME=LO:HI:COUNT for a grid, NAME=A,B,C for a list, or NAME=LO:HI to sample; add :log for even ratios"


def varied(pairs: list[str] | None, form: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The axes of a grid, and the ranges to sample."""
    grid, ranges = {}, {}
    for name, text in named_values(pairs, "--vary", form).items():
        parts = [part.strip() for part in text.split(":")]
        log = len(parts) > 2 and parts[-1] == "log"
        numbers = [_number(name, text, part) for part in (parts[: len(parts) - log] if parts[1:] else text.split(","))]
        if len(parts) == 1:
            grid[name] = numbers
        elif len(numbers) == 2:
            ranges[name] = (*numbers, *["log"] * log)
        elif len(numbers) == 3:
            grid[name] = _steps(name, *numbers, log=log)
        else:
            raise SirphError(f"--vary {name}={text} has too many parts", mend=f"Write {_FORMS}.")
    return grid, ranges


def _number(name: str, text: str, part: str) -> float:
    from sirph.algebra.evaluate import evaluate
    from sirph.algebra.parse import parse_expression

    try:
        written = parse_expression(part, "--vary")
        if not (written.names or written.shape) and math.isfinite(value := float(evaluate(written, {}))):
            return value
    except SirphError:
        pass
    raise SirphError(
        f"in --vary {name}={text}, {part.strip() or 'an empty part'} is no number", mend=f"Write {_FORMS}."
    )


def _steps(name: str, first: float, last: float, count: float, *, log: bool) -> Any:
    import numpy as np

    from sirph.solving.batch.designs import checked_range

    if not (count.is_integer() and 1 + (first != last) <= count <= _MOST_STEPS):
        mend = f"In LO:HI:COUNT the last part is how many values to take, from 2 to {_MOST_STEPS:,}; it is not a step."
        raise SirphError(f"--vary {name} asks for {count:g} values", mend=mend)
    if first != last or log:
        checked_range(name, min(first, last), max(first, last), log=log)
    values = (np.geomspace if log else np.linspace)(first, last, int(count))
    # So that the third of 0.1, 0.2, … is 0.3, and the middle of -1 to 1 is 0.
    decimals = 14 - math.floor(math.log10(max(abs(first), abs(last)) or 1))
    if not log and 0 <= decimals < 23:
        rounded = values[1:-1].round(decimals - 2)
        values[1:-1] = np.where(abs(rounded - values[1:-1]) < 0.5 * 10.0**-decimals, rounded, values[1:-1])
    return values
