import sys
from typing import Annotated

from typer import Option

from sirph.cli.options import Json, ModelName, Out, Plot, Settings, Threads, read_model
from sirph.cli.output import picture_output, text_output
from sirph.cli.progress import Cluster, cluster_client, progress_bar
from sirph.cli.stochastic import Population, Scheme, Seed


def outbreaks(
    model: ModelName,
    runs: Annotated[int, Option(metavar="N", help="How many outbreaks.")] = 10_000,
    seed: Seed = None,
    json: Json = False,
    method: Annotated[Scheme | None, Option(help="Follow events in time, as sample does, not generations.")] = None,
    until: Annotated[float | None, Option(metavar="T", help="Count up to this time, not to the end.")] = None,
    population: Population = None,
    threads: Threads = None,
    cluster: Cluster = None,
    settings: Settings = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Give the distribution of an outbreak's size. --out FILE.csv gives every outbreak."""
    import numpy as np

    from sirph.solving.stochastic.drawing import Means
    from sirph.studies.outbreaks.outbreaks import draw_outbreaks
    from sirph.views import outbreaks as view
    from sirph.views.json import json_text
    from sirph.views.tables import write_csv

    chosen = read_model(model, settings)
    with text_output(out) as stream, picture_output(plot) as draw:
        with cluster_client(cluster) as client, progress_bar("Drawing outbreaks") as progress:
            means = Means(threads, client, progress)
            found = draw_outbreaks(chosen, runs, seed, method and method.value, until, population, means)
        draw(lambda: view.histogram(found.model, found.columns["infections"], found.minor_limit, found.deterministic))
        if json:
            print(json_text(found.account()), file=stream)
        elif out and out.suffix.lower() == ".csv":
            write_csv(stream, {"run": np.arange(runs), **found.columns})
            print("\n".join([*[f"seed: {found.seed}"] * (seed is None), *found.notes, ""]), end="", file=sys.stderr)
        else:
            print(view.text(found.model, found.account()), file=stream)
