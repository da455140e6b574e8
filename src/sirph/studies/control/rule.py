"""The shape of policy that is best in the reduced model: the greatest cut, and the cut that holds Y level."""

from dataclasses import asdict, dataclass
from functools import lru_cache

import numpy as np

from sirph.algebra.expr import ONE, ZERO, Expr, add_up, build, substitute_all, symbol, total
from sirph.arrays import Array
from sirph.engine.problem import Inputs, Problem
from sirph.studies.control.cutting import schedule
from sirph.studies.control.policy import Policy, steps
from sirph.studies.control.problem import ControlProblem
from sirph.studies.control.runs import ControlSignal, path
from sirph.theory.grid_search import tidy
from sirph.theory.reproduction.next_generation import next_generation

_BEGIN, _LEAD, _FULL, _END, _MOST = map(symbol, ("begin#", "lead#", "full#", "end#", "most#"))
_STEPS_OF_A_HOLD = 100


@dataclass(frozen=True)
class Rule:
    """From `begin` on, the greatest cut for the time `lead`, and then the least that keeps Y from rising.

    From `full` on, the greatest cut again; from `end` on, none. In a batch each field is the input `name#`.
    """

    begin: float
    full: float
    end: float
    lead: float = 0.0

    @property
    def is_spell(self) -> bool:
        return self.begin + self.lead >= self.full


def spell_signal(problem: ControlProblem) -> ControlSignal:
    return ControlSignal(schedule([_FULL, _END], [ZERO, _MOST, ZERO]), {_MOST.name: problem.request.at_most})


def holding_signal(problem: ControlProblem, rule: Rule, weights: Inputs) -> ControlSignal:
    times = {f"{name}#": time for name, time in asdict(rule).items()}
    return ControlSignal(
        _holding(problem.ode, problem.infected, problem.cut), {**weights, **times, _MOST.name: problem.request.at_most}
    )


@lru_cache(maxsize=64)
def _holding(problem: Problem, infected: tuple[Expr, ...], cut: str) -> Expr:
    """With one susceptible class, the cut at which Y' = 0 is 1 - 1/(ℛ s)."""
    slopes = dict(zip(problem.states, problem.slopes, strict=True))
    growth = total(add_up(symbol(f"Y#{x.name}", x.shape) * slopes[x]) for x in infected)
    free, braked = (substitute_all([growth], {cut: level})[0] for level in (ZERO, _MOST))
    needed = _MOST * build("min", ONE, build("max", ZERO, build("share", free, free - braked)))
    changes = [build("min", _BEGIN, _FULL), build("min", _BEGIN + _LEAD, _FULL), _FULL, _END]
    return schedule(changes, [ZERO, _MOST, needed, _MOST, ZERO])


def weights_of_Y(problem: ControlProblem, time: float) -> dict[str, Array]:
    """With the rates of that time. Where Y is not defined, every infected class counts alike."""
    generation, weights = next_generation(problem.scenario, problem.case.start, time), np.zeros(problem.layout.size)
    weights[generation.positions] = 1.0 if generation.fault or not generation.radius else generation.worth
    return {f"Y#{name}": value for name, value in problem.layout.named(weights).items()}


def in_steps(problem: ControlProblem, rule: Rule, weights: Inputs) -> Policy:
    """Each step has the rule's mean cut over it."""
    most, held = problem.request.at_most, rule.begin + rule.lead
    if rule.is_spell:
        return steps([min(rule.begin, rule.full), rule.end], [most])
    signal = holding_signal(problem, rule, weights)
    rough = path(problem, signal, np.linspace(held, rule.full, 4 * _STEPS_OF_A_HOLD + 1))
    acting = np.flatnonzero(np.diff(rough.effort) > 0)
    if not len(acting):
        return steps([rule.begin, held, rule.full, rule.end], [most, 0.0, most])
    edges = np.linspace(rough.times[acting[0]], rough.times[acting[-1] + 1], _STEPS_OF_A_HOLD + 1)
    edges[1:-1], changes = tidy(edges[1:-1], (edges[1] - edges[0]) / 10), problem.scenario.changes
    edges = np.union1d(edges, changes[(changes > edges[0]) & (changes < edges[-1])])
    levels = np.round(np.diff(path(problem, signal, edges).effort) / np.diff(edges), 7).clip(0, most)
    return steps([rule.begin, held, *edges, rule.full, rule.end], [most, 0.0, *levels, 0.0, most])
