"""The result of `control`."""

from dataclasses import dataclass, field

import numpy as np

from sirph.arrays import Array
from sirph.display import Shown
from sirph.model.model import Model
from sirph.studies.control.evaluation import Evaluation
from sirph.studies.control.policy import Policy
from sirph.studies.control.problem import ControlProblem
from sirph.studies.control.runs import path, signal_of

_SAMPLES = 600


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome:
    """A policy, and what it leads to on the full model. `highest` also has each capped expression."""

    rule: str | None = None
    policy: Policy | None = None
    effort: float | None = None
    infections: float | None = None
    final: dict[str, float | None] | None = None
    highest: dict[str, float | None] | None = None
    _cost: float | None = field(default=None, repr=False)
    _problem: ControlProblem = field(repr=False)

    @property
    def controlled(self) -> Model | None:
        """The model with the policy as a schedule, for any other verb, or for `sirph.convert` to save."""
        if self.policy is None:
            return None
        told = self.rule or f"The schedule {self._problem.cut} is a policy from sirph control."
        return self._problem.cuttable.under(self.policy, told)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan(Shown, Outcome):
    """Its own `policy` and figures are those of the optimum, or of the best lockdown, as `method` says.

    Attributes are named as the JSON keys; one that does not apply is None, and `notes` says why.
    """

    format: int = 1
    model: str
    aim: str
    method: str | None
    approximate: Outcome | None
    gap: float | None
    uncontrolled: Outcome
    notes: list[str]

    _view = "plan"


def outcome(problem: ControlProblem, evaluation: Evaluation, rule: str | None = None) -> Outcome:
    layout, system = problem.layout, problem.scenario.system
    names = [*system.labels(system.compartments), *problem.cap_names]
    return Outcome(
        rule=rule,
        policy=evaluation.policy,
        effort=evaluation.policy.effort,
        infections=_number(evaluation.infections),
        final={name: _number(value) for name, value in layout.by_compartment(evaluation.final).items()},
        highest=dict(zip(names, map(_number, [*evaluation.highest, *evaluation.peaks]), strict=True)),
        _cost=_number(evaluation.cost),
        _problem=problem,
    )


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def curves(problem: ControlProblem, policies: list[Policy]) -> tuple[Array, list[dict[str, Array]]]:
    """For a picture: what is capped, or else the infected, and then the aim, until little more happens."""
    times = np.linspace(0, problem.last + min(30 / problem.rates.min(), 5 * problem.last), 4 * _SAMPLES)
    shown = problem.last
    for found in (_curves(problem, policy, times) for policy in policies):
        for curve in found.values() if problem.structure.kind != "open" else [*found.values()][:1]:
            moving = abs(curve - curve[-1]) > 0.02 * np.ptp(curve)
            shown = max(shown, times[moving].max(initial=0.0))
    times = np.linspace(0, 1.05 * min(shown, 3 * problem.last if problem.structure.kind == "open" else shown), _SAMPLES)
    return times, [_curves(problem, policy, times) for policy in policies]


def _curves(problem: ControlProblem, policy: Policy, times: Array) -> dict[str, Array]:
    run, roles = path(problem, signal_of(policy), times), problem.scenario.roles
    people = [name for name in roles.infected if name in problem.scenario.system.people]
    watched = dict(zip(problem.cap_names, run.caps, strict=True)) or {
        "infected": run.states[problem.layout.of(people)].sum(axis=0)
    }
    [aim] = problem.values([problem.aim], run.states, run.infections, times)
    return watched | {f"{problem.request.minimize or 'infections'} so far": aim}
