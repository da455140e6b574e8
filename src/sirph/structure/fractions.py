"""A population that varies, as fractions: the exact scaled model and two approximations of it.

Avram, Adenane, Basnarkov, Bianchin, Goreac and Halanay, On matrix-SIR Arino models with linear birth rate, section 3.
"""

from dataclasses import replace

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, ZERO, Expr, names_in, number, rewrite, substitute, symbol, total
from sirph.algebra.normal_form import NormalForm
from sirph.algebra.polynomial import plain_sum
from sirph.arrays import Array
from sirph.errors import Place, SirphError, did_you_mean, listing
from sirph.model.model import Model
from sirph.model.parts import Declaration, Definition, Flow, Slot
from sirph.structure.layout import Layout
from sirph.structure.lowering.unfolding import per_person
from sirph.structure.obstacles import quote
from sirph.structure.scenario import Scenario, prepare
from sirph.structure.system import System, Transfer

APPROXIMATIONS = ("scaled", "first", "intermediate")


def approximate(model: Model, approximation: str) -> Model:
    """The model in fractions of the living population: `scaled` is exact, `first` and `intermediate` are not.

    Extra deaths shrink the population, which raises every other fraction. `first` leaves that term out, and
    `intermediate` leaves it out for the infected alone; their fractions add up to less than 1.

    Args:
        model: A model in counts of people.
        approximation: `scaled`, `first` or `intermediate`.
    """
    return in_fractions(prepare(model), approximation)


def in_fractions(scenario: Scenario, approximation: str) -> Model:
    """The same from a scenario, so that it holds for every value of the inputs that vary."""
    if approximation not in APPROXIMATIONS:
        mend = f"{did_you_mean(str(approximation), APPROXIMATIONS)} Choose scaled, first or intermediate."
        raise SirphError(f"there is no approximation called {approximation}", mend=mend.strip())
    if reason := why_not_scalable(scenario):
        mend = "They apply where births and deaths are in proportion to one population, and infection is beta*S*I/N."
        raise SirphError(f"the approximations do not apply: {reason}", Place(scenario.model.name), mend)
    return _Scaling(scenario, approximation).model()


def are_fractions(scenario: Scenario, state: Array) -> bool:
    return bool(state[Layout(scenario.system).of(scenario.system.people)].sum() <= 1 + 1e-9)


def written_names(counts: Scenario, scaled: Scenario) -> dict[str, str]:
    """For each compartment in fractions, the one that the user wrote: phases may have been spelt out, as E_1."""
    spelt = {name.replace("#", "_"): state.compartment for name, state in counts.system.states.items() if "#" in name}
    own = counts.system.compartments
    return {name: name if name in own else spelt[name.rstrip("_")] for name in scaled.system.compartments}


def living(system: System) -> list[str]:
    """The compartments that matter to the others: all but the dead and the counters that no rate depends on."""
    needed = set(system.states)
    while True:
        rates = [t.rate for t in system.transfers if t.leaves in needed or t.enters in needed]
        used = names_in(rates)
        used |= {state for name in used & system.totals.keys() for state in system.states_of(system.totals[name])}
        if needed <= used:
            return [name for name in system.compartments if needed.intersection(system.states_of([name]))]
        needed &= used


def why_not_scalable(scenario: Scenario) -> str:
    system = scenario.folded
    alive = living(system)
    if system.groups:
        return "the model has groups"
    if system.triggers:
        return "the model has events"
    if len(parts := [part for part in system.populations if {*part} & {*alive}]) != 1:
        return f"the model has {len(parts)} separate populations"
    values, layout = scenario.filled().values(), Layout(system)
    point = np.random.default_rng(0).uniform(1, 2, layout.size)
    for transfer in system.transfers:
        if transfer.leaves in alive or transfer.enters in alive:
            rate = _with_sums(transfer.rate, system)
            small, large = (evaluate(rate, values | layout.named(point * factor)) for factor in (1, 1024))
            if not np.isclose(large, 1024 * small, rtol=1e-12, atol=0):
                return f"{quote(transfer, system)} does not grow in proportion to the population"
    return ""


def varies_in_proportion(scenario: Scenario) -> bool:
    """Whether births are in proportion to a population whose size changes."""
    system, layout = scenario.folded, Layout(scenario.folded)
    alive = {name for name in living(system) if name in system.people}
    births = [t.rate for t in system.transfers if t.source is None and t.enters in alive]
    if not births or why_not_scalable(scenario):
        return False
    system, layout = scenario.system, Layout(scenario.system)
    values = scenario.filled().values() | layout.named(np.random.default_rng(0).uniform(1, 2, layout.size))
    states = set(system.states_of(alive))
    born = sum(evaluate(t.rate, values) for t in system.transfers if t.enters in states and t.leaves not in states)
    died = sum(evaluate(t.rate, values) for t in system.transfers if t.leaves in states and t.enters not in states)
    return bool(born and not np.isclose(born, died, rtol=1e-13, atol=0))


def _with_sums(rate: Expr, system: System) -> Expr:
    sums = {name: total(map(symbol, system.states_of(members))) for name, members in system.totals.items()}
    return substitute(rate, sums)


