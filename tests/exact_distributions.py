"""Exact laws of small chains, worked out with no use of sirph, and tests of samples against them."""

from collections import Counter
from math import comb

import numpy as np
from scipy import sparse, stats
from scipy.integrate import solve_ivp

RARE = 1e-4


def master_equation(start, jumps, time, breaks=()):
    """The chance of each state at a time. `jumps` are pairs of a change and a rate(t, *state)."""
    states, moves = {start: 0}, []
    queue = [start]
    for state in queue:
        for change, rate in jumps:
            after = tuple(np.add(state, change).tolist())
            if min(after) >= 0:
                if after not in states:
                    states[after] = len(states)
                    queue.append(after)
                moves.append((states[state], states[after], rate, state))
    before, after = np.array([move[:2] for move in moves]).T
    columns = np.arange(len(moves))
    shape = (len(states), len(moves))
    ones = np.ones(len(moves))
    net = sparse.csr_array((ones, (after, columns)), shape) - sparse.csr_array((ones, (before, columns)), shape)

    def slope(t, chances):
        return net @ (chances[before] * [rate(t, *state) for _, _, rate, state in moves])

    chances = np.eye(len(states))[0]
    for span in zip((0, *breaks), (*breaks, time), strict=True):
        chances = solve_ivp(slope, np.add(span, (1e-12, -1e-12)), chances, rtol=1e-7, atol=1e-10).y[:, -1]
    return dict(zip(states, chances, strict=True))


def final_size_law(susceptible, seeds, transform):
    """Ball's (1986) triangular equations, in fractions. `transform(k)` is the chance that a case misses k people."""
    chances = []
    for size in range(susceptible + 1):
        escape = transform(susceptible - size)
        known = sum(comb(susceptible - k, size - k) * p / escape ** (k + seeds) for k, p in enumerate(chances))
        chances.append((comb(susceptible, size) - known) * escape ** (size + seeds))
    return {size: float(chance) for size, chance in enumerate(chances)}


def assert_follows(draws, law):
    """Pearson's test. `law` maps each value to its chance; rare values are pooled."""
    seen = Counter(draws)
    assert all(law.get(value, 0) > 0 for value in seen)
    common = [value for value, chance in law.items() if chance * len(draws) >= 10]
    observed, expected = [seen[value] for value in common], [law[value] * len(draws) for value in common]
    assert len(common) > 1
    terms = [(o - e) ** 2 / e for o, e in zip(observed, expected, strict=True)]
    terms.append((sum(observed) - sum(expected)) ** 2 / max(1, len(draws) - sum(expected)))
    assert stats.chi2.sf(sum(terms), len(common)) > RARE


def assert_distributed(draws, distribution):
    """For a frozen SciPy distribution, in up to 40 classes."""
    edges = np.unique(distribution.ppf(np.linspace(0, 1, 41)[1:-1]))
    chances = np.diff([0, *distribution.cdf(edges), 1])
    assert_follows(np.searchsorted(edges, np.asarray(draws)).tolist(), dict(enumerate(chances)))


def assert_alike(first, second):
    assert stats.ks_2samp(first, second, method="asymp").pvalue > RARE
    error = np.sqrt(float(np.var(first)) / len(first) + float(np.var(second)) / len(second))
    assert abs(float(np.mean(first)) - float(np.mean(second))) <= 4 * error


def rows(result, *names):
    """Each run's last state."""
    return list(zip(*(result[name][:, -1].to_numpy().tolist() for name in names), strict=True))
