"""The two shapes of policy that are best in the reduced model, with their switches set on the full one."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from sirph.algebra.expr import ONE, ZERO, Expr, add_up, build, substitute_all, symbol, total
from sirph.engine.problem import Array, Problem
from sirph.studies.planning.cutting import schedule
from sirph.studies.planning.plant import Plant
from sirph.studies.planning.policy import NO_CUT, Policy, steps
from sirph.studies.planning.runs import Ends, Law, Path, ends, law_of, path
from sirph.studies.planning.search import best_time
from sirph.studies.planning.verdict import far_horizon
from sirph.theory.many_endings import endings
from sirph.theory.next_generation import next_generation

_HOLD, _FULL, _END, _MOST = map(symbol, ("hold#", "full#", "end#", "most#"))
_STEPS_OF_A_HOLD = 100
_THRIFT = 1e-9


@dataclass(frozen=True)
class Rule:
    """From `hold` on, the least cut that keeps Y from rising; from `full` on, the greatest; from `end` on, none."""

    hold: float
    full: float
    end: float


@dataclass(frozen=True, eq=False)
class Rules:
    plant: Plant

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

    @property
    def resolution(self) -> float:
        return min(1e-3 / self.plant.rates.max(), 1e-4 * self.plant.request.span)

    def spell(self, near: tuple[float, float] | None = None) -> Rule:
        """The best spell of the greatest cut. Under a cap, the one with the lowest peak."""
        plant, request = self.plant, self.plant.request
        latest = max(request.until - (request.lockdown or 0), request.start)
        law = Law(schedule([_FULL, _END], [ZERO, _MOST, ZERO]), {_MOST.name: request.at_most})
        ahead = endings(plant.form) if plant.form and not plant.caps else None

        def score(starts: Array) -> Array:
            batch = {_FULL.name: starts, _END.name: np.minimum(starts + request.longest, request.until)}
            run = ends(plant, law, plant.last, batch=batch) if ahead else self._to_the_end(law, batch)
            if plant.caps:
                return self._load(run)
            final, more = ahead.finals(np.nan_to_num(run.states).clip(0)) if ahead else (run.states, 0.0)
            [aim] = plant.values([plant.aim], final, run.infections + more, plant.last)
            return aim + _THRIFT * abs(aim) * run.effort / request.span

        leads = np.concatenate([self.grid, self.grid - request.longest / 2]) if request.longest < request.span else None
        grid = np.unique(np.clip(self.grid if leads is None else leads, request.start, latest))
        start = best_time(score, np.union1d(grid, [latest]), self.resolution, near)
        return Rule(start, start, min(start + request.longest, request.until))

    def holding(self, load: float, near: tuple[float, float] | None = None) -> Rule:
        """The cheapest rule that keeps the peaks at that multiple of their caps, or else the one that comes closest.

        Where the window closes before the epidemic is past its threshold, the rule ends with the greatest cut.
        """
        until = self.plant.request.until
        rule, kept = self._tuned(Rule(until, until, until), "hold", load, near)
        if kept:
            return rule
        rule, _ = self._tuned(rule, "hold", load, near, in_window=True)
        for switch in ("full", "hold", "full"):
            rule, kept = self._tuned(rule, switch, load)
            if kept:
                break
        return replace(rule, hold=min(rule.hold, rule.full))

    def policy(self, rule: Rule, factor: float = 1.0) -> Policy:
        """In steps, each with the rule's mean cut times the factor."""
        most = self.plant.request.at_most
        if rule.hold >= rule.full:
            return steps([rule.full, rule.end], [most])
        law = self._law(rule)
        rough = path(self.plant, law, np.linspace(rule.hold, rule.full, 4 * _STEPS_OF_A_HOLD + 1))
        acting = np.flatnonzero(np.diff(rough.effort) > 0)
        if not len(acting):
            return steps([rule.full, rule.end], [most])
        changes = self.plant.scenario.changes
        edges = np.linspace(rough.times[acting[0]], rough.times[acting[-1] + 1], _STEPS_OF_A_HOLD + 1)
        edges = np.union1d(edges, changes[(changes > edges[0]) & (changes < edges[-1])])
        levels = np.round(factor * np.diff(path(self.plant, law, edges).effort) / np.diff(edges), 7)
        return steps([*edges, rule.full, rule.end], [*levels.clip(0, most), 0.0, most])

    def _tuned(
        self, rule: Rule, switch: str, load: float, near: tuple[float, float] | None = None, in_window: bool = False
    ) -> tuple[Rule, bool]:
        plant, law, kept = self.plant, self._law(rule), []

        def score(times: Array) -> Array:
            batch = {f"{switch}#": times}
            if in_window:
                run = ends(plant, law, np.nextafter(rule.end, 0), watched=plant.caps, batch=batch)
            else:
                run = self._to_the_end(law, batch)
            found = self._load(run)
            kept.append((found <= load).any())
            return np.where(found <= load, run.effort / plant.request.span, 1 + found / load)

        time = best_time(score, self.grid, self.resolution, near)
        return replace(rule, **{switch: time}), bool(kept[-1])

    def _to_the_end(self, law: Law, batch: dict[str, Array]) -> Ends:
        plant = self.plant
        if plant.form:
            return ends(plant, law, far_horizon(plant), watched=plant.caps, over=1e-5, batch=batch)
        stays = 5 if plant.structure.kind == "open" and plant.caps else 90
        return ends(plant, law, plant.last + stays / plant.rates.min(), watched=plant.caps, batch=batch)

    def _load(self, run: Ends) -> Array:
        return np.max(run.peaks / self.plant.limits[:, None], axis=0)

    def _law(self, rule: Rule) -> Law:
        plant = self.plant
        times = {_HOLD.name: rule.hold, _FULL.name: rule.full, _END.name: rule.end, _MOST.name: plant.request.at_most}
        return Law(_holding_law(plant.problem, plant.infected, plant.cut), self._weights | times)

    @cached_property
    def _weights(self) -> dict[str, Array]:
        """Those of Y, with the rates that hold when most are being infected."""
        plant, free = self.plant, self.free
        busiest = float(free.times[np.argmax(np.diff(free.infections))])
        generation = next_generation(plant.scenario, plant.initial, busiest)
        weights = np.zeros(plant.layout.size)
        weights[generation.positions] = 1.0 if generation.fault or not generation.radius else generation.worth
        return {f"Y#{name}": value for name, value in plant.layout.named(weights).items()}


@lru_cache(maxsize=64)
def _holding_law(problem: Problem, infected: tuple[Expr, ...], cut: str) -> Expr:
    """The cut at which Y' = 0. With one susceptible class it is 1 - 1/(ℛ s)."""
    slopes = dict(zip(problem.states, problem.slopes, strict=True))
    growth = total(add_up(symbol(f"Y#{x.name}", x.shape) * slopes[x]) for x in infected)
    free, braked = (substitute_all([growth], {cut: level})[0] for level in (ZERO, _MOST))
    needed = _MOST * build("min", ONE, build("max", ZERO, build("share", free, free - braked)))
    return schedule([build("min", _HOLD, _FULL), _FULL, _END], [ZERO, needed, _MOST, ZERO])
