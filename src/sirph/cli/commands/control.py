from pathlib import Path
from typing import Annotated

from typer import Option

from sirph.cli.options import Json, ModelName, Out, Plot, Settings, read_model
from sirph.cli.output import picture_output, text_output
from sirph.errors import SirphError


def control(
    model: ModelName,
    reduce: Annotated[list[str], Option(metavar="NAME", help="The parameter to cut. Repeatable, or A,B.")],
    at_most: Annotated[float, Option(metavar="F", help="The greatest cut, as a share: 0.6 is 60%.")],
    until: Annotated[str, Option(metavar="T", help="The time or date at which interventions must end.")],
    start: Annotated[str, Option(metavar="T", help="The time or date from which they may begin.")] = "0",
    cap: Annotated[
        list[str] | None, Option(metavar="EXPR=LIMIT", help="Stay under this limit with the least effort. Repeatable.")
    ] = None,
    minimize: Annotated[str | None, Option(metavar="X", help="Minimise the final X, not the infections.")] = None,
    budget: Annotated[float | None, Option(metavar="EFFORT", help="The greatest total effort, as cut × time.")] = None,
    lockdown: Annotated[float | None, Option(metavar="LENGTH", help="Find the best start for one lockdown.")] = None,
    optimal: Annotated[bool, Option(help="Run the optimiser, or give the approximate rule alone.")] = True,
    save: Annotated[Path | None, Option(metavar="FILE", help="Save the model with the policy as a schedule.")] = None,
    json: Json = False,
    settings: Settings = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Find the optimal control: the fewest infections, or the least effort under a cap."""
    from sirph.studies.control.control import control
    from sirph.studies.convert import check_ending, convert
    from sirph.views import plan as view
    from sirph.views.json import json_text

    if save:
        check_ending(save)
    with text_output(out) as stream, picture_output(plot) as draw:
        plan = control(
            read_model(model, settings),
            reduce=reduce,
            at_most=at_most,
            until=until,
            start=start,
            cap=_caps(cap) if cap else None,
            minimize=minimize,
            budget=budget,
            lockdown=lockdown,
            optimal=optimal,
        )
        draw(lambda: view.figure(plan))
        if save and (controlled := plan.controlled or (plan.approximate and plan.approximate.controlled)):
            convert(controlled, save)
        print(json_text(plan) if json else view.text(plan), file=stream)


def _caps(pairs: list[str]) -> dict[str, float]:
    """The last = counts, since an expression may hold a comparison."""
    caps: dict[str, float] = {}
    for pair in pairs:
        text, _, limit = (part.strip() for part in pair.rpartition("="))
        text = text.removesuffix("<").strip()
        try:
            value = float(limit)
        except ValueError:
            text = ""
        if not text:
            raise SirphError(f"--cap {pair} is not of the form EXPR=LIMIT", mend="The limit is a number: --cap I=0.05")
        if text in caps:
            raise SirphError(f"--cap gives {text} twice", mend="Keep one.")
        caps[text] = value
    return caps
