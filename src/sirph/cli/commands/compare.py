from pathlib import Path
from typing import Annotated, Any

from typer import Option

from sirph.cli.options import Json, ModelName, Out, Plot, Settings, named_values, read_model
from sirph.cli.output import is_table, picture_output, table_output, text_output
from sirph.cli.ranges import Seed, varied
from sirph.errors import SirphError

_FORM = '"NAME: a=1; b=2"'


def compare(
    model: ModelName,
    scenario: Annotated[
        list[str] | None, Option(metavar=_FORM, help="A scenario and what it sets. Repeatable.")
    ] = None,
    scenarios: Annotated[Path | None, Option(metavar="FILE", help="A table with a named scenario in each row.")] = None,
    until: Annotated[str | None, Option(metavar="T", help="Count up to this time or date, not to the end.")] = None,
    output: Annotated[
        list[str] | None, Option(metavar="EXPR", help="Also compare D, new(H) or peak(H). Repeatable.")
    ] = None,
    vary: Annotated[
        list[str] | None, Option(metavar="NAME=LO:HI", help="An uncertain range; may end in :log. Repeatable.")
    ] = None,
    samples: Annotated[int | None, Option(metavar="N", help="Sets to draw from the ranges. Default: 1024.")] = None,
    seed: Seed = None,
    parameters: Annotated[
        Path | None, Option(metavar="FILE", help="A table of parameter sets, such as fit --draws writes.")
    ] = None,
    json: Json = False,
    settings: Settings = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Compare scenarios with the baseline, and give what each averts."""
    import numpy as np

    from sirph.formats.tables.columns import read_columns, read_sets
    from sirph.studies.compare.compare import compare
    from sirph.studies.compare.scenarios import named_rows
    from sirph.views import comparison as view
    from sirph.views.json import json_text

    chosen, (grid, ranges) = read_model(model, settings), varied(vary, "NAME=LO:HI")
    for name in grid:
        raise SirphError(
            f"--vary {name} is not a range", mend="Write --vary NAME=LO:HI, and give a count by --samples."
        )
    for name in named_values(settings, "--set", "NAME=VALUE").keys() & ranges.keys():
        raise SirphError(f"{name} is both set and varied", mend="Keep one.")
    named = _scenarios(scenario or [], named_rows(*read_sets(scenarios, chosen)) if scenarios else {})
    sampling: dict[str, Any] = {"ranges": ranges or None, "parameters": parameters and read_columns(parameters, chosen)}
    as_table = is_table(out) and not json
    sink: Any
    with (table_output if as_table else text_output)(out) as sink, picture_output(plot) as draw:
        found = compare(chosen, named, until=until, outputs=output or (), samples=samples, seed=seed, **sampling)
        draw(lambda: view.figure(found))
        if as_table:
            sink(
                {
                    name: np.array(cells, object if k < 2 else float)
                    for k, (name, cells) in enumerate(found.columns().items())
                }
            )
        else:
            print(json_text(found) if json else view.text(found), file=sink)


def _scenarios(texts: list[str], found: dict[str, Any]) -> dict[str, Any]:
    for text in texts:
        name, _, changes = (part.strip() for part in text.partition(":"))
        pairs = [pair for pair in changes.split(";") if pair.strip()]
        if not name or not pairs:
            raise SirphError(
                f"--scenario {text[:80]} is not of the form {_FORM}", mend='As in --scenario "masks: beta=0.3".'
            )
        if name in found:
            raise SirphError(f"two scenarios are named {name}", mend="Give each a name of its own.")
        found[name] = named_values(pairs, f"the scenario {name}:", "NAME=VALUE")
    if not found:
        raise SirphError("there is no scenario to compare", mend=f"Give --scenario {_FORM}, or --scenarios FILE.")
    return found
