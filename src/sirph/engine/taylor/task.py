"""A problem together with what is asked of it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from sirph.algebra.expr import TIME, ZERO, Expr, add_up, symbols_in
from sirph.engine.problem import Problem, Trigger

Convert = Callable[[Sequence[Expr], Sequence[Expr]], list[list[Expr]]]
"""Expressions, and partners whose shapes they must take, to the expressions that stand for each."""


class Task(NamedTuple):
    """With `surveying`, `outputs` are taken at the end alone. With `unrolled`, groups never lie across the lanes."""

    problem: Problem
    outputs: tuple[Expr, ...]
    surveying: bool = False
    peaks: tuple[Expr, ...] = ()
    stop: Expr = ZERO
    unrolled: bool = False

    def _parts(self) -> list[tuple[Sequence[Expr], Sequence[Expr]]]:
        problem = self.problem
        tallies = [x for x, _ in problem.tallies]
        parts: list[tuple[Sequence[Expr], Sequence[Expr]]] = [
            (problem.states, problem.states),
            (problem.slopes, problem.states),
            (problem.starts, problem.states),
            (tallies, tallies),
            ([rate for _, rate in problem.tallies], tallies),
            (self.outputs, self.outputs),
            (self.peaks, self.peaks),
            ([self.stop], [ZERO]),
        ]
        for trigger in problem.triggers:
            targets, values = [x for x, _ in trigger.assignments], [value for _, value in trigger.assignments]
            parts += [([add_up(trigger.condition)], [ZERO]), (targets, targets), (values, targets)]
        return parts

    def converted(self, convert: Convert) -> "Task":
        parts = self._parts()
        done = iter(convert([x for roots, _ in parts for x in roots], [x for _, like in parts for x in like]))
        new = [tuple(entry for _ in roots for entry in next(done)) for roots, _ in parts]
        states, slopes, starts, tallies, rates, outputs, peaks, [stop] = new[:8]
        triggers = [
            Trigger(condition, tuple(zip(targets, values, strict=True)))
            for [condition], targets, values in zip(new[8::3], new[9::3], new[10::3], strict=True)
        ]
        problem = Problem(states, slopes, starts, tuple(triggers), tuple(zip(tallies, rates, strict=True)))
        return self._replace(problem=problem, outputs=outputs, peaks=peaks, stop=stop)

    def inputs(self) -> list[Expr]:
        own = {TIME, *self.problem.states, *(x for x, _ in self.problem.tallies)}
        return [x for x in symbols_in(root for roots, _ in self._parts() for root in roots) if x not in own]

    def assigned(self) -> list[Expr]:
        """The inputs that triggers change."""
        states = {*self.problem.states, *(x for x, _ in self.problem.tallies)}
        return list({x: None for trigger in self.problem.triggers for x, _ in trigger.assignments if x not in states})

    def with_tallies_as_states(self) -> "Task":
        old = self.problem
        states, slopes = old.states + tuple(x for x, _ in old.tallies), old.slopes + tuple(r for _, r in old.tallies)
        return self._replace(problem=Problem(states, slopes, old.starts + (ZERO,) * len(old.tallies), old.triggers))
