"""SIR with vaccination at a steady rate. It is outside the matrix form, and has an invariant of its own."""

from dataclasses import dataclass

import numpy as np

from sirph.algebra.calculus import derivative
from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import ZERO, Expr, build, substitute, symbol
from sirph.arrays import Array
from sirph.structure.network import Network
from sirph.structure.scenario import Scenario


@dataclass(frozen=True)
class Sirv:
    """s' = -s (β i + γs),  i' = i (β s - γ). `rates` are β, γ and γs by formula."""

    beta: float
    gamma: float
    vaccination: float
    rates: tuple[Expr, Expr, Expr]

    def invariant(self, s: float, i: float) -> float:
        return float(self.beta * (s + i) - self.gamma * np.log(s) + self.vaccination * np.log(i))

    def infected(self, s: Array, invariant: float) -> Array:
        """By Wright's omega, since the argument of Lambert's function overflows."""
        from scipy.special import wrightomega

        exponent = (self.gamma * np.log(s) + invariant - self.beta * s) / self.vaccination
        return self.vaccination / self.beta * wrightomega(np.log(self.beta / self.vaccination) + exponent)

    def formula(self, s: Expr, i: Expr, rates: list[Expr]) -> Expr:
        beta, gamma, vaccination = rates
        return beta * (s + i) - gamma * build("log", s) + vaccination * build("log", i)


def as_sirv(scenario: Scenario) -> Sirv | None:
    system, roles = scenario.system, scenario.roles
    names = [*system.states_of(roles.susceptible), *system.states_of(roles.infected)]
    if len(names) != 2 or not roles.susceptible or system.groups or not scenario.timing.constant or system.triggers:
        return None
    (s, i), slopes = names, system.slopes
    growth = derivative(slopes[i], i)
    rates = (derivative(growth, s), -substitute(growth, {s: ZERO}), -substitute(derivative(slopes[s], s), {i: ZERO}))
    if any(rate.names & system.states.keys() for rate in rates):
        return None
    network = Network(system, scenario.values())
    point = network.values | network.layout.named(network.samples(np.arange(network.layout.size), 1)[:, 0])
    wanted = [-symbol(s) * (rates[0] * symbol(i) + rates[2]), symbol(i) * (rates[0] * symbol(s) - rates[1])]
    beta, gamma, vaccination = map(float, evaluate_all(rates, point))
    fits = np.allclose(evaluate_all(wanted, point), evaluate_all([slopes[s], slopes[i]], point), rtol=1e-11, atol=0)
    return Sirv(beta, gamma, vaccination, rates) if fits and min(beta, gamma, vaccination) > 0 else None
