import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sirph.cli.options import Json, ModelName, Out, Plot, Settings, named_values, read_model
from sirph.cli.output import picture_output, text_output
from sirph.cli.progress import progress_bar
from sirph.errors import SirphError, listing

Texts = list[str] | None


def fit(
    model: ModelName,
    data: Annotated[str, Argument(metavar="DATA", help="A table: CSV, text or a workbook. Or boarding_school.")],
    observe: Annotated[
        list[str], Option(metavar="COLUMN=EXPR", help="What a column shows, as cases=new(I). Repeatable.")
    ],
    estimate: Annotated[list[str], Option(metavar="A,B", help="The names to estimate; with bounds, NAME=LO:HI.")],
    likelihood: Annotated[
        Texts, Option(metavar="KIND", help="normal, poisson or negbin; or COLUMN=KIND. Whole numbers get negbin.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="DATE", help="Time 0; else one interval before the first date.")
    ] = None,
    cumulative: Annotated[bool, Option("--cumulative", help="The columns for new(X) are running totals.")] = False,
    falling: Annotated[str | None, Option(metavar="POLICY", help="If a total falls: skip, lower or hold.")] = None,
    time: Annotated[str | None, Option(metavar="COLUMN", help="The column of times, or YEAR,WEEK.")] = None,
    where: Annotated[Texts, Option(metavar="COLUMN=VALUE", help="Keep only these rows. Repeatable.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet, by name or number.")] = None,
    first: Annotated[str | None, Option("--from", metavar="TIME", help="The first time to keep.")] = None,
    last: Annotated[str | None, Option("--to", metavar="TIME", help="The last time to keep.")] = None,
    gaps: Annotated[str | None, Option(metavar="KIND", help="Absent rows: covered by the next, or missing.")] = None,
    dates: Annotated[str | None, Option(metavar="ORDER", help="dmy, mdy or ymd; for weeks, iso or mmwr.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="point or comma.")] = None,
    missing: Annotated[Texts, Option(metavar="TEXT", help="A further mark for a missing report. Repeatable.")] = None,
    starts: Annotated[int, Option(metavar="N", help="From how many points the search begins.")] = 32,
    seed: Annotated[int, Option(metavar="K", help="For those points, and for the posterior.")] = 0,
    posterior: Annotated[bool, Option("--posterior", help="Also sample the posterior, with emcee.")] = False,
    forecast: Annotated[float | None, Option(metavar="T", help="How far the curves run on past the data.")] = None,
    save: Annotated[Path | None, Option(metavar="FILE", help="Save the fitted model: .sir, or .xml for SBML.")] = None,
    json: Json = False,
    settings: Settings = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Estimate parameters from reports, with intervals. --out FILE.csv gives the curves."""
    from sirph.formats.files import whole_file
    from sirph.studies.convert import check_ending, convert
    from sirph.studies.fit.fit import Fitting
    from sirph.studies.fit.observations import read_data
    from sirph.views import fit as view
    from sirph.views.json import json_text
    from sirph.views.tables import write_csv

    chosen, observed = read_model(model, settings), named_values(observe, "--observe", "COLUMN=EXPR")
    wants_curves = bool(out and out.suffix.lower() == ".csv" and not json)
    if forecast is not None and not (plot or wants_curves):
        raise SirphError("--forecast needs a place to go", mend="Add --plot FILE.png, or --out FILE.csv.")
    if save:
        check_ending(save)
    _check_apart(Path(data), {"--out": out, "--save": save, "--plot": plot})
    reports = read_data(
        data, observed, _likelihoods(likelihood or [], list(observed)), cumulative,
        start=start, time=time, where=_filters(where or []), sheet=sheet, first=first, last=last,
        falling=falling, gaps=gaps, dates=dates, decimal=decimal, missing=missing or (),
    )  # fmt: skip
    print(reports.how, file=sys.stderr)
    fitting = Fitting(chosen, reports, estimate, starts, seed, forecast, posterior)
    with text_output(out) as stream, picture_output(plot) as draw, whole_file(save) if save else nullcontext() as draft:
        with progress_bar("Fitting") as progress:
            result = fitting.result(progress)
        draw(lambda: view.figure(result))
        if draft:
            convert(result.model, draft)
        if wants_curves:
            write_csv(stream, view.table_columns(result))
            print(view.text(result))
        else:
            print(json_text(result) if json else view.text(result), file=stream)


def _likelihoods(given: list[str], columns: list[str]) -> dict[str, str]:
    general = list(dict.fromkeys(kind for kind in given if "=" not in kind))
    if len(general) > 1:
        raise SirphError(f"--likelihood gives {listing(general)}", mend="Keep one, or name columns: COLUMN=KIND.")
    named = named_values([kind for kind in given if "=" in kind], "--likelihood", "COLUMN=KIND")
    return {column: kind for column in columns for kind in general} | named


def _filters(pairs: list[str]) -> dict[str, str]:
    """An empty value keeps the rows whose cell is empty."""
    empty = [pair for pair in pairs if pair.find("=") == len(pair) - 1 > 0]
    found = named_values([f"{pair}-" if pair in empty else pair for pair in pairs], "--where", "COLUMN=VALUE")
    return found | {pair[:-1].strip(): "" for pair in empty}


def _check_apart(data: Path, outputs: dict[str, Path | None]) -> None:
    taken = {data.resolve(): "the data"}
    for flag, path in outputs.items():
        if path and (other := taken.setdefault(path.resolve(), flag)) != flag:
            raise SirphError(f"{flag} {path} would overwrite {other}", mend="Give it another name.")