class _Scaling:
    """x' = f(x) - x (Λ - μ - d): natural deaths μ cancel, births Λ dilute everyone, extra deaths d do the opposite."""

    def __init__(self, scenario: Scenario, approximation: str) -> None:
        self._scenario, self._approximation = scenario, approximation
        compartments = living(scenario.folded)
        # Deaths at the end of a dwell time depend on the phases, so those must then be written out.
        spelt = any(
            t.dwell and t.leaves in compartments and t.enters not in compartments for t in scenario.folded.transfers
        )
        self._system = system = scenario.system if spelt else scenario.folded
        self._states = system.states_of(compartments)
        self._people = system.states_of(name for name in compartments if name in system.people)
        self._infected = system.states_of(name for name in compartments if name in scenario.roles.infected)
        self._place = Place(f"{scenario.model.name} ({approximation})")
        self._total = symbol(self._unused("N"))
        self._tidy = NormalForm()

    def _unused(self, name: str) -> str:
        taken = {*self._system.inputs, *self._system.constants, *self._system.states}
        return next(name + "_" * k for k in range(len(taken) + 1) if name + "_" * k not in taken)

    def _name(self, state: str) -> str:
        return self._unused(state.replace("#", "_")) if "#" in state else state

    def _written(self, rate: Expr) -> Expr:
        def rule(node: Expr) -> Expr | None:
            if {*plain_sum(node, self._system.states.keys())} == {*self._people}:
                return self._total if self._approximation == "scaled" else ONE
            return symbol(self._name(node.name)) if node.op == "symbol" and node.name in self._states else None

        return rewrite([_with_sums(rate, self._system)], rule)[0]

    def _flow(self, source: str | None, target: str | None, rate: Expr) -> Flow:
        targets = ((ONE, Slot(self._name(target))),) if target else ()
        return Flow(Slot(self._name(source)) if source else None, targets, rate, self._place)

    def _moves(self) -> list[Flow]:
        moves = [t for t in self._system.transfers if t.enters in self._states and t.leaves in (None, *self._states)]
        dwells = [flow for flow in self._scenario.model.flows if any(t.dwell and t.place == flow.place for t in moves)]
        return [self._flow(t.leaves, t.enters, self._written(t.rate)) for t in moves if not t.dwell] + dwells

    def _death_rate(self, state: str) -> Expr:
        def is_death(transfer: Transfer) -> bool:
            return transfer.leaves == state and transfer.enters not in self._states

        return self._written(total(per_person(t.rate, symbol(state)) for t in filter(is_death, self._system.transfers)))

    def _simplest(self, value: Expr) -> Expr:
        return self._tidy.expression(self._tidy(value))

    def _dilution(self) -> list[Flow]:
        scale = self._total if self._approximation == "scaled" else ONE
        born = [t.rate for t in self._system.transfers if t.enters in self._people and t.leaves not in self._people]
        birth_rate = self._written(total(born)) / scale
        reference = self._system.states_of(self._scenario.roles.susceptible) or self._people
        extra = {name: self._simplest(self._death_rate(name) - self._death_rate(reference[0])) for name in self._states}
        deaths = total(extra[name] * symbol(self._name(name)) for name in self._people)
        flows = []
        for name in self._states:
            own, loss = symbol(self._name(name)), self._simplest(birth_rate + extra[name])
            is_raised = self._approximation == "scaled" or (
                self._approximation != "first" and name not in self._infected
            )
            gain = deaths / scale if is_raised else ZERO
            # A gain from nowhere would start the clock of a dwell time anew.
            if any(t.dwell and t.leaves == name for t in self._system.transfers):
                loss, gain = loss - gain, ZERO
            flows += [self._flow(name, None, loss * own), self._flow(None, name, gain * own)]
        return [flow for flow in flows if flow.pace is not ZERO]

    def _starts(self) -> list[Definition]:
        system, values = self._system, self._scenario.values()
        starts = {n: system.states[n].entry * system.start_symbol(system.states[n].compartment) for n in self._states}
        shares = system.inline([start / total(starts[name] for name in self._people) for start in starts.values()])
        plain = [number(evaluate(share, values)) if share.names <= values.keys() else share for share in shares]
        named = zip(self._states, plain, strict=True)
        usable = [(name, share) for name, share in named if share is not ZERO]
        if any(used.endswith("(0)") for _, share in usable for used in share.names):
            usable = [(name, substitute(share, self._start_values())) for name, share in usable]
        return [Definition(f"{self._name(name)}(0)", share, self._place) for name, share in usable]

    def _start_values(self) -> dict[str, Expr]:
        return {name: number(value) for name, value in self._scenario.inputs.items() if name.endswith("(0)")}

    def model(self) -> Model:
        original, system = self._scenario.model, self._system
        named = [d for d in original.definitions if d.name in system.inputs or d.name not in system.aliases]
        # Timed changes of parameters are in the constants and the rates by now.
        timed = {name: value for name, value in system.constants.items() if name in original.varying}
        kept = [replace(d, value=timed.get(d.name, d.value)) for d in named if not d.name.endswith("(0)")]
        kept = [replace(d, value=substitute(d.value, self._start_values())) for d in kept]
        everyone = total(symbol(self._name(name)) for name in self._people)
        sums = [Definition(self._total.name, everyone, self._place)] * (self._approximation == "scaled")
        reservoirs = tuple(name for name in self._states if name not in self._people)
        dropped = [name for name in system.compartments if name not in living(self._scenario.folded)]
        spelt = {
            name: total(symbol(self._name(phase)) for phase in phases)
            for name in living(self._scenario.folded)
            if (phases := system.states_of([name])) != [name]
        }
        sums += [Definition(name, value, self._place) for name, value in spelt.items()]
        return Model(
            self._place.file,
            flows=(*self._moves(), *self._dilution()),
            definitions=(*sums, *kept, *self._starts()),
            infected=Declaration(tuple(map(self._name, self._infected)), self._place) if self._infected else None,
            counters=Declaration(reservoirs, self._place) if reservoirs else None,
            outputs=Declaration(tuple(spelt), self._place) if spelt else None,
            calendar=original.calendar,
            comment=f"{original.name} in fractions of the living population: the {self._approximation} model."
            + f" It leaves out {listing(dropped)}." * bool(dropped),
        )
