import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from sirph.cli.options import Json, ModelName, Out, Plot, Settings, named_values, read_model
from sirph.cli.output import is_table, picture_output, table_output, text_output
from sirph.cli.progress import progress_bar
from sirph.errors import SirphError, import_extra, listing
from sirph.formats.files import whole_file

if TYPE_CHECKING:
    from sirph.studies.fit.result import Fit

Texts = list[str] | None
_COUNT = re.compile(r"\bnew\s*\(")
_KEY = re.compile(r"((?:[^=\[(]|\[[^\]]*\]|\([^()=]*\))+)=(.*)", re.DOTALL)


def fit(
    model: ModelName,
    data: Annotated[str, Argument(metavar="DATA", help="A table: CSV, text or a workbook. Or boarding_school.")],
    observe: Annotated[
        list[str],
        Option(metavar="COLUMN=EXPR", help="What a column of the table shows, as in cases=new(I). Repeatable."),
    ],
    estimate: Annotated[Texts, Option(metavar="A,B", help="The names to estimate; with bounds, NAME=LO:HI.")] = None,
    prior: Annotated[
        Texts, Option(metavar="NAME=DIST", help="A prior, as in gamma=normal(mean=0.2,sd=0.01). Repeatable.")
    ] = None,
    smooth: Annotated[
        str | None, Option(metavar="NAME", help="Let a rate vary smoothly with time, to estimate Rt.")
    ] = None,
    likelihood: Annotated[
        Texts,
        Option(
            metavar="[COLUMN=]KIND",
            help="The likelihood: negbin (the default for counts), poisson, normal, or [beta]binomial:TESTED.",
        ),
    ] = None,
    weekday: Annotated[bool, Option("--weekday", help="Estimate a reporting factor for each weekday.")] = False,
    delay: Annotated[
        Texts,
        Option(metavar="[COLUMN=]DIST", help="The delay from an event to its row's date, as in gamma(mean=5,sd=2)."),
    ] = None,
    incomplete: Annotated[
        Texts,
        Option(metavar="[COLUMN=]DIST", help="Allow for incomplete last rows, whose cases come in with this delay."),
    ] = None,
    count: Annotated[
        str | None, Option(metavar="day|week", help="Count the rows of a line list into a column called count.")
    ] = None,
    sum_: Annotated[bool, Option("--sum", help="Add up the rows that share a time.")] = False,
    start: Annotated[
        str | None,
        Option(
            metavar="DATE", help="The date of time 0, if the model has no start. Default: one interval before the data."
        ),
    ] = None,
    cumulative: Annotated[bool, Option("--cumulative", help="The columns for new(X) are running totals.")] = False,
    falling: Annotated[
        str | None, Option(metavar="POLICY", help="What to do where a running total falls: skip, lower or hold.")
    ] = None,
    time: Annotated[str | None, Option(metavar="COLUMN", help="The column of times, or YEAR,WEEK.")] = None,
    where: Annotated[Texts, Option(metavar="COLUMN=VALUE", help="Keep only these rows. Repeatable.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet, by name or number.")] = None,
    first: Annotated[str | None, Option("--from", metavar="TIME", help="The first time to keep.")] = None,
    last: Annotated[str | None, Option("--to", metavar="TIME", help="The last time to keep.")] = None,
    gaps: Annotated[
        str | None, Option(metavar="KIND", help="What absent rows mean: covered (by the next row), missing or zero.")
    ] = None,
    dates: Annotated[
        str | None, Option(metavar="ORDER", help="The order in dates: dmy, mdy or ymd; for weeks, iso or mmwr.")
    ] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark: point or comma.")] = None,
    missing: Annotated[Texts, Option(metavar="TEXT", help="A further mark for a missing report. Repeatable.")] = None,
    starts: Annotated[int, Option(metavar="N", help="From how many points the search begins.")] = 32,
    seed: Annotated[int, Option(metavar="K", help="The seed for the search and for all draws.")] = 0,
    posterior: Annotated[bool, Option("--posterior", help="Also sample the posterior, with emcee.")] = False,
    forecast: Annotated[float | None, Option(metavar="T", help="How far to forecast past the last report.")] = None,
    backtest: Annotated[
        str | None,
        Option(metavar="N|DATES", help="Score forecasts made at N earlier times, or on these dates."),
    ] = None,
    quantiles: Annotated[
        Path | None, Option(metavar="FILE", help="Write the forecast's quantiles, as forecast hubs take them.")
    ] = None,
    draws: Annotated[
        Path | None, Option(metavar="FILE", help="Write draws of the estimates: .csv, or .nc for ArviZ.")
    ] = None,
    log: Annotated[bool, Option("--log", help="Draw the reports on a log scale.")] = False,
    save: Annotated[Path | None, Option(metavar="FILE", help="Save the fitted model: .sir, or .xml for SBML.")] = None,
    json: Json = False,
    settings: Settings = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Estimate parameters from reports, with intervals. --out FILE.csv gives the curves."""
    from sirph.studies.convert import check_ending, convert
    from sirph.studies.fit.data.reports import read_data
    from sirph.studies.fit.fit import Fitting
    from sirph.studies.fit.options import FitOptions
    from sirph.views import fit as view

    chosen, observed = read_model(model, settings), _keyed(observe, "--observe", "COLUMN=EXPR")
    wants_curves, counted = is_table(out) and not json, [c for c, text in observed.items() if _COUNT.search(text)]
    if forecast is not None and not (plot or wants_curves or quantiles or backtest or smooth or json):
        raise SirphError("--forecast needs a place to go", mend="Add --plot FILE.png, --out FILE.csv or --quantiles.")
    if log and not plot:
        raise SirphError("--log is for a picture", mend="Add --plot FILE.png.")
    if save:
        check_ending(save)
    table: dict[str, Any] = {"start": start, "time": time, "where": _filters(where or []), "sheet": sheet}
    table |= {"first": first, "last": last, "falling": falling, "gaps": gaps, "dates": dates, "decimal": decimal}
    options = FitOptions(
        observe=observed, estimate=estimate, prior=_keyed(prior, "--prior", "NAME=DISTRIBUTION"), smooth=smooth,
        likelihood=_by_column(likelihood, "--likelihood", "KIND", list(observed)), weekday=weekday,
        delay=_by_column(delay, "--delay", "DISTRIBUTION", counted),
        incomplete=_by_column(incomplete, "--incomplete", "DISTRIBUTION", counted),
        cumulative=cumulative, starts=starts, seed=seed, forecast=forecast, backtest=_origins(backtest),
        posterior=posterior, calendar=chosen.calendar,
        table=table | {"missing": missing or (), "count": count, "sum": sum_},
    )  # fmt: skip
    reports = read_data(chosen, data, options)
    print(reports.how, file=sys.stderr)
    fitting = Fitting(chosen, reports, options)
    if quantiles and fitting.horizon < reports.step * (1 - 1e-9) and not backtest:
        raise SirphError("the forecast has no rows", mend="Give a --forecast of at least one reporting interval.")
    with ExitStack() as opened:
        stream = opened.enter_context(text_output(None if wants_curves else out))
        draw = opened.enter_context(picture_output(plot))
        tables = [(out if wants_curves else None, view.table_columns), (quantiles, view.quantile_columns)]
        writers = [(opened.enter_context(table_output(path)), columns) for path, columns in tables if path]
        write_draws = opened.enter_context(_draws_output(draws))
        with progress_bar("Fitting") as progress:
            result = fitting.result(progress)
        print(view.json(result) if json else view.text(result), file=stream)
        draw(lambda: view.figure(result, log=log))
        for write, columns in writers:
            write(columns(result))
        write_draws(result)
        if save:
            convert(result.model, save)


@contextmanager
def _draws_output(path: Path | None) -> Iterator[Callable[["Fit"], Any]]:
    """A table of parameter sets; but NetCDF holds chains, in the group where ArviZ looks for them."""
    if path is None:
        yield lambda fit: None
    elif path.suffix.lower() == ".nc":
        import_extra("h5netcdf", "storage", "NetCDF")
        with whole_file(path, is_result=True) as draft:
            yield lambda fit: fit.chains.to_netcdf(draft, group="posterior", engine="h5netcdf")
    else:
        with table_output(path) as write:
            yield lambda fit: write({name: column.to_numpy() for name, column in fit.draws.items()})


def _keyed(pairs: Texts, flag: str, form: str) -> dict[str, str]:
    """As `named_values`, but a key may hold = in its brackets, as `cases[place=north]` does."""
    found: dict[str, str] = {}
    for pair in pairs or []:
        key, value = (part.strip() for part in match.groups()) if (match := _KEY.fullmatch(pair)) else ("", "")
        if not (key and value):
            raise SirphError(f"{flag} {pair} is not of the form {form}", mend=f"Write {flag} {form}.")
        if key in found:
            raise SirphError(f"{flag} gives {key} twice", mend="Keep one.")
        found[key] = value
    return found


def _by_column(given: Texts, flag: str, form: str, usual: list[str]) -> Any:
    """What names no column holds for the `usual` ones."""
    general = list(dict.fromkeys(each for each in given or [] if not _KEY.fullmatch(each)))
    if len(general) > 1:
        raise SirphError(f"{flag} gives {listing(general)}", mend=f"Keep one, or name columns: COLUMN={form}.")
    named = _keyed([each for each in given or [] if each not in general], flag, f"COLUMN={form}")
    return general[0] if general and not named else {column: each for column in usual for each in general} | named


def _origins(text: str | None) -> int | list[str] | None:
    """One whole number is a count; a single such time is written with a comma after it."""
    if text is None or re.fullmatch(r"-?[0-9]{1,9}", text.strip()):
        return text if text is None else int(text)
    return [part.strip() for part in text.split(",") if part.strip()]


def _filters(pairs: list[str]) -> dict[str, str]:
    """An empty value keeps the rows whose cell is empty."""
    empty = [pair for pair in pairs if pair.find("=") == len(pair) - 1 > 0]
    found = named_values([f"{pair}-" if pair in empty else pair for pair in pairs], "--where", "COLUMN=VALUE")
    return found | {pair[:-1].strip(): "" for pair in empty}
