from typing import Annotated

from typer import Option

from sirph.cli.options import Json, ModelName, Out, Plot, Settings, Threads, read_model
from sirph.cli.output import picture_output, text_output
from sirph.cli.progress import Cluster, cluster_client, progress_bar
from sirph.cli.ranges import Seed, varied
from sirph.errors import SirphError

_FORM = "NAME=LO:HI"


def sensitivity(
    model: ModelName,
    vary: Annotated[
        list[str] | None, Option(metavar=_FORM, help="A range for PRCC and Sobol indices; may end in :log. Repeatable.")
    ] = None,
    output: Annotated[
        list[str] | None, Option(metavar="NAME", help="A column of sweep to explain, such as peak_I. Repeatable.")
    ] = None,
    samples: Annotated[int | None, Option(metavar="N", help="4096 unless given; a power of 2 is best.")] = None,
    seed: Seed = None,
    json: Json = False,
    threads: Threads = None,
    cluster: Cluster = None,
    settings: Settings = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Give which parameters matter: elasticities, and PRCC and Sobol indices over ranges."""
    from sirph.studies.sensitivity.sensitivity import measure
    from sirph.views import sensitivity as view
    from sirph.views.json import json_text

    chosen, (grid, ranges) = read_model(model, settings), varied(vary, _FORM)
    for name in grid:
        raise SirphError(f"--vary {name} is not a range", mend=f"Write --vary {_FORM}, and give a count by --samples.")
    with text_output(out) as stream, picture_output(plot) as draw:
        with cluster_client(cluster) as client, progress_bar("Sweeping") as progress:
            result = measure(chosen, ranges or None, output or None, samples, seed, threads, client, progress)
        draw(lambda: view.figure(result))
        print(json_text(result) if json else view.text(result), file=stream)
