"""The models of the trajectory benchmarks, each as sirph's text and as a right-hand side written by hand."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import sirph


@dataclass(frozen=True, eq=False)
class System:
    """`slopes(y, p)` takes and gives lists of scalars of any library.

    `array_slopes(y, p, xp)` is the vectorised form, where there is a better one; `xp` is NumPy or JAX's.
    """

    name: str
    model: sirph.Model
    parameters: dict[str, float]
    start: np.ndarray
    slopes: Callable
    runs: int
    array_slopes: Callable | None = None

    def draw(self, runs):
        """Over (run, parameter), each within 20% of its usual value."""
        usual = np.array(list(self.parameters.values()))
        return usual * np.random.default_rng(0).uniform(0.8, 1.2, (runs, len(usual)))


def _parsed(text, values):
    return sirph.parse(text + "".join(f"\n{name} = {value!r}" for name, value in values.items()))


def sir():
    def slopes(y, p):
        infections, recoveries = p[0] * y[0] * y[1], p[1] * y[1]
        return [-infections, infections - recoveries, recoveries]

    values = {"beta": 0.2574, "gamma": 0.1}
    model = _parsed("S -> I : beta*S*I\nI -> R : gamma*I\nS(0) = 0.99\nI(0) = 0.01", values)
    return System("SIR", model, values, np.array([0.99, 0.01, 0]), slopes, 32768)


def sidarthe():
    """Giordano et al. 2020, Nature Medicine 26:855, with the parameters of day 1."""

    def slopes(y, p):
        S, I, D, A, R, T = y[:6]
        α, β, γ, δ, ε, θ, ζ, η, μ, ν, τ, λ, ρ, κ, ξ, σ = p
        infections = S * (α * I + β * D + γ * A + δ * R)
        return [
            -infections,
            infections - (ε + ζ + λ) * I,
            ε * I - (η + ρ) * D,
            ζ * I - (θ + μ + κ) * A,
            η * D + θ * A - (ν + ξ) * R,
            μ * A + ν * R - (σ + τ) * T,
            λ * I + ρ * D + κ * A + ξ * R + σ * T,
            τ * T,
        ]

    text = """
        dS/dt = -S*(α*I + β*D + γ*A + δ*R)
        dI/dt = S*(α*I + β*D + γ*A + δ*R) - (ε + ζ + λ)*I
        dD/dt = ε*I - (η + ρ)*D
        dA/dt = ζ*I - (θ + μ + κ)*A
        dR/dt = η*D + θ*A - (ν + ξ)*R
        dT/dt = μ*A + ν*R - (σ + τ)*T
        dH/dt = λ*I + ρ*D + κ*A + ξ*R + σ*T
        dE/dt = τ*T"""
    rates = [0.57, 0.011, 0.456, 0.011, 0.171, 0.371, 0.125, 0.125, 0.017, 0.027, 0.01, 0.034, 0.034, *[0.017] * 3]
    values = dict(zip("αβγδεθζημντλρκξσ", rates, strict=True))
    start = np.array([60e6 - 223, 200, 20, 1, 2, 0, 0, 0]) / 60e6
    starts = {f"{name}(0)": float(value) for name, value in zip("SIDAR", start, strict=False)}
    return System("SIDARTHE", _parsed(text, values | starts), values, start, slopes, 16384)


def made_up_ages(groups):
    """A falling age pyramid, and reciprocal contacts that favour one's own age and one's parents'."""
    age = np.linspace(0, 80, groups)
    people = np.exp(-((age / 70) ** 4))
    people *= 60e6 / people.sum()
    apart = np.abs(age[:, None] - age)
    contacts = (0.3 + 3 * np.exp(-((apart / 6) ** 2)) + np.exp(-(((apart - 30) / 8) ** 2))) * people
    return people, contacts * 12 / contacts.sum(axis=1).mean()


def with_ages(flows, people, contacts):
    """One person of each group is exposed at the start."""
    labels = ", ".join(f"g{k}" for k in range(len(people)))
    text = f"groups: {labels}\nS -> E : q*S*(C @ (I/people))\n{flows}\nS(0) = people - 1\nE(0) = 1"
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "contacts.csv"), contacts, delimiter=",")
        Path(folder, "ages.sir").write_text(f'{text}\nC = file("contacts.csv")\npeople = {people.tolist()}')
        return sirph.load(Path(folder, "ages.sir"))


def ages(groups=16):
    people, contacts = made_up_ages(groups)
    weights = contacts / people

    def slopes(y, p, total=sum):
        S, E, I = (y[k * groups : (k + 1) * groups] for k in range(3))
        forces = [total([float(w) * i for w, i in zip(row, I, strict=True)]) for row in weights]
        infections = [p[0] * (s * force) for s, force in zip(S, forces, strict=True)]
        onsets, recoveries = [p[1] * e for e in E], [p[2] * i for i in I]
        gains, losses = infections + onsets, onsets + recoveries
        return [-x for x in infections] + [a - b for a, b in zip(gains, losses, strict=True)] + recoveries

    def array_slopes(y, p, xp):
        S, E, I, _ = y.reshape(4, groups)
        infections, onsets, recoveries = p[0] * S * (weights @ I), p[1] * E, p[2] * I
        return xp.concatenate([-infections, infections - onsets, onsets - recoveries, recoveries])

    values = {"q": 0.04, "sigma": 0.25, "gamma": 0.2}
    model = with_ages("E -> I : sigma*E\nI -> R : gamma*I", people, contacts).set(values)
    start = np.concatenate([people - 1, np.ones(groups), np.zeros(2 * groups)])
    return System(f"SEIR, {groups} ages", model, values, start, slopes, 2048, array_slopes)
