"""A rule's switches, set by batches of runs of the full model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sirph.arrays import Array
from sirph.engine.problem import Inputs
from sirph.solving.course import Course
from sirph.studies.control.policy import NO_CUT, Policy
from sirph.studies.control.problem import ControlProblem
from sirph.studies.control.rule import Rule, holding_signal, in_steps, spell_signal, weights_of_Y
from sirph.studies.control.runs import ControlSignal, Path, path, runner, signal_of
from sirph.theory.final_size.linear_map import endings
from sirph.theory.grid_search import Range, best_pair, best_time

_THRIFT = 1e-9
"""Among spells that are equally good, this prefers the shortest."""
_WORTH_IT = 0.98
"""Another shape of rule must bring the effort below this share."""


@dataclass(frozen=True, eq=False)
class Tuning:
    problem: ControlProblem

    @cached_property
    def free(self) -> Path:
        """The window with no cut."""
        request = self.problem.request
        return path(self.problem, signal_of(NO_CUT), np.linspace(request.start, request.until, 513))

    @cached_property
    def grid(self) -> Array:
        """Times across the window, closer together where the epidemic is."""
        times, cases = self.free.times, self.free.infections
        return np.unique([*times[::16], *np.interp(np.linspace(cases[0], cases[-1], 32)[1:-1], cases, times)])

    @cached_property
    def _weights(self) -> Inputs:
        return weights_of_Y(self.problem, float(self.free.times[np.argmax(np.diff(self.free.infections))]))

    @property
    def _resolution(self) -> float:
        return min(1e-3 / float(np.median(self.problem.rates)), 1e-4 * self.problem.request.longest)

    def policy(self, rule: Rule) -> Policy:
        return in_steps(self.problem, rule, {} if rule.is_spell else self._weights)

    def spell(self, near: Range | None) -> Rule:
        """The best spell of the greatest cut. Under a cap, the one with the lowest peak."""
        problem, request, signal = self.problem, self.problem.request, spell_signal(self.problem)
        ahead = endings(problem.form) if problem.form and not problem.caps else None

        def score(starts: Array) -> Array:
            batch = {"full#": starts, "end#": np.minimum(starts + request.longest, request.until)}
            run = (
                runner(problem, signal, rough=True).run(batch, problem.last)
                if ahead
                else self._to_the_end(signal, batch)
            )
            if problem.caps:
                return self._load(run)
            final, more = ahead.finals(np.nan_to_num(run.states.T).clip(0)) if ahead else (run.states.T, 0.0)
            [aim] = problem.values([problem.aim], final, run.infections + more, problem.last)
            return aim + _THRIFT * abs(aim) * run.tallies[:, 1] / request.span

        latest = max(request.until - (request.lockdown or 0), request.start)
        earlier = self.grid - request.longest / 2 if request.longest < request.span else self.grid
        grid = np.unique(np.clip([*self.grid, *earlier], request.start, latest))
        # A long spell that leaves the epidemic at its threshold has a sharp best start.
        start = best_time(score, grid, self._resolution / 10, near)
        return Rule(start, start, min(start + request.longest, request.until))

    def holding(self, load: float, near: Range | None) -> Rule:
        """The cheapest rule that keeps the peaks at that multiple of their caps, or else the one that comes closest.

        Where the window closes before the epidemic is past its threshold, the rule ends with the greatest cut.
        """
        problem, until = self.problem, self.problem.request.until
        rule, effort = self._tuned(Rule(until, until, until), "begin", load, near)
        if effort == np.inf:
            rule, effort = self._with_last_push(rule, load, near)
        elif len(problem.infected) > 1:
            rule, effort = self._with_lead(rule, effort, load)
        # Holding Y level is no help to a total, nor where the model's own schedule comes to the rescue.
        if effort < np.inf and (problem.totals.any() or (problem.scenario.changes > problem.request.start).any()):
            rule, effort = self._shortest_spell(rule, effort, load)
        return rule

    def _with_last_push(self, rule: Rule, load: float, near: Range | None) -> tuple[Rule, float]:
        rule, effort = self._tuned(rule, "begin", load, near, in_window=True)
        for switch in ("full", "begin", "full"):
            rule, effort = self._tuned(rule, switch, load)
            if effort < np.inf:
                break
        return replace(rule, begin=min(rule.begin, rule.full)), effort

    def _tuned(
        self, rule: Rule, switch: str, load: float, near: Range | None = None, in_window: bool = False
    ) -> tuple[Rule, float]:
        """And its effort, which is infinite if it does not keep the load."""
        problem, signal, efforts = self.problem, holding_signal(self.problem, rule, self._weights), []

        def score(times: Array) -> Array:
            batch = {f"{switch}#": times}
            if in_window:
                run = runner(problem, signal, problem.caps, rough=True).run(batch, np.nextafter(rule.end, 0))
            else:
                run = self._to_the_end(signal, batch)
            found = self._load(run)
            efforts.append(run.tallies[:, 1][found <= load].min(initial=np.inf))
            return np.where(found <= load, run.tallies[:, 1] / problem.request.span, 1 + found / load)

        return replace(rule, **{switch: best_time(score, self.grid, self._resolution, near)}), efforts[-1]

    def _with_lead(self, rule: Rule, effort: float, load: float) -> tuple[Rule, float]:
        """What lags behind Y lets the rule begin later, if it then brings Y down with the greatest cut."""
        signal = holding_signal(self.problem, rule, self._weights)

        def cost(leads: Array, begins: Array) -> Array:
            return self._effort(signal, {"begin#": begins, "lead#": leads}, load)

        leads, begins = (0.0, effort / self.problem.request.at_most), (rule.begin, self._first_over(load))
        lead, begin, least = best_pair(cost, leads, begins, 4 * self._resolution)
        return (replace(rule, begin=begin, lead=lead), least) if least < _WORTH_IT * effort else (rule, effort)

    def _shortest_spell(self, rule: Rule, effort: float, load: float) -> tuple[Rule, float]:
        request, signal = self.problem.request, spell_signal(self.problem)

        def cost(begins: Array, minus: Array) -> Array:
            return self._effort(signal, {"full#": begins, "end#": np.minimum(begins - minus, request.until)}, load)

        begins, minus_length = (request.start, self._first_over(load)), (-effort / request.at_most, 0.0)
        begin, minus, least = best_pair(cost, begins, minus_length, self._resolution)
        spell = Rule(begin, begin, min(begin - minus, request.until))
        return (spell, least) if least < _WORTH_IT * effort else (rule, effort)

    def _first_over(self, load: float) -> float:
        over = np.max(self.free.caps / self.problem.limits[:, None], axis=0) > load
        return float(self.free.times[over].min(initial=self.problem.request.until))

    def _effort(self, signal: ControlSignal, batch: dict[str, Array], load: float) -> Array:
        run = self._to_the_end(signal, batch)
        return np.where(self._load(run) <= load, run.tallies[:, 1], np.inf)

    def _to_the_end(self, signal: ControlSignal, batch: dict[str, Array]) -> Course:
        """Roughly: what a search picks is then evaluated in full."""
        problem = self.problem
        rough = runner(problem, signal, problem.caps, rough=True)
        if problem.form:
            return rough.run(batch, problem.last + 1e4 / problem.rates.min(), problem.last, over=1e-5)
        # Long enough that a wave is not merely put off past the end.
        slow, fast = (5, 300) if problem.structure.kind == "open" else (30, 3000)
        horizon = problem.last + max(slow / problem.rates.min(), fast / problem.rates.max())
        return rough.run(batch, horizon)

    def _load(self, run: Course) -> Array:
        return np.max(run.peaks / self.problem.limits, axis=1)
