import sys
from collections.abc import Iterator
from typing import Annotated, Any

from typer import Option

from sirph.cli.options import Every, ModelName, Out, Outputs, Plot, Settings, Threads, read_model
from sirph.cli.output import picture_output, table_output
from sirph.cli.progress import Cluster, cluster_client, progress_bar
from sirph.cli.stochastic import Population, Scheme, Seed


def sample(
    model: ModelName,
    until: Annotated[str, Option(metavar="T", help="The last time, or its date.")],
    every: Every = 1.0,
    runs: Annotated[int | None, Option(metavar="N", help="Default: 1 run, or 1000 with --summary.")] = None,
    seed: Seed = None,
    method: Annotated[Scheme | None, Option(help="Gillespie's algorithm (the default), or tau-leaping.")] = None,
    summary: Annotated[bool, Option("--summary", help="Give means and quantiles, not each run.")] = False,
    output: Outputs = None,
    population: Population = None,
    threads: Threads = None,
    cluster: Cluster = None,
    settings: Settings = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Simulate stochastic epidemics, as CSV."""
    from sirph.solving.options import time_grid
    from sirph.solving.stochastic.drawing import Means
    from sirph.studies.sample.sample import Ensemble, run_count
    from sirph.views.sample import Sketch, run_rows
    from sirph.views.tables import check_table_size

    chosen = read_model(model, settings)
    times, count = time_grid(until, every, chosen.calendar), run_count(runs, summary)
    ensemble = Ensemble(chosen, times, count, seed, method and method.value, output or (), population)
    if not summary:
        check_table_size(count * len(times), len(ensemble.names), "Use --summary, fewer --runs or a larger --every.")
    sketch, clock = Sketch(ensemble.names), chosen.calendar.columns(times)

    def drawn(means: Means) -> Iterator[Any]:
        if seed is None:
            print(f"seed: {ensemble.seed}", file=sys.stderr)
        for some, block in ensemble.blocks(means):
            if plot:
                sketch.add(block)
            yield some, block

    with table_output(out) as write, picture_output(plot) as draw:
        with cluster_client(cluster) as client, progress_bar("Sampling") as progress:
            blocks = drawn(Means(threads, client, progress))
            if summary:
                write(clock | ensemble.summarise(blocks))
            else:
                for some, block in blocks:
                    write(run_rows(clock, ensemble.names, some, block))
        draw(lambda: sketch.figure(chosen.name, times, chosen.calendar, ensemble.equations(times)))
