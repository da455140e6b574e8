"""Steps end on every jump of floor, ceil and mod, however these are combined."""

import numpy as np
import pytest

from sirph.algebra.evaluate import evaluate

END = 20.3
MIDDLES = (np.arange(203_000) + 0.5) * 1e-4


@pytest.mark.parametrize(
    "rate",
    [
        *("ceil(t/p)", "floor(-t/p)", "ceil(3 - t)", "floor(z*t)", "mod(-t, p)", "mod(t, -p)", "mod(t + 1e6, p)"),
        *("mod(floor(t), 7) < 5", "mod(t, 0.1) < 0.03", "2 < mod(t - p, 7) <= 5", "mod(t, 7) == 0"),
        *("mod(mod(t, 7), 2)", "max(mod(t, 3), 1)", "sqrt(mod(t, p))", "mod(t, 7) < mod(t, 5)", "mod(p*t + z*t, 2)"),
        *("floor(3*sin(t))", "mod(t*t/9, 7)", "floor(series([0, 5, 25], [0, 4, 1]))", "mod(t, 1 + floor(t/10))"),
    ],
)
def test_the_integral_is_that_of_the_midpoint_rule_in_any_batch(ode, rate):
    inputs, problem = {"p": 1.3, "z": 0.0}, ode.problem(area=(0, rate))
    alone = ode.solve(problem, [0, END], inputs=inputs).values[0][0, -1]
    assert alone == pytest.approx(END * np.mean(evaluate(ode.read(rate), {"t": MIDDLES, **inputs})), abs=1e-3)
    among = ode.solve(problem, [0, END], inputs=inputs, batch={"p": np.array([0.37, 1.3, 2.9])})
    assert among.values[0][1, -1] == alone


def test_a_stair_of_the_state(ode):
    run = ode.solve(ode.problem(x=(1, "floor(x)")), [1 + 1 / 2 + 1 / 3 + 1 / 8])
    assert run.values[0][0, 0] == pytest.approx(4.5, rel=1e-9)
