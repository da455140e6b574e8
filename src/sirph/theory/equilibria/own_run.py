"""Where a model's own run goes: the witness that a list of equilibria must hold."""

from dataclasses import replace

import numpy as np

from sirph.algebra.expr import symbol
from sirph.arrays import Array
from sirph.engine.integrate import integrate
from sirph.structure.network import OUTSIDE, Network
from sirph.structure.scenario import Scenario

_STAYS = (3, 30)
_GONE = 1e-12


def late_states(scenario: Scenario, network: Network, start: Array | None = None) -> list[Array]:
    """The states after some of the longest stays, with what has died away as 0. None with rates that change."""
    if not scenario.timing.constant or scenario.system.triggers:
        return []
    point, leaves = network.samples(np.arange(network.layout.size), 1), network.source != OUTSIDE
    each = network.gather(network.source[leaves], abs(network.rates(point)[leaves]))[:, 0] / point[:, 0]
    if not (each := each[(each > 0) & (each < np.inf)]).size:
        return []
    times, problem = np.array([0, *_STAYS]) / each.min(), scenario.system.problem
    inputs = dict(scenario.inputs)
    if start is not None:
        problem = replace(problem, starts=tuple(symbol(f"start#{x.name}", x.shape) for x in problem.states))
        inputs |= {f"start#{name}": value for name, value in network.layout.named(start).items()}
    run = integrate(problem, inputs, times, problem.states, tolerance=1e-6, threads=1)
    states = np.column_stack([values[0] for values in run.values])[1:]
    return [np.where(state > _GONE * state.max(), state, 0.0) for state in states if np.isfinite(state).all()]
