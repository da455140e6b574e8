import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from sirph.cli.options import ModelName, Plot, Settings, Threads, named_values, read_model
from sirph.cli.output import picture_output
from sirph.cli.progress import Cluster, cluster_client, progress_bar
from sirph.cli.ranges import Seed, varied
from sirph.errors import SirphError

_FORM = "NAME=LO:HI:COUNT"
_VARY = "Values for a grid; or NAME=A,B,C; or NAME=LO:HI to sample. Add :log for a log scale. Repeatable."


class Design(StrEnum):
    sobol = "sobol"
    lhs = "lhs"


def sweep(
    model: ModelName,
    vary: Annotated[list[str] | None, Option(metavar=_FORM, help=_VARY)] = None,
    parameters: Annotated[Path | None, Option(metavar="FILE", help="A table with a parameter set in each row.")] = None,
    samples: Annotated[int | None, Option(metavar="N", help="Sets to draw from the ranges. Default: 4096.")] = None,
    design: Annotated[Design | None, Option(help="How to sample; lhs is a Latin hypercube. Default: sobol.")] = None,
    seed: Seed = None,
    until: Annotated[str | None, Option(metavar="T", help="Give the results up to this time or date.")] = None,
    peaks: Annotated[bool, Option("--peaks", help="Also give each peak and its time, by simulation.")] = False,
    threads: Threads = None,
    cluster: Cluster = None,
    settings: Settings = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the result here: .csv, .parquet or .nc.")] = None,
    plot: Plot = None,
) -> None:
    """Run a parameter sweep: R0 and the final or endemic state, as CSV."""
    import numpy as np

    from sirph.formats.tables.columns import read_sets
    from sirph.solving.batch.designs import TableDesign, design_of
    from sirph.solving.batch.job import Sweep
    from sirph.views import sweep as view
    from sirph.views.streams import table_output
    from sirph.views.terminal import note_lines, paragraphs

    chosen, drawn = read_model(model, settings), []
    labels, table = read_sets(parameters, chosen) if parameters and not vary else (None, None)
    sets = design_of(table, *_sources(vary, parameters), samples, design and design.value, seed)
    sets = TableDesign(table, labels) if labels else sets
    for name in named_values(settings, "--set", "NAME=VALUE").keys() & sets.names:
        raise SirphError(f"{name} is both set and swept", mend="Keep one.")
    with cluster_client(cluster) as client:
        job = Sweep(chosen, sets, peaks, threads, client, until)
        about = {"study": "sweep", "model": chosen.name, **job.about}
        with table_output(out, sets.count, about) as write, picture_output(plot) as draw:
            if about["notes"]:
                print(paragraphs(note_lines(about["notes"].split("\n"))), file=sys.stderr)
            with progress_bar("Sweeping") as progress:
                for runs, values, rows in job.chunks(progress):
                    # As objects, the reasons keep a table with names from the writer that takes numbers alone.
                    reasons = rows.reasons().astype(object) if labels else rows.reasons()
                    write(runs, columns := job.named(runs) | job.labelled(values) | rows.values | {"failure": reasons})
                    if plot:
                        kept = sets.drawn(np.arange(runs.start, runs.stop), view.MOST_DRAWN)
                        drawn.append({name: column[kept] for name, column in view.needed(columns, about).items()})
            draw(lambda: view.picture(chosen.name, about, {n: np.hstack([d[n] for d in drawn]) for n in drawn[0]}))
    job.warn_of_failures()


def _sources(vary: list[str] | None, parameters: Path | None) -> tuple[Any, Any]:
    grid, ranges = varied(vary, _FORM)
    if bool(vary) == bool(parameters):
        cause = "--vary and --parameters each give the parameter sets" if vary else "nothing is varied"
        raise SirphError(cause, mend=f"Give --vary {_FORM}, or else a table of sets with --parameters FILE.")
    if grid and ranges:
        cause = f"{next(iter(grid))} is on a grid, but {next(iter(ranges))} is a range to sample"
        raise SirphError(cause, mend="Give every name a COUNT, or none.")
    return grid or None, ranges or None
