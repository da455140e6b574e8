from typing import Annotated

from typer import Option

from sirph.cli.options import Every, InFractions, ModelName, Out, Outputs, Plot, Settings, read_model
from sirph.cli.output import picture_output, table_output
from sirph.cli.progress import progress_bar


def simulate(
    model: ModelName,
    until: Annotated[str, Option(metavar="T", help="The last time, or its date.")],
    every: Every = 1.0,
    output: Outputs = None,
    approximation: InFractions = None,
    settings: Settings = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Solve the ODEs, and give the epidemic curves as CSV."""
    from sirph.solving.options import time_grid
    from sirph.structure.fractions import approximate
    from sirph.studies.simulate import trajectories
    from sirph.views import trajectories as view
    from sirph.views.tables import check_table_size

    with progress_bar("Reading", meanwhile="the model"):
        chosen = read_model(model, settings)
    times = time_grid(until, every, chosen.calendar)
    if approximation:
        chosen = approximate(chosen, approximation.value)
    check_table_size(len(times), len(chosen.compartments) * max(1, len(chosen.groups)), "Raise --every.")
    with table_output(out) as write, picture_output(plot) as draw:
        with progress_bar("Simulating", meanwhile="preparing the equations") as progress:
            solved = trajectories(chosen, times, outputs=output or (), progress=progress)
        columns = {name: runs[0] for name, runs in solved.columns.items()}
        draw(lambda: view.curves(chosen.name, times, columns, chosen.compartments, chosen.calendar))
        write(chosen.calendar.columns(times) | columns)
