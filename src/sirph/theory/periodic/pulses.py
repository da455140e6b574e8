"""Pulse vaccination: the coverage, and the interval, at which the periodic R0 is 1."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from sirph.algebra.expr import symbol
from sirph.arrays import Array
from sirph.engine.problem import Trigger
from sirph.model.events import Repetition, repetition
from sirph.structure.layout import Layout
from sirph.structure.scenario import Scenario
from sirph.theory.periodic.forcing import forcing_period
from sirph.theory.periodic.threshold import thresholds
from sirph.theory.root_finding import root

_STRENGTH, _STRETCH = symbol("strength#"), symbol("stretch#")
_MOST_DOUBLINGS = 12


@dataclass(frozen=True, eq=False)
class Pulse:
    """A repeating event that takes a share of the susceptible. With several classes, `coverage` is the greatest."""

    scenario: Scenario
    trigger: Trigger
    repeat: Repetition
    coverage: float

    @property
    def interval(self) -> float:
        return float(Layout(self.scenario.system).flat([self.repeat.period], self.scenario.values())[0])

    def critical_coverage(self) -> float | None:
        """At the present interval: 0 if none is needed, None if none is enough."""
        excess = cache(lambda coverage: self._excess(coverage / self.coverage, 1.0))
        if not excess(0.0) > 0:
            return 0.0 if excess(0.0) <= 0 else None
        return root(excess, 0.0, 1.0, 1e-11) if excess(1.0) <= 0 else None

    def critical_interval(self) -> float | None:
        """At the present coverage. None if there is none, or other forcing fixes the period."""
        if np.isfinite(forcing_period(without(self.scenario, [self]))):
            return None
        excess = cache(lambda doublings: self._excess(1.0, 2.0**doublings))
        way = -1 if excess(0) > 0 else 1
        far = next((k for k in range(way, way * _MOST_DOUBLINGS, way) if not excess(k) * excess(0) > 0), None)
        found = None if far is None else root(excess, far - way, far, 1e-11)
        return None if found is None else self.interval * 2**found

    def _excess(self, strength: float, stretch: float) -> float:
        inputs = self._varied.inputs | {_STRENGTH.name: strength, _STRETCH.name: stretch}
        found = thresholds(replace(self._varied, inputs=inputs))
        return float(found.numbers[0]) - 1 if found else np.nan

    @cached_property
    def _varied(self) -> Scenario:
        own = Trigger(
            Repetition(self.repeat.period * _STRETCH, self.repeat.first).condition(),
            tuple((x, x + _STRENGTH * (value - x)) for x, value in self.trigger.assignments),
        )
        system = self.scenario.system
        system = replace(system, triggers=tuple(own if other is self.trigger else other for other in system.triggers))
        return replace(self.scenario, system=system, varying=self.scenario.varying | {_STRENGTH.name})


def pulses(scenario: Scenario) -> list[Pulse]:
    system, layout, found = scenario.system, Layout(scenario.system), []
    susceptible, infected = (system.states_of(names) for names in (scenario.roles.susceptible, scenario.roles.infected))

    def taken(trigger: Trigger, state: Array) -> Array:
        jumps = [1 - value / x for x, value in trigger.assignments if x.name in susceptible]
        return layout.flat(jumps, scenario.values() | layout.named(state))

    for trigger in system.triggers:
        if (repeat := repetition(trigger.condition)) and not any(x.name in infected for x, _ in trigger.assignments):
            small, large = (taken(trigger, np.full(layout.size, size)) for size in (1e-3, 1e9))
            if small.max(initial=0.0) > 0 and np.isclose(small.max(), large.max(), rtol=1e-9):
                found.append(Pulse(scenario, trigger, repeat, float(f"{small.max():.14g}")))
    return found


def without(scenario: Scenario, dropped: list[Pulse]) -> Scenario:
    triggers = tuple(t for t in scenario.system.triggers if all(t != pulse.trigger for pulse in dropped))
    return replace(scenario, system=replace(scenario.system, triggers=triggers)) if dropped else scenario
