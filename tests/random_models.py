"""Random models of the matrix form, as text and as the matrices that an independent solver can use."""

from dataclasses import dataclass

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

quick = settings(max_examples=20, derandomize=True, deadline=None, database=None)


@dataclass
class Drawn:
    """s_k' = -s_k (i b_k), i' = Σ s_k (i b_k) α_k - i V, r' = i W."""

    alpha: np.ndarray
    V: np.ndarray
    b: np.ndarray
    W: np.ndarray
    s: np.ndarray
    i: np.ndarray

    def text(self):
        lines, values = [], {}

        def named(name, value):
            values[name] = float(value)
            return name

        for k, column in enumerate(self.b.T):
            force = " + ".join(f"{named(f'b{j}_{k}', rate)}*I{j}" for j, rate in enumerate(column) if rate)
            split = " + ".join(f"{named(f'a{k}_{j}', p)}*I{j}" for j, p in enumerate(self.alpha[k]) if p)
            lines.append(f"S{k} -> {split} : ({force})*S{k}")
        for (j, k), rate in np.ndenumerate(self.V):
            if rate < 0:
                lines.append(f"I{j} -> I{k} : {named(f'v{j}_{k}', -rate)}*I{j}")
        lines += [f"I{j} -> R{k} : {named(f'w{j}_{k}', rate)}*I{j}" for (j, k), rate in np.ndenumerate(self.W)]
        values |= {f"S{k}(0)": float(x) for k, x in enumerate(self.s)}
        values |= {f"I{k}(0)": float(x) for k, x in enumerate(self.i)}
        self.values = values
        return "\n".join([*lines, *(f"{name} = {value!r}" for name, value in values.items())])

    def solve(self, until=6000.0):
        """The state is s, i, r and the person-time in each infected class."""
        m, n = len(self.s), len(self.i)

        def slopes(_, x):
            s, i = x[:m], x[m : m + n]
            infections = s * (i @ self.b)
            return np.concatenate([-infections, infections @ self.alpha - i @ self.V, i @ self.W, i])

        start = np.concatenate([self.s, self.i, np.zeros(2 + n)])
        return solve_ivp(slopes, (0, until), start, method="LSODA", rtol=1e-11, atol=1e-15, dense_output=True).sol


@st.composite
def models(draw, most_classes=1):
    """Every infected class is reached, and some lie on loops."""
    random, n, m = (
        np.random.default_rng(draw(st.integers(0, 10**6))),
        draw(st.integers(1, 5)),
        draw(st.integers(1, most_classes)),
    )
    moves = random.uniform(0.05, 0.5, (n, n)) * ((random.random((n, n)) < 0.25) | np.eye(n, k=1, dtype=bool))
    np.fill_diagonal(moves, 0)
    W = random.uniform(0.02, 0.15, (n, 2))
    V = np.diag(moves.sum(axis=1) + W.sum(axis=1)) - moves
    alpha = random.random((m, n)) * ((random.random((m, n)) < 0.4) | (np.arange(n) == 0))
    alpha /= alpha.sum(axis=1, keepdims=True)
    b = random.random((n, m)) * ((random.random((n, m)) < 0.6) | (np.arange(n) == n - 1)[:, None])
    s, i = random.dirichlet(np.ones(m) * 3) * 0.99, np.eye(n)[0] * 0.01
    number = draw(st.sampled_from([0.6, 1.4, 2.5, 8.0]))
    return Drawn(alpha, V, b * number / max(abs(np.linalg.eigvals(alpha @ np.linalg.solve(V, b) * s))), W, s, i)
