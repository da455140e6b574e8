"""Models with symbols only, and an attack on their theorems by SciPy, which knows nothing of how they were proved."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import root

import sirph
from sirph.algebra.evaluate import evaluate, evaluate_all
from sirph.algebra.expr import substitute

SEIR = (
    "S' = L - beta*S*I - mu*S; E' = beta*S*I - (sigma + mu)*E; I' = sigma*E - (gamma + d + mu)*I; R' = gamma*I - mu*R"
)
SIRS = "S' = A - b*S - beta*S*I + w*R; I' = beta*S*I - (b + alpha + v)*I; R' = v*I - (w + b)*R"
WATER = "S' = mu - S*(bi*I + bw*W) - mu*S; I' = S*(bi*I + bw*W) - (g + mu)*I; W' = a*I - x*W; R' = g*I - mu*R"
VACCINE = (
    "S' = mu - beta*S*I - (mu + phi)*S + theta*V; V' = phi*S - sigma*beta*V*I - (mu + theta)*V;"
    "I' = beta*(S + sigma*V)*I - (g + mu)*I; R' = g*I - mu*R"
)
VECTOR = "S' = A - a*S*Y - mu*S; I' = a*S*Y - (g + mu)*I; R' = g*I - mu*R; X' = B - c*X*I - m*X; Y' = c*X*I - m*Y"
REINFECTION = "S' = mu - beta*S*I - mu*S; I' = beta*(S + s*R)*I - (g + mu)*I; R' = g*I - s*beta*R*I - mu*R"
STANDARD = SEIR.replace("beta*S*I", "beta*S*I/N") + "; N = S + E + I + R"


def parsed(text):
    return sirph.parse(text.replace("; ", "\n").replace(";", "\n"))


def statuses(proofs):
    return "".join({"proved": "+", "refuted": "x", "open": "?"}[own.status] for own in proofs.theorems.values())


def value(result, formula, values):
    """Of a formula that may use the result's abbreviations."""
    names = {name: own for name, own in result._abbreviations.items() if name not in values}
    while not formula.names.isdisjoint(names):
        formula = substitute(formula, names)
    return float(evaluate(formula, values))


class Numerics:
    """The equations as typed, at some values."""

    def __init__(self, model, values):
        self.names = [equation.name for equation in model.equations]
        defined = {d.name: d.value for d in model.definitions if d.value.names}
        self._slopes, self._values = [substitute(equation.value, defined) for equation in model.equations], values

    def slopes(self, state):
        return np.array(evaluate_all(self._slopes, self._values | dict(zip(self.names, state, strict=True))))

    def end(self, start, until):
        run = solve_ivp(lambda _, x: self.slopes(x), (0, until), start, "LSODA", rtol=1e-9, atol=1e-14)
        assert run.y.min() > -1e-9
        return run.y[:, -1]

    def positive_equilibria(self, random, tries=12):
        found = []
        with np.errstate(all="ignore"):
            for start in random.normal(-1, 1.5, (tries, len(self.names))):
                state = np.exp(root(lambda u: self.slopes(np.exp(u)) / np.exp(u), start, tol=1e-13).x)
                is_at_rest = np.abs(self.slopes(state) / state).max() < 1e-9 and 1e-7 < state.min() < state.max() < 1e7
                if is_at_rest and not any(np.allclose(state, other, rtol=1e-5) for other in found):
                    found.append(state)
        return found


def random_model(random):
    """One population, with whatever mix of latency, vaccination, waning, reinfection, relapse and a reservoir."""
    has = {part: random.random() < chance for part, chance in _PARTS.items()}
    force = "(beta*I + eta*W)" if has["water"] else "(beta*I + eta*E)" if has["latent"] and has["early"] else "beta*I"
    force += "/N" if has["standard"] else "/(1 + a*I)" if has["saturated"] else ""
    first = "E" if has["latent"] else "I"
    flows = [("", "S", "L"), ("S", first, f"{force}*S"), ("I", "R", "g*I")]
    flows += [("E", "I", "k*E")] * has["latent"] + [("I", "", "d*I")] * has["deaths"]
    flows += [("S", "V", "phi*S"), ("V", first, f"s*{force}*V")] * has["vaccine"]
    flows += [("V", "S", "theta*V")] * (has["vaccine"] and has["early"])
    flows += [("R", "S", "w*R")] * has["waning"] + [("R", "I", "r*R")] * has["relapse"]
    flows += [("R", first, f"q*{force}*R")] * has["reinfection"] + [("I", "S", "c*I")] * has["return"]
    people = [name for name in "SVEIR" if any(name == target for _, target, _ in flows)]
    flows += [(name, "", f"mu*{name}") for name in people]
    lines = []
    for name in people:
        gains = " + ".join(rate for _, target, rate in flows if target == name)
        lines.append(f"{name}' = {gains} - " + " - ".join(rate for source, _, rate in flows if source == name))
    lines += ["W' = x*I - y*W"] * has["water"] + [f"N = {' + '.join(people)}"] * has["standard"]
    return parsed("; ".join(lines))


_PARTS = {
    "latent": 0.5,
    "early": 0.4,
    "water": 0.15,
    "standard": 0.3,
    "saturated": 0.15,
    "deaths": 0.5,
    "vaccine": 0.3,
    "waning": 0.3,
    "relapse": 0.2,
    "reinfection": 0.2,
    "return": 0.2,
}


def attack(model, proofs, random, rounds=3):
    """Each theorem that is called proved, at values on both sides of the threshold and from starts far and near."""
    names = sorted(model.used - {*model.compartments, *model.defined})
    proved = {name for name, theorem in proofs.theorems.items() if theorem.status == "proved"}
    for target in random.choice([0.7, 0.97, 1.3, 4.0], rounds):
        values = dict(zip(names, np.exp(random.normal(-0.7, 0.9, len(names))), strict=True))
        scale = target / value(proofs, proofs._R0, values)
        values |= {name: values[name] * scale for name in ("beta", "eta") if name in values}
        R0, numerics = value(proofs, proofs._R0, values), Numerics(model, values)
        infected, found = numerics.names.index("I"), numerics.positive_equilibria(random)
        start = np.exp(random.normal(0, 1.5, len(numerics.names)))
        if "unique_endemic" in proved:
            assert len(found) <= (R0 > 1), (str(model), values)
        if "extinction" in proved and R0 < 1:
            assert numerics.end(start, 2e4)[infected] < 1e-6, (str(model), values)
        if "endemic_stable" in proved and found and " and " not in proofs.theorems["endemic_stable"].statement:
            np.testing.assert_allclose(numerics.end(start, 2e4), found[0], rtol=1e-4, err_msg=f"{model} {values}")
        for state in found if proofs.endemic else ():
            at = values | dict(zip(numerics.names, state, strict=True))
            x = value(proofs, proofs.endemic._unknown, at)
            terms = [value(proofs, c, values) * x**k for k, c in enumerate(reversed(proofs.endemic._coefficients))]
            assert abs(sum(terms)) < 1e-6 * sum(map(abs, terms)), (str(model), values)
