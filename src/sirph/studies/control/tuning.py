"""A rule's switches, set by batches of runs of the full model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sirph.arrays import Array
from sirph.engine.problem import Inputs
from sirph.studies.control.evaluation import far_horizon
from sirph.studies.control.policy import NO_CUT, Policy
from sirph.studies.control.problem import ControlProblem
from sirph.studies.control.rule import Rule, holding_law, in_steps, spell_law, weights_of_Y
from sirph.studies.control.runs import ControlSignal, Ends, Path, ends, law_of, path
from sirph.studies.control.search import Range, best_pair, best_time
from sirph.theory.final_size.linear_map import endings

_THRIFT = 1e-9
"""Among spells that are equally good, this prefers the shortest."""
_WORTH_IT = 0.98
"""Another shape of rule must bring the effort below this share."""


@dataclass(frozen=True, eq=False)
class Tuning:
    plant: ControlProblem

    @cached_property
    def free(self) -> Path:
        """The window with no cut."""
        request = self.plant.request
        return path(self.plant, law_of(NO_CUT), np.linspace(request.start, request.until, 513))

    @cached_property
    def grid(self) -> Array:
        """Times across the window, closer together where the epidemic is."""
        times, cases = self.free.times, self.free.infections
        return np.unique([*times[::16], *np.interp(np.linspace(cases[0], cases[-1], 32)[1:-1], cases, times)])

    @cached_property
    def _weights(self) -> Inputs:
        return weights_of_Y(self.plant, float(self.free.times[np.argmax(np.diff(self.free.infections))]))

    @property
    def _resolution(self) -> float:
        return min(1e-3 / float(np.median(self.plant.rates)), 1e-4 * self.plant.request.longest)

    def policy(self, rule: Rule) -> Policy:
        return in_steps(self.plant, rule, {} if rule.is_spell else self._weights)

    def spell(self, near: Range | None) -> Rule:
        """The best spell of the greatest cut. Under a cap, the one with the lowest peak."""
        plant, request, law = self.plant, self.plant.request, spell_law(self.plant)
        ahead = endings(plant.form) if plant.form and not plant.caps else None

        def score(starts: Array) -> Array:
            batch = {"full#": starts, "end#": np.minimum(starts + request.longest, request.until)}
            run = ends(plant, law, plant.last, batch=batch) if ahead else self._to_the_end(law, batch)
            if plant.caps:
                return self._load(run)
            final, more = ahead.finals(np.nan_to_num(run.states).clip(0)) if ahead else (run.states, 0.0)
            [aim] = plant.values([plant.aim], final, run.infections + more, plant.last)
            return aim + _THRIFT * abs(aim) * run.effort / request.span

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
        plant, until = self.plant, self.plant.request.until
        rule, effort = self._tuned(Rule(until, until, until), "begin", load, near)
        if effort == np.inf:
            rule, effort = self._with_last_push(rule, load, near)
        elif len(plant.infected) > 1:
            rule, effort = self._with_lead(rule, effort, load)
        # Holding Y level is no help to a total, nor where the model's own schedule comes to the rescue.
        if effort < np.inf and (plant.totals.any() or (plant.scenario.changes > plant.request.start).any()):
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
        plant, law, efforts = self.plant, holding_law(self.plant, rule, self._weights), []

        def score(times: Array) -> Array:
            batch = {f"{switch}#": times}
            if in_window:
                run = ends(plant, law, np.nextafter(rule.end, 0), watched=plant.caps, batch=batch)
            else:
                run = self._to_the_end(law, batch)
            found = self._load(run)
            efforts.append(run.effort[found <= load].min(initial=np.inf))
            return np.where(found <= load, run.effort / plant.request.span, 1 + found / load)

        return replace(rule, **{switch: best_time(score, self.grid, self._resolution, near)}), efforts[-1]

    def _with_lead(self, rule: Rule, effort: float, load: float) -> tuple[Rule, float]:
        """What lags behind Y lets the rule begin later, if it then brings Y down with the greatest cut."""
        law = holding_law(self.plant, rule, self._weights)

        def cost(leads: Array, begins: Array) -> Array:
            return self._effort(law, {"begin#": begins, "lead#": leads}, load)

        leads, begins = (0.0, effort / self.plant.request.at_most), (rule.begin, self._first_over(load))
        lead, begin, least = best_pair(cost, leads, begins, 4 * self._resolution)
        return (replace(rule, begin=begin, lead=lead), least) if least < _WORTH_IT * effort else (rule, effort)

    def _shortest_spell(self, rule: Rule, effort: float, load: float) -> tuple[Rule, float]:
        request, law = self.plant.request, spell_law(self.plant)

        def cost(begins: Array, minus: Array) -> Array:
            return self._effort(law, {"full#": begins, "end#": np.minimum(begins - minus, request.until)}, load)

        begins, minus_length = (request.start, self._first_over(load)), (-effort / request.at_most, 0.0)
        begin, minus, least = best_pair(cost, begins, minus_length, self._resolution)
        spell = Rule(begin, begin, min(begin - minus, request.until))
        return (spell, least) if least < _WORTH_IT * effort else (rule, effort)

    def _first_over(self, load: float) -> float:
        over = np.max(self.free.caps / self.plant.limits[:, None], axis=0) > load
        return float(self.free.times[over].min(initial=self.plant.request.until))

    def _effort(self, law: ControlSignal, batch: dict[str, Array], load: float) -> Array:
        run = self._to_the_end(law, batch)
        return np.where(self._load(run) <= load, run.effort, np.inf)

    def _to_the_end(self, law: ControlSignal, batch: dict[str, Array]) -> Ends:
        plant = self.plant
        if plant.form:
            return ends(plant, law, far_horizon(plant), watched=plant.caps, over=1e-5, batch=batch)
        # Long enough that a wave is not merely put off past the end.
        slow, fast = (5, 300) if plant.structure.kind == "open" else (30, 3000)
        horizon = plant.last + max(slow / plant.rates.min(), fast / plant.rates.max())
        return ends(plant, law, horizon, watched=plant.caps, batch=batch)

    def _load(self, run: Ends) -> Array:
        return np.max(run.peaks / self.plant.limits[:, None], axis=0)
