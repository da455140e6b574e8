"""Losses and gains in equations that the values show to be paired otherwise than was meant."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import Expr
from sirph.arrays import Array
from sirph.errors import listing, warn
from sirph.structure.roles import exit_of
from sirph.structure.scenario import Scenario
from sirph.structure.system import System, Transfer

_ROUNDING = 1e-14
_MOST_GAINS = 8
_SIZES = (1e-6, 1.0, 1e12)


def _is_leak(transfer: Transfer) -> bool:
    return not transfer.written and transfer.enters is None


def _at_any_state(system: System, rates: Sequence[Expr], values: dict[str, object]) -> list[Array]:
    """The rates at a few arbitrary states; NaN for one that needs another value."""
    random = np.random.default_rng(0)
    states = [{name: size * random.uniform(0.1, 1, system.shape)[()] for name in system.states} for size in _SIZES]
    known = [rate for rate in rates if rate.names <= values.keys() | system.states.keys()]
    with np.errstate(all="ignore"):
        found = dict(
            zip(known, zip(*(evaluate_all(known, values | state) for state in states), strict=True), strict=True)
        )
    return [np.array([np.sum(abs(value)) for value in found.get(rate, [np.nan] * len(_SIZES))]) for rate in rates]


def rounding_leaks(system: System, rates: Sequence[Expr], values: dict[str, object]) -> set[int]:
    """The transfers such as (1 - 0.98 - 0.02)*I. `rates` are all the rates, with the fixed values put in."""
    transfers = system.transfers
    leaks = [k for k, transfer in enumerate(transfers) if _is_leak(transfer)]
    if not leaks:
        return set()
    sizes = _at_any_state(system, rates, values)
    out: dict[str | None, Array] = {}
    for transfer, size in zip(transfers, sizes, strict=True):
        out[transfer.leaves] = out.get(transfer.leaves, 0) + abs(size)
    return {k for k in leaks if np.all(abs(sizes[k]) < _ROUNDING * out[transfers[k].leaves])}


def warn_of_leaks(scenario: Scenario) -> None:
    if any(map(_is_leak, scenario.folded.transfers)):
        _warn_of_two_spellings(scenario)
        _warn_of_shrinking_total(scenario)
    if scenario.model.equations and scenario.model.counters is None and scenario.roles.counters:
        _warn_of_twins(scenario)


def _warn_of_twins(scenario: Scenario) -> None:
    """Of two sinks with the same equation one holds the people, which matters if the other starts fuller."""
    slopes = {equation.name: equation.value for equation in scenario.model.equations}
    for counter, sink in product(scenario.roles.counters, scenario.roles.removed):
        if counter in slopes and slopes[counter] is slopes.get(sink):
            starts = [scenario.values().get(f"{name}(0)", np.nan) for name in (counter, sink)]
            if np.any(starts[0] > starts[1]):
                message = f"{counter} and {sink} have the same equation, so {counter} is taken to hold no people"
                warn(f"{message}. To settle it, declare counters: {sink} or counters: {counter}")


def _warn_of_two_spellings(scenario: Scenario) -> None:
    """As in I' = … - gamma*I and R' = I/D, where gamma and D each have a number of their own."""
    system, declared = scenario.folded, scenario.model.counters
    unsure = {*system.compartments} - {*system.people} - {*(declared.names if declared else ())}
    gains = [t for t in system.transfers if not t.written and t.leaves is None and t.enters in unsure]
    if not gains or len(gains) > _MOST_GAINS:
        return
    leaks = [t for t in system.transfers if _is_leak(t) and t.leaves in system.people]
    deaths = Counter(map(exit_of, leaks))
    leaks = [leak for leak in leaks if deaths[exit_of(leak)] == 1]
    loose = [*leaks, *gains]
    sizes = dict(zip(loose, _at_any_state(system, [t.rate for t in loose], scenario.values()), strict=True))
    for leak in leaks:
        own = [gain for gain in gains if leak.leaves in gain.rate.names]
        for some in (some for count in range(len(own)) for some in combinations(own, count + 1)):
            if np.all(abs(sum(sizes[gain] for gain in some) - sizes[leak]) < 1e-9 * sizes[leak]):
                names = [gain.enters or "" for gain in some]
                warn(
                    f"{leak.leaves} loses {leak.rate}, and the gain of {listing(names)} equals that only by its "
                    f"values, so the population leaves out {listing(names)}. If people move there, write both terms "
                    f"with the same names; if not, declare counters: {', '.join(names)}",
                    some[0].place,
                )
                break


def _warn_of_shrinking_total(scenario: Scenario) -> None:
    """Papers leave out the equation of the recovered, but not of their N."""
    system, model = scenario.folded, scenario.model
    if "N" not in model.used or "N" in model.defined or "N" in model.compartments:
        return
    roles = scenario.roles
    leak = next((t for t in system.transfers if _is_leak(t) and t.leaves in roles.infected), None)
    if leak and not roles.removed and not roles.replenished:
        warn(
            f"N is not defined, so it is {' + '.join(system.people)}, and falls as people leave {leak.leaves}. "
            "If they recover, give N a value or add their equation.",
            leak.place,
        )
