"""A plan of intervention, as text and as a picture."""

from typing import Any

import numpy as np

from sirph import lazy
from sirph.errors import listing
from sirph.model.calendar import Calendar
from sirph.studies.control.plan import Outcome, Plan, curves
from sirph.studies.control.policy import Policy
from sirph.views.dates import time_axis
from sirph.views.style import COLOURS, GUIDE, legend, new_figure, typeset
from sirph.views.terminal import note_lines, paragraphs, percent, row, short, table

_MOST_STAGES = 8
_MOST_PANELS = 4
_LOOKS: dict[str, dict[str, Any]] = {
    "no cut": {"color": COLOURS[7], "linestyle": "-"},
    "approximate": {"color": COLOURS[1], "linestyle": "--", "zorder": 3},
    "optimal": {"color": COLOURS[0], "linestyle": "-"},
    "lockdown": {"color": COLOURS[0], "linestyle": "-"},
}


def text(plan: Plan) -> str:
    shown, facts = _outcomes(plan), []
    if plan.approximate:
        facts += row("Approximate rule", plan.approximate.rule or "")
    if plan.policy:
        is_same = plan.approximate is not None and plan.approximate.policy is plan.policy
        told = "The same." if is_same else plan.rule or _stages(plan.policy, plan._problem.request.calendar)
        facts += row("Best lockdown" if plan.method == "lockdown" else "Optimal policy", told)
    if plan.gap is not None:
        facts += row("Gap", f"{percent(round(plan.gap, 6))} more {plan.aim} under the rule")
    rows = [["", *shown], *([name, *map(short, values)] for name, values in _figures(plan, [*shown.values()]).items())]
    return paragraphs([_title(plan), _terms(plan)], facts, table(rows), note_lines(plan.notes))


def _outcomes(plan: Plan) -> dict[str, Outcome]:
    named = {"no cut": plan.uncontrolled, "approximate": plan.approximate, plan.method or "": plan}
    return {name: outcome for name, outcome in named.items() if outcome and outcome.policy}


def _title(plan: Plan) -> str:
    caps = listing(f"{name} under {short(limit, 6)}" for name, limit in plan._problem.request.caps.items())
    if caps:
        return f"{plan.model}: the {'lowest peak, with' if plan.aim == 'peak' else 'least effort that keeps'} {caps}"
    return f"{plan.model}: the " + ("fewest infections" if plan.aim == "infections" else f"least final {plan.aim}")


def _terms(plan: Plan) -> str:
    request = plan._problem.request
    how = (
        f"{percent(request.at_most)} for a time of {request.lockdown:g}"
        if request.lockdown
        else f"at most {percent(request.at_most)}"
    )
    budget = f", with an effort of at most {request.budget:g}" if request.budget else ""
    return f"cutting {listing(request.reduce)} by {how}, {request.window}{budget}"


def _stages(policy: Policy, calendar: Calendar) -> str:
    """Step by step if there are few, else as means over equal stretches."""
    acting = policy.t[np.argmax(policy.reduction > 0) :]
    if len(acting) < 2:
        return "Cut nothing."
    is_short = len(acting) <= 2 * _MOST_STAGES
    edges = acting if is_short else np.linspace(acting[0], acting[-1], _MOST_STAGES + 1)
    ends = [f"{short(time)}{calendar.beside(time)}" for time in edges]
    stages = (f"{100 * cut:.3g}% until {end}" for cut, end in zip(policy.means(edges), ends[1:], strict=True))
    lead = "cut" if is_short else f"cut in {len(acting) - 1} steps, which average"
    return f"From t = {ends[0]}, {lead} {', '.join(stages)}."


def _figures(plan: Plan, outcomes: list[Outcome]) -> dict[str, list[float | None]]:
    """The aim and the caps first, as the table may be cut short."""
    problem = plan._problem
    system, roles = problem.scenario.system, problem.scenario.roles
    figures = {"Effort": [o.effort for o in outcomes], "Infections": [o.infections for o in outcomes]}
    if problem.request.minimize:
        figures[f"Final {plan.aim}"] = [o._cost for o in outcomes]
    for name in [*problem.cap_names, *system.labels(roles.infected)]:
        figures[f"Highest {name}"] = [(o.highest or {})[name] for o in outcomes]
    for name in system.labels([*roles.susceptible, *roles.removed, *roles.counters]):
        figures[f"Final {name}"] = [(o.final or {})[name] for o in outcomes]
    return figures


def figure(plan: Plan) -> "lazy.figure.Figure":
    policies = {name: outcome.policy for name, outcome in _outcomes(plan).items() if outcome.policy}
    times, found = curves(plan._problem, [*policies.values()])
    limits = dict(zip(plan._problem.cap_names, plan._problem.limits, strict=True))
    *watched, aim = found[0]
    watched = sorted(watched, key=lambda name: -found[-1][name].max() / limits.get(name, 1))[: _MOST_PANELS - 1]
    drawing, (top, *panels) = new_figure(_title(plan), rows=2 + len(watched), sharex=True)
    drawing.set_figheight(1 + 2.1 * (1 + len(panels)))
    for (label, policy), own in zip(policies.items(), found, strict=True):
        top.stairs(
            100 * policy.reduction, [*policy.t, times[-1]], baseline=None, label=label, linewidth=1.5, **_LOOKS[label]
        )
        for axes, name in zip(panels, [*watched, aim], strict=True):
            axes.plot(times, own[name], **_LOOKS[label])
    for axes, name in zip(panels, [*watched, aim], strict=True):
        axes.set(ylabel=typeset(name))
        axes.yaxis.set_major_formatter(lambda value, _: short(value))
        if name in limits:
            axes.axhline(limits[name], color=GUIDE, linestyle=":", label="cap")
            legend(axes)
    top.set(ylabel="cut (%)", xlim=(0, times[-1]))
    time_axis(panels[-1], plan._problem.request.calendar)
    legend(top)
    return drawing
