"""Why a model has no R0, in words."""

import numpy as np

from sirph.errors import Place, SirphError, listing
from sirph.solving.case import Case
from sirph.structure.layout import Layout
from sirph.structure.network import Network
from sirph.structure.scenario import Scenario
from sirph.theory.equilibria.disease_free import DiseaseFree, StateFault
from sirph.theory.reproduction.next_generation import NextGeneration, SplittingFault
from sirph.theory.reproduction.numbers import just_after

_NO_STATE = {
    StateFault.IMPORTS: "There is no disease-free state: {imports} brings cases when there are none.",
    StateFault.NONE: "There is no disease-free state with anyone susceptible: without infection, they die out or grow "
    "for ever.",
    StateFault.SEVERAL: "There is more than one disease-free state: {stable} are stable.",
    StateFault.NEUTRAL: "There is more than one disease-free state, or one that does not attract: the start decides.",
    StateFault.VAST: "Past 10,000 states, a disease-free state is found only where linear flows bring the uninfected "
    "to rest.",
    StateFault.UNSTABLE: "The disease-free state is unstable even without infection.",
}
_INADMISSIBLE = {
    SplittingFault.NOT_FINITE: "the rates have no finite derivative where nobody is infected",
    SplittingFault.NEGATIVE: "F has a negative entry: some infected class lowers the rate of new infections",
    SplittingFault.DRAINING: "V is not an M-matrix: one infected class drains another",
    SplittingFault.LASTING: "V is not a non-singular M-matrix: without new infections, a few cases in some class "
    "do not die out at a steady rate",
}


def why_no_state(free: DiseaseFree) -> str:
    return _NO_STATE[free.fault].format(imports=listing(free.imports), stable=free.stable) if free.fault else ""


def why_no_R0(case: Case) -> str:
    fault = case.linearised and case.linearised.fault
    return f"There is no R0, since {_INADMISSIBLE[fault]}." if fault else why_no_state(case.disease_free)


def refuse_traps(generation: NextGeneration, scenario: Scenario, time: float = 0.0) -> None:
    """An infected class with no way out has no R0 and no end."""
    if not len(generation.trapped):
        return
    # An exit that needs others, as the stifling of a rumour does, is a way out though it leaves no R0.
    network = Network(scenario.system, scenario.values(just_after(time)))
    runs = network.rates(network.samples(np.arange(network.layout.size), 1))[:, 0] > 0
    exits = network.source[runs & ~np.isin(network.target, generation.positions)]
    if network.graph(generation.positions, runs).upstream(exits.tolist()) >= {*generation.positions.tolist()}:
        return
    system, width = scenario.system, Layout(scenario.system).width
    states = [list(system.states.values())[k // width] for k in generation.positions[generation.trapped]]
    labels = [system.labels([s.compartment])[k % width] for s, k in zip(states, generation.trapped, strict=True)]
    name = states[-1].compartment
    place = next((t.place.at(name) for t in scenario.folded.transfers if t.enters == name), Place(system.name))
    cause = f"the infected have no way out of {listing(dict.fromkeys(labels))}" + f" from t = {time:g}" * bool(time)
    mend = f"R0 would be infinite. Give it an exit with a positive rate, such as {name} -> Recovered : gamma*{name}."
    raise SirphError(cause, place, f"{mend} simulate runs the model as it is.")
