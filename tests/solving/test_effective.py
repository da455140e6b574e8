import numpy as np
import pytest

import sirph
from sirph.errors import SirphError
from sirph.solving.effective import effective_numbers
from sirph.structure.scenario import prepare

TIMES = np.linspace(0, 80, 9)
STARTS = "S(0) = 9990\nI(0) = 10\n"


def Rt(model, times=TIMES, **batch):
    return effective_numbers(prepare(model, batch), times, batch)


@pytest.mark.parametrize(
    "incidence",
    [
        "0.5*S*I/N",
        "0.5*S*I/(N + 20*I)",
        "0.5*exp(-I/500)*S*I/N",
        "(0.5 if t < 25 else 0.3)*S*I/N",
        "S*(1 - exp(-0.5*I/N))",
        "0.9*S*I^0.8/N",
        "0.5*S*min(I, 100)/N",
    ],
)
def test_with_one_class_it_is_the_new_cases_per_recovery(incidence):
    model = sirph.parse(f"S -> I : {incidence}\nI -> R : 0.2*I\n{STARTS}")
    run = sirph.simulate(model, TIMES, outputs=[incidence])
    assert Rt(model)[0] == pytest.approx((run[incidence] / (0.2 * run.I)).values, rel=1e-7)


def test_imports_are_not_counted():
    model = sirph.parse(f"S -> I : S*(0.5*I/N + 0.001)\nI -> R : 0.2*I\n{STARTS}")
    assert Rt(model)[0] == pytest.approx(2.5 * sirph.simulate(model, TIMES).S.values / 1e4)


def test_an_event_that_sets_a_parameter_is_seen():
    model = sirph.parse(f"S -> I : b*S*I/N\nI -> R : 0.2*I\nb = 0.5\nwhen I > 100: b = 0.1\n{STARTS}")
    first, *_, last = Rt(model)[0] / sirph.simulate(model, TIMES).S.values * 1e4
    assert (first, last) == pytest.approx((2.5, 0.5))


def test_groups_and_a_batch():
    text = (
        "groups: a, b\nS -> E : q*S*(C @ (I/N))\nE -> I : 0.3*E\nI -> R : g*I\nC = [[8, 4], [1, 5]]\ng = [0.2, 0.4]\n"
    )
    model = sirph.parse(text + "q = 0.05\nS(0) = [1000, 3000]\nI(0) = [1, 0]")
    q = np.array([0.04, 0.06])
    run, found = sirph.simulate(model, TIMES, parameters={"q": q}), Rt(model, q=q)
    S = np.stack([run["S[a]"], run["S[b]"]], axis=-1)
    K = q[:, None, None, None] * S[..., None] * np.array([[8, 4], [1, 5]]) / [1001 * 0.2, 3000 * 0.4]
    assert found == pytest.approx(abs(np.linalg.eigvals(K)).max(axis=-1), rel=1e-9)


@pytest.mark.parametrize("name", ["seir", "sidarthe", "seir_ages"])
def test_it_starts_at_the_initial_number(name):
    model = sirph.load(name)
    assert Rt(model, np.array([0.0]))[0, 0] == pytest.approx(sirph.analyze(model).R_initial)


def test_it_has_no_value_while_nobody_recovers():
    model = sirph.parse(f"S -> I : 0.1*S*I/N\nI -> R : g*I\ng = 0 until 5 then 0.2\n{STARTS}")
    assert np.isnan(Rt(model)[0]).tolist() == [True, *[False] * 8]


def test_it_needs_an_infection():
    with pytest.raises(SirphError, match="no Rt"):
        Rt(sirph.parse("A -> B : A\nA(0) = 1"))
