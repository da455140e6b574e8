"""The model that is steered: its equations with the cut as an input, what is watched, and its time scales."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import Expr, add_up, substitute_all
from sirph.arrays import Array
from sirph.engine.problem import Problem
from sirph.errors import Place, SirphError, listing
from sirph.model.model import Model
from sirph.solving.case import Case
from sirph.solving.per_run import leaving_rates
from sirph.solving.seeding import INFECTIONS
from sirph.structure.layout import Layout
from sirph.structure.matrices import Arino, arino_matrices
from sirph.structure.observables import column_names, incidence, observe
from sirph.structure.recognition import Structure, recognise
from sirph.structure.scenario import Scenario, prepare
from sirph.structure.validity import check_values, invalid_runs
from sirph.studies.control.cutting import Cuttable, cuttable
from sirph.studies.control.request import Request
from sirph.theory.reproduction.next_generation import next_generation
from sirph.theory.reproduction.numbers import just_after

_LONGEST = 1e5


@dataclass(frozen=True, eq=False)
class ControlProblem:
    """`ode` tallies the infections. `aim` is what is made least at the end, where there is no cap."""

    request: Request
    cuttable: Cuttable
    structure: Structure
    ode: Problem
    aim: Expr
    caps: tuple[Expr, ...]

    @property
    def scenario(self) -> Scenario:
        return self.structure.scenario

    @property
    def cut(self) -> str:
        return self.cuttable.name

    @cached_property
    def case(self) -> Case:
        return Case(self.structure, self.scenario, self.scenario, None, [])

    @property
    def layout(self) -> Layout:
        return self.case.layout

    @cached_property
    def infected(self) -> tuple[Expr, ...]:
        system = self.scenario.system
        return tuple(system.states[name].symbol for name in system.states_of(self.scenario.roles.passing))

    @cached_property
    def cap_names(self) -> list[str]:
        """One for each group, where a cap holds in each."""
        return [name for names in column_names(self.scenario.system, [*self.request.caps], self.caps) for name in names]

    @cached_property
    def limits(self) -> Array:
        return np.repeat([*self.request.caps.values()], [int(np.prod(cap.shape)) for cap in self.caps] or 0)

    @cached_property
    def last(self) -> float:
        """A time just after the window and the model's own last change."""
        return just_after(max([self.request.until, *self.scenario.changes]))

    @cached_property
    def form(self) -> Arino | None:
        """The matrices from then on, if they give the end of the epidemic in closed form."""
        if not self.structure.closed_form or next_generation(self.scenario, self.case.start, self.last).fault:
            return None
        form = arino_matrices(self.scenario, self.last)
        known = np.concatenate([form.s, form.i, form.r])
        aimed = self.layout.positions(self.aim.names & self.scenario.system.states.keys())
        return form if np.isin(aimed, known).all() else None

    @cached_property
    def totals(self) -> np.ndarray:
        """Which caps are on uninfected classes alone, such as the dead, and have their end in closed form."""
        if not (self.form and self.caps):
            return np.zeros(len(self.limits), bool)
        states, ending = self.scenario.system.states.keys(), np.append(self.form.s, self.form.r)
        found = [np.isin(self.layout.positions(cap.names & states), ending).all() for cap in self.caps]
        return np.repeat(found, [int(np.prod(cap.shape)) for cap in self.caps])

    @property
    def needs_ending(self) -> bool:
        """Whether the closed form of the end enters the aim or a cap."""
        return bool(self.form and (not self.caps or self.totals.any()))

    @cached_property
    def rates(self) -> Array:
        """The rates at which people leave their classes in the end, when nobody is infected."""
        [rates] = leaving_rates(self.case, {}, self.last)
        usable = rates[np.isfinite(rates) & (rates > 1e-20)]
        return usable[usable > 1e-7 * usable.max()] if len(usable) else np.array([10 / self.request.until])

    def values(self, roots: list[Expr], states: Array, infections: Any, time: Any) -> list[Any]:
        """With no cut, for states over (position, case)."""
        inputs = {name: np.asarray(value)[..., None] for name, value in self.scenario.inputs.items()}
        at = inputs | self.layout.named(states) | {INFECTIONS.name: infections, "t": time}
        return evaluate_all(roots, at, batched=True)

    def capped(self, state: Array, time: float) -> Array:
        """Each capped expression at one state, with no cut."""
        return np.concatenate([*map(np.ravel, self.values([*self.caps], state[:, None], 0.0, time))])


def open_problem(model: Model, request: Request) -> ControlProblem:
    written = prepare(model)
    texts = (*request.caps, *([] if request.minimize is None else [request.minimize]))
    written.require_values(observe(written.system, texts).values)
    check_values(written, np.linspace(0, request.until, 257))
    if not written.roles.infected:
        mend = "If it does have infected classes, list them as in infected: E, I."
        raise SirphError("the model has no infection to control", Place(model.name), mend)
    cut = cuttable(model, request.reduce)
    _refuse_idle_names(model, request, written)
    structure = recognise(prepare(cut.model, [cut.name]))
    system = structure.scenario.system
    observed = observe(system, texts)
    entering = {tally.name: rate for tally, rate in observed.problem.tallies}
    values = substitute_all(observed.values, entering)
    if entering and request.minimize is not None:
        raise SirphError(f"{request.minimize} counts entries, which end with the epidemic", mend="Name a compartment.")
    new = system.inline([incidence(system, structure.scenario.roles)])[0]
    ode = replace(observed.problem, tallies=((INFECTIONS, new),))
    aim = INFECTIONS if request.minimize is None else add_up(values.pop())
    problem = ControlProblem(request, cut, structure, ode, aim, tuple(values))
    _refuse_unfit(problem)
    return problem


def _refuse_idle_names(model: Model, request: Request, written: Scenario) -> None:
    moving = replace(model, definitions=()).used
    for name in request.reduce:
        if name in model.defined and moving.isdisjoint(model.affected_by([name])):
            rates = [other for other in model.defined if other in moving]
            mend = f"The rates use {listing(rates)}."
            raise SirphError(f"no rate depends on {name}", written.model.defined[name].place.at(name), mend)


def _refuse_unfit(problem: ControlProblem) -> None:
    request, scenario = problem.request, problem.scenario
    faults, reasons = invalid_runs(scenario, {problem.cut: np.array([request.at_most])})
    if faults[0]:
        cause = f"with {listing(request.reduce)} cut by {request.at_most:g}, {reasons[faults[0]]}"
        raise SirphError(cause, Place(scenario.model.name), "Allow a smaller cut, or reduce another parameter.")
    lasting = scenario.system.states.keys() - ({x.name for x in problem.infected} if problem.form else set())
    if request.minimize is not None and lasting.isdisjoint(problem.aim.names):
        mend = "Name a compartment that fills, such as the dead. To keep a peak low, give a cap."
        raise SirphError(f"no cut changes what {request.minimize} is at the end of the epidemic", mend=mend)
    if request.until * problem.rates.min() > _LONGEST:
        cause = f"the window ends at {request.until:g}, more than {_LONGEST:,.0f} times the model's longest mean stay"
        raise SirphError(cause, mend="End it sooner.")
