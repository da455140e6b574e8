import numpy as np
import pytest

import sirph
from sirph.studies.fit.data.reports import read_data
from sirph.studies.fit.fit import Fitting
from sirph.studies.fit.options import FitOptions

SIR = "S -> I : beta*S*I/N\nI -> R : gamma*I\ngamma = 0.2\nS(0) = P - I\nI(0) = 5\nP = 1000\n"
CASES = {
    "starts and a share": (SIR + "beta = 0.5\nrho = 0.4", "rho*new(I)", "beta,I(0),P,rho", []),
    "a schedule": (SIR + "beta = 0.5 until T then 0.2\nT = 9.5", "new(I)", "beta,T", ["T"]),
    "a pulse": (SIR + "beta = 0.5\nv = 0.3\nT = 7.5\nat T: S -> R : v*S", "I + new(R)", "beta,v,T", ["T"]),
    "a threshold": (SIR + "b = 0.5\nbeta = b if R < 100 else b/2", "I", "b,gamma", ["b", "gamma"]),
    "an event": (SIR + "beta = 0.5\nL = 50\nwhen I > L: beta = 0.3", "I", "beta,L", ["beta", "L"]),
    "a kink": (SIR + "b = 0.5\nL = 60\nbeta = b*min(1, L/I)", "I", "b,L", []),
    "a dwell time": (
        "S -> I : 0.5*S*I/N\nI -> R after gamma(mean=5, sd=3.3)\nS(0) = 995\nI(0) = 5",
        "new(R)",
        "I.mean,I.sd",
        [],
    ),
    "groups": (
        "groups: a, b\nC = [[8, 4], [1, 5]]\nS -> I : q*S*(C @ (I/N))\nI -> R : g*I\ng = [0.25, 0.2]\nq = 0.05\n"
        "S(0) = [200, 800]\nI(0) = 1",
        "sum(new(I)) + I[b]",
        "q,g,I[b](0)",
        [],
    ),
}


@pytest.mark.parametrize(("text", "expression", "names", "differenced"), CASES.values(), ids=CASES)
def test_against_differences_of_simulations(reports, text, expression, names, differenced):
    model, times = sirph.parse(text), range(2, 30, 2)
    options = FitOptions(observe={"y": expression}, estimate=names, likelihood="normal")
    data = read_data(model, reports(model, times, y=expression), options)
    objective = Fitting(model, data, options).estimation.objective
    space = objective.space
    assert [space.names[k] for k in objective.predictor.differenced] == differenced
    point = space.guess + 0.01 * np.arange(1, 1 + space.count)
    [(means, jacobian)] = objective.predictor.linearised(point[None])
    sets = space.batch(point + 1e-4 * np.vstack([np.zeros(len(point)), np.eye(len(point)), -np.eye(len(point))]))
    runs = sirph.simulate(model, [0, *times], parameters=sets, outputs=[expression], tolerance=1e-12)
    here, above, below = np.split(runs[expression].to_numpy()[:, 1:], [1, 1 + len(point)])
    assert means == pytest.approx(here, rel=1e-8)
    for found, expected in zip(jacobian[0], (above - below) / 2e-4, strict=True):
        assert found == pytest.approx(expected, abs=1e-4 * abs(expected).max())
