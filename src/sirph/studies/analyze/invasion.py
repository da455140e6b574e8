"""The laws of an epidemic's beginning: reproduction numbers, growth, herd immunity and early extinction."""

import math
from typing import Any

import numpy as np

from sirph.algebra.expr import walk
from sirph.solving.case import Case
from sirph.solving.periodic import is_periodic
from sirph.solving.reasons import refuse_traps, why_no_R0
from sirph.structure.layout import Layout, is_vast
from sirph.structure.network import Network
from sirph.studies.analyze.groups import shares
from sirph.studies.analyze.parts import GenerationTime, Matrices, Period, Quantity, Reproduction
from sirph.theory.reproduction import generation_time
from sirph.theory.reproduction.branching import describes_seeds, extinction_probability
from sirph.theory.reproduction.next_generation import NextGeneration, next_generation
from sirph.theory.reproduction.numbers import basic_number, just_after, type_numbers

_MOST_PHASES, _MOST_BRIEF = 1000, 100
_MOST_PERIODS = 1000
_UNBALANCED = 0.01


def laws(case: Case) -> dict[str, Any]:
    if is_periodic(case):  # the rates of time 0 decide nothing, and `seasons` gives the rest
        return {
            "periods": _periods(case),
            "matrices": _matrices(case),
            "R_initial": None if case.initial.fault else case.initial.radius,
        }
    refuse_traps(case.linearised or case.initial, case.scenario)
    found = {"periods": _periods(case), "extinction_probability": _extinction(case), "matrices": _matrices(case)}
    found |= {"R_initial": None if case.initial.fault else case.initial.radius} | _herd_immunity(case)
    _name_unlisted_people(case)
    if not case.is_general:
        case.note("No values were found at which every population lives on without infection, so R0 is left out.")
        return found | {"R0_naive": None, "herd_immunity": None}
    if case.linearised is None:
        case.note(f"{why_no_R0(case)} So there is no R0, only the reproduction number at the start.")
        return found
    if case.linearised.is_finite:
        rate = found["growth_rate"] = case.linearised.growth_rate
        found["doubling_time"] = math.log(2) / rate if rate > 0 else None
        found["halving_time"] = -math.log(2) / rate if rate < 0 else None
    if case.generation is None:
        case.note(why_no_R0(case))
        return found
    if not _have_one_sign(case.generation):
        case.note("R0 is left out: it disagrees in sign with the growth of a few cases, so the flows are misread.")
        return found | {"R0_naive": None, "herd_immunity": None}
    if not case.generation.radius:
        case.note("R0 is 0: near the disease-free state, new infections do not grow in proportion to the infected.")
        return found | {"R0": Reproduction(0.0)}
    _name_unsettled_movement(case)
    by_group = {"groups": None if case.missing or case.is_brief else shares(case, case.generation)}
    return (
        found
        | by_group
        | {"R0": _reproduction(case, case.generation), "generation_time": _generation_time(case.generation)}
    )


def _have_one_sign(generation: NextGeneration) -> bool:
    """The witness of R0: it passes 1 just where the leading eigenvalue of the Jacobian passes 0."""
    return abs(generation.radius - 1) < 1e-9 or (generation.radius > 1) == (generation.growth_rate > 0)


def _name_unsettled_movement(case: Case) -> None:
    """With no births, R0 is taken where people start, which travel or ageing may not leave them."""
    system, state = case.scenario.system, case.disease_free.state
    moves = [transfer for transfer in system.transfers if transfer.departures]
    if moves and state is not None and not (case.scenario.roles.replenished or case.missing):
        at = case.scenario.values() | case.layout.named(state)
        slopes, losses = (case.layout.flat(part(moves).values(), at) for part in (system.net, system.losses))
        if abs(slopes).sum() > _UNBALANCED * losses.sum():
            case.note("Movement changes the sizes of the groups. R0 is that of the sizes at the start.")


def _name_unlisted_people(case: Case) -> None:
    """A total with an equation of its own, as N' = -d*I, may count people who are in no compartment."""
    system, roles, state = case.scenario.folded, case.scenario.roles, case.disease_free.state
    if roles.replenished or state is None or case.missing:
        return
    rates = [transfer.rate for transfer in system.transfers if transfer.leaves in roles.susceptible]
    divisors = {node.args[1] for node in walk(rates) if node.op in ("div", "share")}
    susceptible = state[case.layout.of(roles.susceptible)].sum()
    for name in (name for name in system.states if system.states[name].symbol in divisors):
        if (size := state[case.layout.of([name])].sum()) > susceptible * (1 + 1e-9):
            case.note(
                f"{name} is {size:.10g}, but only {susceptible:.10g} are in compartments that can be susceptible. "
                "R0 takes the rest as immune; give the removed an equation to have everyone susceptible."
            )


