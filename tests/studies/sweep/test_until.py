import numpy as np
import pandas as pd
import pytest

import sirph


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (sirph.load("sir"), "beta"),
        (sirph.load("sirs"), "beta"),
        (sirph.load("sirs_varying"), "beta"),
        (sirph.parse("S -> I : beta*S*I\nS(0) = 0.99\nI(0) = 0.01\nbeta = 1"), "beta"),
        (sirph.parse("A -> B : k*A\nA(0) = 1\nk = 1"), "k"),
    ],
)
def test_the_state_at_a_time_is_that_of_simulate(model, name):
    values = {name: [0.3, 0.0, 0.5]}
    swept, run = sirph.sweep(model, parameters=values, until=30), sirph.simulate(model, [30], parameters=values)
    for compartment in model.compartments:
        assert swept[f"final_{compartment}"].values == pytest.approx(run[compartment].values[:, 0], rel=1e-9)
    assert not any(swept.failure.values)


def test_R0_stays_and_a_peak_may_be_at_the_end():
    model, values = sirph.load("sir"), {"beta": [0.3, 0.4]}
    early, whole = sirph.sweep(model, parameters=values, until=5, peaks=True), sirph.sweep(model, parameters=values)
    assert early.R0.values == pytest.approx(whole.R0.values)
    assert (early.peak_I == early.final_I).all() and (early.peak_time_I == 5).all()


def test_sets_keep_their_names():
    model, names = sirph.load("sir"), ["low", "high"]
    for table in (pd.DataFrame({"beta": [0.2, 0.3]}, index=names), {"scenario": names, "beta": [0.2, 0.3]}):
        assert sirph.sweep(model, parameters=table).scenario.values.tolist() == names
    with pytest.raises(sirph.SirphError, match="after the start"):
        sirph.sweep(model, parameters={"beta": [0.2]}, until=-np.inf)
