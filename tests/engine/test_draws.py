import numpy as np
import pytest
from exact_distributions import assert_distributed
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import TIME, build, constant, number
from sirph.engine.code import module
from sirph.engine.jit import Library
from sirph.engine.stochastic.chain import MarkovChain
from sirph.engine.stochastic.draws import draw_functions, poisson
from sirph.engine.stochastic.frame import Memory, RunFrame
from sirph.engine.stochastic.intervals import FROM, TO, bounds
from sirph.engine.stochastic.streams import WORDS, exponential
from sirph.engine.stochastic.tables import JumpTables

LAWS = {
    "binomial": lambda code, a, b, c: code.ask("binomial", a, b),
    "poisson": lambda code, a, b, c: poisson(code, a),
    "gamma": lambda code, a, b, c: code.ask("gamma", a),
    "hypergeometric": lambda code, a, b, c: code.ask("hypergeometric", a, b, c),
    "uniform": lambda code, a, b, c: code.ask("uniform"),
    "exponential": lambda code, a, b, c: exponential(code.ask("uniform")),
}


@pytest.fixture(scope="module")
def draw():
    memory = Memory(JumpTables(MarkovChain((), (), ())), 1)
    functions = draw_functions(memory)
    for name, law in LAWS.items():
        code = RunFrame(f"many_{name}", memory, out="ptr", count="i64")
        with code.loop(0, "%count") as k:
            code.passed("out")[k] = law(code, code.job[0], code.job[1], code.job[2])
        functions.append(code)
    library = Library("\n".join([*memory.constants.values(), module(functions)]))

    def drawn(name, *arguments, count=300_000, state=(11**17, 13**16, 17**15, 19**14)):
        lane, job, out = np.zeros(memory.size), np.array([*arguments, 0, 0, 0], float), np.empty(count)
        lane.view(np.uint64)[memory.place("stream") :][:WORDS] = state
        library.function(f"many_{name}", "ptr", "ptr", "ptr", "i64")(*(x.ctypes.data for x in (lane, job, out)), count)
        return out

    return drawn


def test_the_stream_is_xoshiro(draw):
    def rotated(x, k):
        return (x << k | x >> 64 - k) % 2**64

    s, expected = [1, 2, 3, 4], []
    for _ in range(50):
        expected.append((((rotated((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64 >> 12) + 0.5) / 2**52)
        shifted = (s[1] << 17) % 2**64
        for k, other in ((2, 0), (3, 1), (1, 2), (0, 3)):
            s[k] ^= s[other]
        s[2], s[3] = s[2] ^ shifted, rotated(s[3], 45)
    assert draw("uniform", count=50, state=(1, 2, 3, 4)).tolist() == expected


def test_the_quick_logarithm(draw):
    np.testing.assert_allclose(draw("exponential"), -np.log(draw("uniform")), rtol=2e-15)


@pytest.mark.parametrize(
    ("n", "p"),
    [(1, 0.3), (19, 0.5), (20, 0.5), (60, 0.8), (1000, 0.0101), (500, 0.3), (8e9, 1e-9), (8e9, 0.6), (1e15, 1e-13)],
)
def test_binomial(draw, n, p):
    assert_distributed(draw("binomial", n, p), stats.binom(int(n), p))


def test_binomial_of_the_largest_counts(draw):
    assert_distributed(draw("binomial", 4e15, 0.25), stats.norm(1e15, np.sqrt(0.75e15)))


@pytest.mark.parametrize("mean", [0.05, 9.9, 10, 300, 1e6])
def test_poisson(draw, mean):
    assert_distributed(draw("poisson", mean), stats.poisson(mean))


@pytest.mark.parametrize("shape", [1, 2, 30, 1e10])
def test_gamma(draw, shape):
    assert_distributed(draw("gamma", shape), stats.gamma(shape))


@pytest.mark.parametrize(("marked", "plain", "wanted"), [(3, 4, 2), (40, 10, 45), (3000, 9000, 5000)])
def test_hypergeometric(draw, marked, plain, wanted):
    drawn = draw("hypergeometric", marked, plain, wanted, count=50_000)
    assert_distributed(drawn, stats.hypergeom(marked + plain, marked, wanted))


def _grown(parts):
    matrix = constant([[1.0, -2.0], [0.5, 3.0]])
    binary = ["add", "sub", "mul", "div", "share", "min", "max", "lt", "le", "gt", "ge", "eq", "ne"]
    return st.one_of(
        st.builds(build, st.sampled_from(["neg", "abs", "sin", "cos", "tanh", "exp", "sqrt", "log"]), parts),
        st.builds(build, st.sampled_from(binary), parts, parts),
        st.builds(lambda base, power: base**power, parts, st.sampled_from([2, 3, 0.5])),
        st.builds(lambda a, b, c: build("where", build("lt", a, b), b, c), parts, parts, parts),
        st.builds(lambda a, b: build("sum", build("matmul", matrix * a, build("vector", a, b))), parts, parts),
    )


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.recursive(st.sampled_from([TIME, TIME, number(0.7), number(-2)]), _grown, max_leaves=5),
    st.floats(0.01, 5),
    st.sampled_from([0.0, 0.01, 1.0, 9.0]),
)
def test_bounds_hold_every_value(expression, start, width):
    low, high = (evaluate(end, {FROM.name: start, TO.name: start + width}) for end in bounds([expression])[0])
    values = np.array([evaluate(expression, {TIME.name: t}) for t in np.linspace(start, start + width, 23)])
    if np.isfinite(values).all():
        slack = 1e-9 * (1 + abs(values))
        assert not (values < low - slack).any()
        assert not (values > high + slack).any()
