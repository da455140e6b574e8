"""analyze, sweep, sensitivity and control hold to each other, on slow epidemics near the threshold too."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import sirph

INCIDENCES = ["beta*S*I/N", "beta*S*I/N/(1 + crowding*I)", "beta*S*I/N*exp(-crowding*I)"]


def model_of(incidence, latent, R0, gamma, crowding, seed):
    stages = f"S -> E : {incidence}\nE -> I : 0.3*E" if latent else f"S -> I : {incidence}"
    values = f"beta = {R0 * gamma!r}\ngamma = {gamma!r}\ncrowding = {crowding!r}\nS(0) = 1e6\nI(0) = {seed!r}"
    return sirph.parse(f"{stages}\nI -> R : gamma*I\n{values}")


@settings(max_examples=6, deadline=None, derandomize=True, database=None)
@example(INCIDENCES[1], False, 1.01, 0.1, 1e-3, 1.0)
@example(INCIDENCES[1], False, 1.0005, 0.1, 1e-2, 1.0)
@given(
    st.sampled_from(INCIDENCES),
    st.booleans(),
    st.one_of(st.floats(0.99, 1.02), st.floats(0.5, 4)),
    st.floats(0.02, 1),
    st.floats(1e-6, 1e-3),
    st.floats(0.01, 100),
)
def test_the_verbs_agree(incidence, latent, R0, gamma, crowding, seed):
    model = model_of(incidence, latent, R0, gamma, crowding, seed)
    laws = sirph.analyze(model)
    betas = R0 * gamma * np.exp([0, -1e-6, 1e-6])
    swept = sirph.sweep(model, parameters={"beta": betas}, peaks=True)
    local = sirph.sensitivity(model)
    free = sirph.control(model, reduce="beta", at_most=0.5, until=10 / gamma, lockdown=1 / gamma, optimal=False)
    for infections in (swept.infections[0], local.values["infections"], free.uncontrolled.infections):
        assert float(infections) == pytest.approx(laws.infections, rel=1e-6)
    for final in (swept.final_S[0], free.uncontrolled.final["S"]):
        assert float(final) == pytest.approx(laws.final["S"], rel=1e-6)
    for peak in (swept.peak_I[0], free.uncontrolled.highest["I"]):
        assert float(peak) == pytest.approx(laws.peaks["I"].value, rel=1e-6)
    assert float(swept.R0[0]) == pytest.approx(local.values["R0"]) == laws.R0.value
    slope = float(np.log(swept.infections[2] / swept.infections[1])) / 2e-6
    assert local.elasticities["infections"]["beta"] == pytest.approx(slope, rel=1e-2)
