"""Random models of the kinds that papers print, each with an oracle that knows its roles because it built them."""

import re
from dataclasses import dataclass, field

import numpy as np
import sympy
from scipy.integrate import solve_ivp


@dataclass
class Built:
    """Flows are (source, target, rate, kind). The kinds "infection", "vaccine" and "spared" matter to the oracle."""

    flows: list = field(default_factory=list)
    values: dict = field(default_factory=dict)
    starts: dict = field(default_factory=dict)
    named: dict = field(default_factory=dict)
    hosts: list = field(default_factory=list)
    infected: list = field(default_factory=list)
    susceptible: list = field(default_factory=list)
    counters: list = field(default_factory=list)
    is_open: bool = False
    is_constant: bool = True
    has_vectors: bool = False

    @property
    def compartments(self):
        return list(dict.fromkeys(end for flow in self.flows for end in flow[:2] if end))

    def expression(self, text):
        """With the named parts written out."""
        names = {name: sympy.Symbol(name) for name in re.findall(r"[A-Za-z_]\w*", text) if name != "exp"}
        value = sympy.sympify(text, names)
        parts = {names[name]: self.expression(self.named[name]) for name in names if name in self.named}
        return value.xreplace(parts)

    def slopes(self, flows=None):
        found = dict.fromkeys(self.compartments, sympy.S.Zero)
        for source, target, rate, _ in self.flows if flows is None else flows:
            for end, sign in ((source, -1), (target, 1)):
                if end:
                    found[end] += sign * self.expression(rate)
        return found

    def function(self, roots):
        numbers = {sympy.Symbol(name): value for name, value in self.values.items()}
        return sympy.lambdify([list(map(sympy.Symbol, self.compartments))], sympy.Matrix(roots).xreplace(numbers))


def build(random):
    model = Built()

    def value(name, low, high):
        model.values.setdefault(name, round(random.uniform(low, high), 5))
        return name

    def flow(source, target, rate, kind=""):
        model.flows.append((source, target, rate, kind))

    def maybe(chance):
        return random.random() < chance

    births = random.choice(["", "", "Lambda", "mu*N"])
    vaccine = random.choice(["", "", "rate", "leaky", "newborn"]) if births else ""
    route = random.choice(["direct", "direct", "saturating", "vector", "reservoir"])
    ages = ["", "a"] if births and not vaccine and maybe(0.3) else [""]
    has_latent, has_strain = maybe(0.5), route == "direct" and len(ages) == 1 and maybe(0.3)
    has_deaths, has_waning = births == "Lambda" and maybe(0.5), maybe(0.3)
    recovery = (
        random.choice(["gamma", "gamma", "(gamma + (top - gamma)*beds/(beds + I))"]) if len(ages) == 1 else "gamma"
    )
    value("gamma", 0.15, 0.3), value("beta", 0.5, 1.2)
    if "top" in recovery:
        value("top", 0.31, 0.4), value("beds", 20, 50)
    ill = " + ".join(f"I{age}" for age in ages)
    model.named["force"] = {
        "direct": f"beta*({ill})/N",
        "saturating": f"beta*({ill})/N/(1 + {value('alpha', 0.001, 0.01) if route == 'saturating' else 0}*I)",
        "vector": "beta*Y/N",
        "reservoir": f"beta*({ill})/N + {value('eta', 0.05, 0.2) if route == 'reservoir' else 0}*W/(kappa + W)",
    }[route]
    for age in ages:
        S, E, I, R = (name + age for name in "SEIR")
        flow(S, E if has_latent else I, f"force*{S}", "infection")
        if has_latent:
            flow(E, I, f"{value('sigma', 0.2, 0.5)}*{E}")
        flow(I, R, f"{recovery}*{I}")
        if has_deaths:
            flow(I, None, f"{value('delta', 0.01, 0.05)}*{I}")
        if has_waning:
            flow(R, S, f"{value('omega', 0.01, 0.03)}*{R}")
        model.infected += [E] * has_latent + [I]
        model.susceptible.append(S)
    if has_strain:
        flow("S", "J", f"{value('beta2', 0.3, 1.2)}*S*J/N", "infection")
        flow("J", "R", f"{value('gamma2', 0.15, 0.3)}*J")
        model.infected.append("J")
    if len(ages) > 1:
        for name in ["S", "I", "R"] + ["E"] * has_latent:
            flow(name, name + "a", f"{value('ageing', 0.01, 0.03)}*{name}")
    if vaccine == "newborn":
        flow(None, "V", f"{value('p', 0.2, 0.6)}*{births}", "spared")
    elif vaccine:
        flow("S", "V", f"{value('nu', 0.005, 0.02)}*S", "vaccine")
    if vaccine == "leaky":
        flow("V", "E" if has_latent else "I", f"(1 - {value('efficacy', 0.5, 0.9)})*force*V", "infection")
        model.susceptible.append("V")
    model.hosts = model.compartments
    if births:
        flow(None, "S", f"(1 - p)*{births}" if vaccine == "newborn" else births)
        for name in model.hosts:
            flow(name, None, f"{value('mu', 0.01, 0.02)}*{name}")
    if births == "Lambda":
        value("Lambda", 10, 20)
    model.named["N"] = " + ".join(model.hosts)
    model.starts = {"S": 990, "I": 10, **({"J": 5} if has_strain else {})}
    model.is_open, model.is_constant = bool(births or has_waning or route == "vector"), births != "Lambda"
    if route == "vector":
        flow(None, "X", value("eggs", 100, 300))
        flow("X", "Y", f"{value('bite', 0.2, 0.5)}*X*({ill})/N", "infection")
        flow("X", None, f"{value('swat', 0.08, 0.15)}*X")
        flow("Y", None, "swat*Y")
        model.infected.append("Y")
        model.susceptible.append("X")
        model.starts["X"], model.has_vectors = 2000, True
    if route == "reservoir":
        flow(None, "W", f"{value('xi', 2, 5)}*({ill})")
        flow("W", None, f"{value('decay', 0.3, 0.6)}*W")
        model.infected.append("W")
        value("kappa", 5000, 9000)
    if maybe(0.3):
        flow(None, "Cases", "force*S")
        model.counters.append("Cases")
    if maybe(0.3):
        flow(None, "Beds", f"{value('severe', 0.02, 0.1)}*{recovery}*I")
        flow("Beds", None, f"{value('discharge', 0.05, 0.2)}*Beds")
        model.counters.append("Beds")
    if births == "Lambda" and not has_strain and maybe(0.3):
        flow("S", None, f"{value('attack', 0.0002, 0.0004)}*S*P")
        flow(None, "P", f"{value('yield_', 0.1, 0.2)}*attack*S*P")
        flow("P", None, f"{value('starve', 0.002, 0.004)}*P")
        model.starts["P"] = 5
        model.counters.append("P")
    return model


