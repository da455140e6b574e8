"""The periodic R0 against bisection over SciPy's solve_ivp, alone and in a sweep."""

import numpy as np
from measure import Row, best_on_one_core, table
from scipy.integrate import solve_ivp

import sirph
from sirph.structure.scenario import prepare
from sirph.theory.periodic.threshold import thresholds

TEXT = """
-> S : mu
S -> E : b*(1 + eps*cos(2*pi*t))*S*I
E -> I : sigma*E
I -> R : gamma*I
S -> : mu*S
E -> : mu*E
I -> : mu*I
R -> : mu*R
S(0) = 1
"""
MODELS = {
    "slow stages": {"b": 1.05, "eps": 0.8, "sigma": 1.0, "gamma": 1.0, "mu": 0.02},
    "measles": {"b": 1241.0, "eps": 0.25, "sigma": 365 / 8, "gamma": 73.0, "mu": 0.02},
}
ACCURACY = 1e-9
SETS = 4096


def by_bisection(b: float, eps: float, sigma: float, gamma: float, mu: float) -> float:
    """With the disease-free state given, and a bracket of a factor of 2 about the R0 of the mean rates."""

    def radius(R: float) -> float:
        def slopes(t: float, y: np.ndarray) -> np.ndarray:
            linear = np.array([[-sigma - mu, b * (1 + eps * np.cos(2 * np.pi * t)) / R], [sigma, -gamma - mu]])
            return (linear @ y.reshape(2, 2)).ravel()

        end = solve_ivp(slopes, (0, 1), np.eye(2).ravel(), method="DOP853", rtol=ACCURACY, atol=1e-14).y[:, -1]
        return float(abs(np.linalg.eigvals(end.reshape(2, 2))).max())

    mean = b * sigma / (sigma + mu) / (gamma + mu)
    low, high = mean / np.sqrt(2), mean * np.sqrt(2)
    while high - low > ACCURACY * low:
        middle = (low + high) / 2
        low, high = (middle, high) if radius(middle) > 1 else (low, middle)
    return (low + high) / 2


def periodic_R0(model: sirph.Model) -> float:
    found = thresholds(prepare(model))
    assert found
    return float(found.numbers[0])


def rows(name: str, values: dict[str, float]) -> list[Row]:
    model = sirph.parse(TEXT).set(values)
    gap = abs(periodic_R0(model) / by_bisection(**values) - 1)
    ours, theirs = (
        best_on_one_core(lambda: periodic_R0(model)),
        best_on_one_core(lambda: by_bisection(**values), repeats=3),
    )
    strengths = {"eps": np.linspace(0, values["eps"], SETS)}
    swept = best_on_one_core(lambda: sirph.sweep(model, parameters=strengths, threads=1), repeats=3) / SETS
    return [
        Row(
            f"Periodic R0 of SEIR, {name}",
            "bisection over solve_ivp",
            ours,
            theirs,
            50,
            note=f"they differ by {gap:.0e}",
        ),
        Row(f"The same in a sweep of {SETS:,}, per set", "bisection over solve_ivp", swept, theirs),
    ]


def run() -> list[Row]:
    return [row for name, values in MODELS.items() for row in rows(name, values)]


if __name__ == "__main__":
    print(table(run()))
