"""The matrices (α, V, b, W) of a model of the form, as numbers. States are rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sirph.algebra.expr import ONE, ZERO, Expr, substitute
from sirph.arrays import Array, mostly_zeros
from sirph.structure.layout import Layout
from sirph.structure.obstacles import is_bilinear, is_linear, multiplied_out
from sirph.structure.roles import case_classes
from sirph.structure.scenario import Scenario
from sirph.structure.system import System

_PROPORTIONAL = 1e-12


@dataclass(frozen=True)
class Arino:
    """s_k' = -s_k (i b_k),  i' = Σ s_k (i b_k) α_k - i V,  r' = i W + Σ s_k (i b_k) direct_k.

    `s`, `i` and `r` are positions in the flat state. `direct` is what a contact adds at once to a removed class
    or a counter. `r` leaves out the counters that have no such equation. Of each class's contacts, `entering` is
    the share that enters an infected class, `caught` the share that are infections, and `counted` the same among the
    hosts alone. `rank_one` is false where the class that a new case enters depends on who
    infected it, and then `alpha` means nothing.
    """

    alpha: Array
    V: Array
    b: Array
    W: Array
    direct: Array
    entering: Array
    caught: Array
    counted: Array
    s: NDArray[np.intp]
    i: NDArray[np.intp]
    r: NDArray[np.intp]
    rank_one: bool


def arino_matrices(scenario: Scenario, time: float = 0.0) -> Arino:
    """For a scenario with no obstacle, with the parameters that hold at the given time."""
    system, roles, layout = scenario.system, scenario.roles, Layout(scenario.system)
    susceptible, infected = system.states_of(roles.susceptible), system.states_of(roles.passing)
    values = scenario.values(time) | layout.named(np.zeros(layout.size))
    unexposed = {name: substitute(slope, dict.fromkeys(susceptible, ZERO)) for name, slope in system.slopes.items()}
    others = [name for name in system.states if name not in (*susceptible, *infected)]
    outputs = [name for name in others if name in system.people or _is_tallied(name, susceptible, infected, system)]
    forces, shares, fits = [], [], []
    for source in susceptible:
        alone = {name: ONE if name == source else ZERO for name in susceptible}
        arriving = [t for t in system.transfers if source in t.rate.names]
        gains = system.gains(arriving)
        force = layout.jacobian([substitute(system.losses(arriving)[source], alone)], infected, values)
        found = [_share(substitute(gains[name], alone), force, infected, layout, values) for name in infected + outputs]
        forces.append(force)
        shares.append(mostly_zeros(layout.width, layout.width * len(found)))
        shares[-1][np.arange(shares[-1].shape[1]) % layout.width, np.arange(shares[-1].shape[1])] = np.concatenate(
            [share for share, _ in found]
        )
        fits.append([fit for _, fit in found])
    size, fitting = len(infected) * layout.width, np.all(fits, axis=0)
    alpha, direct = np.hsplit(np.vstack(shares) if len(shares) > 1 else shares[0], [size])
    kept = np.repeat(fitting[len(infected) :], layout.width)
    cases = [
        np.isin(layout.positions(infected + outputs), layout.of(case_classes(system, roles, s))) for s in susceptible
    ]
    caught = np.concatenate([share @ is_case for share, is_case in zip(shares, cases, strict=True)])
    return Arino(
        alpha=alpha,
        V=layout.jacobian([-unexposed[name] for name in infected], infected, values),
        b=np.hstack(forces) if len(forces) > 1 else forces[0],
        W=layout.jacobian([unexposed[name] for name in outputs], infected, values)[:, kept],
        direct=direct[:, kept],
        entering=alpha[:, np.isin(layout.positions(infected), layout.of(roles.infected))].sum(axis=1),
        caught=caught,
        counted=caught * np.isin(layout.positions(susceptible), layout.of(roles.hosts)),
        s=layout.positions(susceptible),
        i=layout.positions(infected),
        r=layout.positions(outputs)[kept],
        rank_one=all(
            fit or name not in (*infected, *system.people)
            for name, fit in zip(infected + outputs, fitting, strict=True)
        ),
    )


def _share(gain: Expr, force: Array, infected: list[str], layout: Layout, values: dict) -> tuple[Array, bool]:
    """The gain as a multiple of each group's force of infection, and whether it is one."""
    if gain is ZERO:
        return np.zeros(layout.width), True
    part, whole = layout.jacobian([gain], infected, values), force.sum(axis=0)
    share = np.divide(part.sum(axis=0), whole, out=np.zeros(layout.width), where=whole != 0)
    return share, bool(np.allclose(part, force * share, rtol=_PROPORTIONAL, atol=0))


def _is_tallied(counter: str, susceptible: list[str], infected: list[str], system: System) -> bool:
    """Whether a counter only adds up terms of the form."""
    for transfer in system.transfers:
        if counter in (transfer.leaves, transfer.enters):
            rate = multiplied_out(transfer.rate, system)
            sources = [name for name in susceptible if name in rate.names]
            parts = [substitute(rate, dict.fromkeys({*sources} - {name}, ZERO)) for name in sources]
            bilinear = all(is_bilinear(part, s, infected, system) for part, s in zip(parts, sources, strict=True))
            whole = is_linear(substitute(rate, dict.fromkeys(infected, ONE)), sources, system)
            if transfer.source or not ((bilinear and whole) if sources else is_linear(rate, infected, system)):
                return False
    return True