def _lines(model, random, statements, values=True, named=None):
    lines = [*statements, *(f"{name} = {text}" for name, text in (model.named if named is None else named).items())]
    if values:
        lines += [f"{name} = {size}" for name, size in model.values.items()]
        lines += [f"{name}(0) = {size}" for name, size in model.starts.items()]
    # The first population in the file is the one that totals are given for.
    first = next(line for line in statements if re.match(r"(d?S\b|-> S )", line))
    lines.remove(first)
    return "\n".join([first, *random.sample(lines, len(lines))])


def _equations(slopes):
    return [f"d{name}/dt = {slope}" for name, slope in slopes.items()]


def as_flows(model, random, **options):
    flows = [f"{source or ''} -> {target or ''} : {rate}".strip() for source, target, rate, _ in model.flows]
    return _lines(model, random, flows, **options)


def with_force_apart(model, random, **options):
    terms = {name: [] for name in model.compartments}
    for source, target, rate, _ in model.flows:
        terms.get(source, []).append(f"- {rate}")
        terms.get(target, []).append(f"+ {rate}")
    slopes = {name: "0 " + " ".join(random.sample(own, len(own))) for name, own in terms.items()}
    return _lines(model, random, _equations(slopes), **options)


def expanded(model, random, **options):
    return _lines(
        model, random, _equations({n: sympy.expand(x) for n, x in model.slopes().items()}), named={}, **options
    )


def factored(model, random, **options):
    return _lines(
        model, random, _equations({n: sympy.factor(x) for n, x in model.slopes().items()}), named={}, **options
    )


def with_remainder(model, random):
    """For a constant population, with the equation of S left out."""
    size = sum(model.starts.get(name, 0) for name in model.hosts)
    rest = "N - " + " - ".join(name for name in model.hosts if name != "S")
    lines = with_force_apart(model, random, named={"force": model.named["force"], "N": size}).splitlines()
    kept = [line for line in lines if not re.match(r"dS/dt|S\(0\)", line)]
    kept.sort(key=lambda line: not line.startswith("dI/dt"))
    return "\n".join(
        [*kept, f"S = {rest}"] if random.random() < 0.5 else [re.sub(r"\bS\b", f"({rest})", x) for x in kept]
    )


def disease_free(model, flows):
    """By running the model without its infection, from everyone susceptible."""
    names = model.compartments
    start = np.array([0.0 if name in model.infected else model.starts.get(name, 0) for name in names])
    start[names.index("S")] += model.starts["I"] + model.starts.get("J", 0)
    slope = model.function(list(model.slopes(flows).values()))
    run = solve_ivp(lambda _, x: slope(x).ravel(), (0, 1e5), start, "Radau", rtol=1e-10, atol=1e-10)
    return np.where(np.isin(names, model.infected), 0.0, run.y[:, -1])


def R0(model, *, vaccinated=True):
    flows = model.flows
    if not vaccinated:
        flows = [(a, "S" if kind == "spared" else b, rate, kind) for a, b, rate, kind in flows if kind != "vaccine"]
    state, infected = disease_free(model, flows), list(map(sympy.Symbol, model.infected))
    new = model.slopes([(None, *flow[1:]) for flow in flows if flow[3] == "infection"])
    F, whole = (
        model.function(sympy.Matrix([slopes[name] for name in model.infected]).jacobian(infected))(state)
        for slopes in (new, model.slopes(flows))
    )
    return max(abs(np.linalg.eigvals(F @ np.linalg.inv(F - whole))))


def infections(model):
    """Among the hosts, for a model that nothing refills."""
    slope, start = model.function(list(model.slopes().values())), [model.starts.get(x, 0) for x in model.compartments]
    run = solve_ivp(lambda _, x: slope(x).ravel(), (0, 2e4), start, "LSODA", rtol=1e-11, atol=1e-12)
    return model.starts["S"] - run.y[model.compartments.index("S"), -1]
