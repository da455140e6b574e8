import sys
from typing import Annotated, Any

from typer import Option

from sirph.cli.options import Json, ModelName, Out, Plot, Settings, Threads, read_model
from sirph.cli.output import is_table, picture_output, table_output, text_output
from sirph.cli.progress import Cluster, cluster_client, progress_bar
from sirph.cli.stochastic import Population, Scheme, Seed


def outbreaks(
    model: ModelName,
    runs: Annotated[int, Option(metavar="N", help="The number of outbreaks.")] = 10_000,
    seed: Seed = None,
    json: Json = False,
    method: Annotated[Scheme | None, Option(help="Simulate in time, as sample does, not by generations.")] = None,
    until: Annotated[str | None, Option(metavar="T", help="Count up to this time or date, not to the end.")] = None,
    population: Population = None,
    threads: Threads = None,
    cluster: Cluster = None,
    settings: Settings = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Simulate the distribution of outbreak sizes. --out FILE.csv gives every outbreak."""
    import numpy as np

    from sirph.solving.stochastic.drawing import Means
    from sirph.studies.outbreaks.outbreaks import draw_outbreaks
    from sirph.views import outbreaks as view
    from sirph.views.json import json_text

    chosen = read_model(model, settings)
    last = None if until is None else chosen.calendar.read(until, "--until")
    as_table = is_table(out) and not json
    output: Any = table_output if as_table else text_output
    with output(out) as stream, picture_output(plot) as draw:
        with cluster_client(cluster) as client, progress_bar("Drawing outbreaks") as progress:
            means = Means(threads, client, progress)
            found = draw_outbreaks(chosen, runs, seed, method and method.value, last, population, means)
        draw(lambda: view.histogram(found.model, found.columns["infections"], found.minor_limit, found.deterministic))
        if json:
            print(json_text(found.account()), file=stream)
        elif as_table:
            stream({"run": np.arange(runs), **found.columns})
            print("\n".join([*[f"seed: {found.seed}"] * (seed is None), *found.notes, ""]), end="", file=sys.stderr)
        else:
            print(view.text(found.model, found.account()), file=stream)