def _reproduction(case: Case, generation: NextGeneration) -> Reproduction:
    parts = case.spread(generation.positions, generation.contributions)
    shares = case.layout.by_compartment(parts, case.scenario.roles.infected)
    transmitting = case.spread(generation.positions, generation.typical[1])
    active = case.layout.by_compartment(transmitting, case.scenario.roles.infected)
    return Reproduction(generation.radius, {name: Quantity(value) for name, value in shares.items() if active[name]})


def _generation_time(generation: NextGeneration) -> GenerationTime:
    phases = generation_time.as_phases(generation) if len(generation.positions) <= _MOST_PHASES else None
    return GenerationTime(*generation_time.moments(generation), phases)


def _herd_immunity(case: Case) -> dict[str, Any]:
    if case.unvaccinated is None:
        if case.generation:
            case.note("Without vaccination the model has no R0, and so no threshold of herd immunity.")
        return {}
    generation = case.unvaccinated.generation
    numbers = type_numbers(generation, case.unvaccinated.scenario)
    if not numbers:
        share = case.unvaccinated.herd_immunity()
        if share is None and not case.missing:
            case.note("No herd immunity is enough: infection at birth sustains the infection by itself.")
        return {"R0_naive": generation.radius, "herd_immunity": share}
    thresholds = [
        f"{max(0.0, 1 - 1 / number) if number else 0:.1%} of {name}" if number is not None else f"no share of {name}"
        for name, number in numbers.items()
    ]
    own = (
        ""
        if case.missing or is_vast(case.scenario.system)
        else f" Immunity in one population alone stops it at {' or '.join(thresholds)}."
    )
    case.note(
        "The infection passes between populations, as with hosts and vectors. R0 counts one step, and its square a "
        f"full cycle, so there is no single herd immunity.{own}"
    )
    return {"R0_naive": generation.radius}


def _periods(case: Case) -> list[Period] | None:
    scenario, layout = case.scenario, case.layout
    if len(scenario.changes) > _MOST_PERIODS:
        case.note(
            f"R0 by period is given at {_MOST_PERIODS:,} of the {len(scenario.changes):,} changes, evenly spread."
        )
    if not len(scenario.changes):
        return None
    chosen = np.unique(np.linspace(0, len(scenario.changes) - 1, _MOST_PERIODS).round().astype(int))
    point = Network(scenario.system, scenario.values()).samples(np.arange(layout.size), 1)
    times = [0.0, *map(float, scenario.changes[chosen])]
    rates = [Network(scenario.system, scenario.values(just_after(time))).rates(point) for time in times]
    starts = [time for k, time in enumerate(times) if not k or not np.array_equal(rates[k], rates[k - 1])]
    return [Period(time, basic_number(scenario, just_after(time))) for time in starts] if len(starts) > 1 else None


def _extinction(case: Case) -> float | None:
    scenario = case.counts if case.approximation else case.scenario
    if case.is_brief and case.layout.size > _MOST_BRIEF:
        return None
    if is_vast(scenario.system):
        left_out = "equilibria, the " * scenario.roles.replenished
        case.note(f"With this many states, the {left_out}matrices and the chance of early extinction are left out.")
        return None
    layout, values = Layout(scenario.system), scenario.values()
    start, infected = layout.start(values), scenario.roles.infected
    seeds = np.array(list(layout.by_compartment(start, infected).values()))
    is_whole = (
        np.allclose(seeds, seeds.round(), rtol=1e-9, atol=0) and start[layout.of(scenario.system.people)].sum() > 1.5
    )
    if case.missing or not seeds.any() or not is_whole:
        case.why_absent("The chance of early extinction needs values, and a start in counts with whole cases.")
        return None
    generation = next_generation(scenario, start) if case.approximation else case.initial
    if (
        not case.is_steady
        or generation.fault
        or case.has_imports
        or not describes_seeds(scenario, start, generation, seeds.round())
    ):
        case.why_absent(
            "The chance of early extinction needs constant rates, no imported cases, a steady number of susceptible, "
            "and a few first cases that act alone. outbreaks gives it by simulation."
        )
        return None
    return extinction_probability(scenario, generation, seeds.round())


def _matrices(case: Case) -> Matrices | None:
    generation, form, system = case.linearised, case.form, case.scenario.system
    if generation is None or is_vast(system) or (case.is_brief and system.groups):
        return None
    labels = system.labels(system.states)
    classes = [labels[k] for k in generation.positions]
    K = None if generation.fault else generation.K
    common = (classes, *generation.written_out(), [classes[k] for k in generation.receiving], K, not generation.fault)
    if form is None or not np.array_equal(form.i, generation.positions):
        return Matrices(*common)
    return Matrices(*common, form.alpha, form.b, form.W, [labels[k] for k in form.r])
