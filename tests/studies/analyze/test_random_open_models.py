"""Random open models, against equations that are written here a second time and solved by SciPy."""

import os

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from open_models import endemic, model, steady
from pytest import approx
from scipy.integrate import solve_ivp

import sirph

seeds = given(st.integers(0, 2**32))
quick = settings(derandomize=True, deadline=None, max_examples=int(os.environ.get("EXAMPLES", 8)))


class Random:
    """Two susceptible classes, up to three infected ones, and the immune. Infection may be of any rank, or saturate."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        count = random.integers(1, 4)
        self.names = ["S", "V", *(f"I{k}" for k in range(count)), "R"]
        infected = range(2, 2 + count)

        def rate(low=-2, high=0):
            return float(10 ** random.uniform(low, high))

        self.mu, self.saturation = rate(-2, -1), rate(-1, 1) * (random.random() < 0.3)
        self.moves = [(0, 1, rate()), (1, 0, rate(-3, -1)), (count + 2, 0, rate())]
        self.moves += [(k, k + 1, rate()) for k in infected] + [(k, None, rate(-3, -1)) for k in infected]
        self.moves += [(k, None, self.mu) for k in range(count + 3)]
        leak, entry = rate(-2, -0.1), random.choice(infected, count) if random.random() < 0.5 else [2] * count
        self.contacts = [(0, int(into), k, rate(-1, 0.7)) for into, k in zip(entry, infected, strict=True)]
        self.contacts += [(1, into, k, leak * beta) for _, into, k, beta in self.contacts]

    def model(self):
        n = [*self.names, ""]
        lines = [f"{n[a]} -> {n[-1 if b is None else b]} : {rate}*{n[a]}" for a, b, rate in self.moves]
        lines += [
            f"{n[a]} -> {n[b]} : c*{rate}*{n[a]}*{n[k]}/(1 + {self.saturation}*{n[k]})"
            for a, b, k, rate in self.contacts
        ]
        return model(";".join([f"-> S : {self.mu}", *lines, f"infected: {', '.join(n[2:-2])}; S(0) = 1; c = 1"]))

    def slopes(self, _, x):
        change = np.zeros(len(x) + 1, dtype=x.dtype)
        change[0] = self.mu
        flows = [(a, -1 if b is None else b, rate * x[a]) for a, b, rate in self.moves]
        flows += [(a, b, rate * x[a] * x[k] / (1 + self.saturation * x[k])) for a, b, k, rate in self.contacts]
        for source, target, rate in flows:
            change[source] -= rate
            change[target] += rate
        return change[:-1]

    def leading(self, x):
        jacobian = [self.slopes(0, x + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(x))]
        return np.linalg.eigvals(jacobian).real.max()

    def flat(self, equilibrium):
        return np.array([equilibrium.state[name] for name in self.names])


@quick
@seeds
def test_R0_and_stability_follow_the_leading_eigenvalue(seed):
    random = Random(seed)
    laws = steady(random.model())
    assert np.sign(laws.R0.value - 1) == np.sign(random.leading(random.flat(laws.equilibria[0])))
    assert endemic(laws) or laws.R0.value < 1
    for equilibrium in laws.equilibria:
        state = random.flat(equilibrium)
        assert random.slopes(0, state) == approx(0, abs=1e-12)
        assert equilibrium.stable == (random.leading(state) < 0)


@quick
@seeds
def test_each_stable_equilibrium_attracts_a_simulation(seed):
    random = Random(seed)
    for equilibrium in (e for e in steady(random.model()).equilibria if e.stable):
        state, until = random.flat(equilibrium), -25 / equilibrium.eigenvalues[0].real
        run = solve_ivp(random.slopes, (0, until), 1.001 * state + 1e-5, "LSODA", rtol=1e-10, atol=1e-13)
        assert run.y[:, -1] == approx(state, abs=1e-8)


@settings(quick, max_examples=quick.max_examples // 4)
@seeds
def test_the_diagram_holds_what_analyze_finds(seed):
    random = Random(seed).model()
    found = sirph.bifurcate(random, vary={"c": (0, 3)})
    for value in (0.37, 1.13, 2.9):
        crossing = sum(np.count_nonzero(np.diff(branch.at > value)) for branch in found.branches)
        assert crossing == len(steady(random.set(c=value)).equilibria)
    threshold = 1 / steady(random).R0.value
    assert threshold > 3 or approx(threshold, rel=1e-9) in [point.at for point in found.points]


@quick
@seeds
def test_the_first_approximation_by_the_papers_formulas(seed):
    random = np.random.default_rng(seed)
    L, mu, onset, nu = 10 ** random.uniform(-5, 0, 4)
    gs, gr, nr, W = 10 ** random.uniform(-5, [[0], [0], [-2], [3]], (4, 2))
    B, D = 10 ** random.uniform(-1, 3, (2, 2)), gr + nr + mu
    lines = [f"-> S : {L}; I0 -> I1 : {onset}*I0; I1 -> : {nu}*I1; S(0) = 1"]
    for k in (0, 1):
        lines += [f"S -> I{k} : S*({B[0, k]}*I0 + {B[1, k]}*I1); I{k} -> R{k} : {W[k]}*I{k}; S -> R{k} : {gs[k]}*S"]
        lines += [f"R{k} -> S : {gr[k]}*R{k}; R{k} -> : {nr[k]}*R{k}"]
    laws = steady(model(";".join(lines), dying="S I0 I1 R0 R1", mu=float(mu)))

    V = np.diag(W + mu + [onset, nu]) - [[0, onset], [0, 0]]
    number, free = np.linalg.eigvals(B @ np.linalg.inv(V)).max(), L / (mu + gs @ ((nr + mu) / D))
    assert laws.R0.value == approx(free * number, rel=1e-9)
    assert laws.R0_naive == approx(L / mu * number, rel=1e-9)
    expected = []
    if free * number > 1:
        s, (values, vectors) = 1 / number, np.linalg.eig((B @ np.linalg.inv(V)).T)
        i = abs(vectors[:, values.argmax()])
        i *= L * (1 - s / free) / (i @ (mu + np.array([0, nu]) + W * (nr + mu) / D))
        expected = [dict(zip(["S", "I0", "I1", "R0", "R1"], [s, *i, *((i * W + s * gs) / D)], strict=True))]
    assert [e.state for e in endemic(laws)] == [approx(state, rel=1e-7, abs=0) for state in expected]


@quick
@seeds
def test_the_scaled_model_by_the_papers_formulas(seed):
    L, mu, gamma, gs, gr, nu, nr, beta = map(float, 10 ** np.random.default_rng(seed).uniform(-2, [0] * 5 + [1] * 3))
    text = "-> S : L*N; S -> I : beta*S*I/N; I -> R : gamma*I; S -> R : gs*S; R -> S : gr*R; I -> : nu*I; R -> : nr*R"
    rates = {"L": L, "mu": mu, "gamma": gamma, "gs": gs, "gr": gr, "nu": nu, "nr": nr, "beta": beta}
    laws = steady(model(f"{text}; S(0) = 1e9; I(0) = 1", dying="S I R", **rates))

    s = max(np.roots([nr, L + gr + gs - nr, -L - gr]))
    assert laws.R0.value == approx((s * beta + nr * (1 - s)) / (gamma + nu + L), rel=1e-9)
    # At an endemic state the equation of the infected is a line in (s, i), on which that of s is a quadratic.
    s = np.polynomial.Polynomial([0, 1])
    i = (gamma + nu + L - nr - (beta - nr) * s) / (nu - nr)
    roots = (L - (L + gs) * s + gr * (1 - s - i) - beta * s * i + s * (nu * i + nr * (1 - s - i))).roots()
    expected = sorted(i(x.real) for x in roots if not x.imag and min(x.real, i(x.real), 1 - x.real - i(x.real)) > 0)
    assert [e.state["I"] for e in endemic(laws)] == approx(expected, rel=1e-7)
    assert laws.equilibria_complete
