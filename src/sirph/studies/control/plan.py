"""The result of `control`."""

from dataclasses import dataclass, field

import numpy as np

from sirph.arrays import Array
from sirph.display import Shown
from sirph.model.model import Model
from sirph.studies.control.evaluation import Evaluation
from sirph.studies.control.policy import Policy
from sirph.studies.control.problem import ControlProblem
from sirph.studies.control.runs import law_of, path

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
    _plant: ControlProblem = field(repr=False)

    @property
    def controlled(self) -> Model | None:
        """The model with the policy as a schedule, for any other verb, or for `sirph.convert` to save."""
        if self.policy is None:
            return None
        told = self.rule or f"The schedule {self._plant.cut} is a policy from sirph control."
        return self._plant.cuttable.under(self.policy, told)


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


def outcome(plant: ControlProblem, verdict: Evaluation, rule: str | None = None) -> Outcome:
    layout, system = plant.layout, plant.scenario.system
    names = [*system.labels(system.compartments), *plant.cap_names]
    return Outcome(
        rule=rule,
        policy=verdict.policy,
        effort=verdict.policy.effort,
        infections=_number(verdict.infections),
        final={name: _number(value) for name, value in layout.by_compartment(verdict.final).items()},
        highest=dict(zip(names, map(_number, [*verdict.highest, *verdict.peaks]), strict=True)),
        _cost=_number(verdict.cost),
        _plant=plant,
    )


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def curves(plant: ControlProblem, policies: list[Policy]) -> tuple[Array, list[dict[str, Array]]]:
    """For a picture: what is capped, or else the infected, and then the aim, until little more happens."""
    times = np.linspace(0, plant.last + min(30 / plant.rates.min(), 5 * plant.last), 4 * _SAMPLES)
    shown = plant.last
    for found in (_curves(plant, policy, times) for policy in policies):
        for curve in found.values() if plant.structure.kind != "open" else [*found.values()][:1]:
            moving = abs(curve - curve[-1]) > 0.02 * np.ptp(curve)
            shown = max(shown, times[moving].max(initial=0.0))
    times = np.linspace(0, 1.05 * min(shown, 3 * plant.last if plant.structure.kind == "open" else shown), _SAMPLES)
    return times, [_curves(plant, policy, times) for policy in policies]


def _curves(plant: ControlProblem, policy: Policy, times: Array) -> dict[str, Array]:
    run, roles = path(plant, law_of(policy), times), plant.scenario.roles
    people = [name for name in roles.infected if name in plant.scenario.system.people]
    watched = dict(zip(plant.cap_names, run.caps, strict=True)) or {
        "infected": run.states[plant.layout.of(people)].sum(axis=0)
    }
    [aim] = plant.values([plant.aim], run.states, run.infections, times)
    return watched | {f"{plant.request.minimize or 'infections'} so far": aim}
