import json

import numpy as np
import pytest

import sirph
from sirph.views.json import json_text

OPEN = "-> S : mu\nS -> : mu*S\nI -> : mu*I\nR -> : mu*R\nmu = 0.02\n"
SEIR = OPEN + "S -> E : b*(1 + eps*cos(2*pi*t))*S*I\nE -> I : sigma*E\nI -> R : gamma*I\nE -> : mu*E\n"
SLOW = sirph.parse(SEIR + "b = 1.05\neps = 0.8\nsigma = 1\ngamma = 1\nS(0) = 0.99\nI(0) = 0.01")
MEASLES = sirph.parse(
    SEIR + "b = 1241\neps = 0.08\nsigma = 365/8\ngamma = 73\nS(0) = 0.06\nE(0) = 0.0002\nI(0) = 0.0001\nR(0) = 0.9397"
)
PULSED = sirph.parse(
    OPEN
    + "S -> I : 1800*S*I\nI -> R : 100*I\nevery 2 from 1: S -> R : p*S\np = 0.5\nS(0) = 0.05\nI(0) = 1e-4\nR(0) = 0.95"
)
SIRS = "I -> R : 0.2*I\nR -> S : R/700\nS(0) = 1e6\nI(0) = 10\n"


def test_R0_is_the_periodic_one_and_no_equilibrium_is_listed():
    laws = sirph.analyze(SLOW)
    assert (laws.forcing_period, laws.R0.value) == pytest.approx((1, 1.001469351545767), rel=1e-10)
    assert laws.R0_mean_rates == pytest.approx(1.05 / 1.02**2)
    assert laws.equilibria is None and laws.R0.formula is None and laws.generation_time is None
    assert laws.growth_rate > 0 > sirph.analyze(SLOW.set({"b": 1.045})).growth_rate


def test_measles_settles_on_two_years():
    laws = sirph.analyze(MEASLES)
    longer, yearly = laws.cycles
    assert [(c.period, c.stable, c.reached) for c in laws.cycles] == [(2, True, True), (1, False, False)]
    assert longer.highest["I"] == pytest.approx(0.0007531966307985891, rel=1e-7) and yearly.multipliers[0].real < -1
    run = sirph.simulate(MEASLES, np.linspace(400, 402, 4001))
    assert longer.lowest == pytest.approx({name: run[name].min().item() for name in "SEIR"}, rel=1e-4)
    assert json.loads(json_text(laws))["cycles"][0]["period"] == 2 and "cycle of period 2" in repr(laws)


def test_chaos_is_said_and_drawn():
    laws = sirph.analyze(MEASLES.set({"eps": 0.3}))
    assert not any(cycle.reached for cycle in laws.cycles) and "No cycle of up to 32 periods" in repr(laws)
    assert "once in each period" in sirph.plot(laws).axes[1].get_legend_handles_labels()[1]


def test_the_critical_coverage_ends_the_infection():
    laws = sirph.analyze(PULSED)
    [pulse] = laws.pulse_vaccination
    assert (laws.R0.value, laws.R0_naive) == pytest.approx((1.0207994305105799, 1800 / 100.02))
    for share, kind in ((0.99, "endemic"), (1.01, "disease-free")):
        first = sirph.analyze(PULSED.set({"p": share * pulse.critical_coverage})).cycles[0]
        assert (first.kind, first.stable, first.reached) == (kind, True, True)


def test_the_limit_cycle_around_an_unstable_equilibrium():
    text = "S -> I : 1.5*S*I\nI -> R : I\nR -> S after erlang(k=8, mean=60)\nS(0) = 0.99\nI(0) = 0.01"
    laws = sirph.analyze(model := sirph.parse(text))
    [cycle] = laws.cycles
    assert not laws.equilibria[1].stable and cycle.stable and cycle.reached
    run = sirph.simulate(model, 20000 + cycle.period * np.linspace(0, 1, 4001))
    assert (run.I[-1], run.I.max()) == pytest.approx((run.I[0].item(), cycle.highest["I"]), rel=1e-4)


def test_each_level_of_a_schedule_has_its_periodic_R0():
    laws = sirph.analyze(sirph.parse(SIRS + "S -> I : b*(1 + cos(2*pi*t/365))*S*I/N\nb = 0.4 until 500 then 0.1"))
    assert [(period.from_, period.R0) for period in laws.periods] == [(0, pytest.approx(2)), (500, pytest.approx(0.5))]
    assert laws.cycles == [] and "dies out" in repr(laws)


def test_with_no_period_the_figure_is_that_of_time_0():
    laws = sirph.analyze(sirph.parse(SIRS + "S -> I : 0.4*exp(-t/300)*S*I/N"))
    assert (laws.forcing_period, laws.equilibria, laws.cycles) == (None, None, None)
    assert "R at t = 0          2" in repr(laws) and "endemic" not in laws.formulas


def test_imported_cases_leave_no_R0_but_a_cycle():
    laws = sirph.analyze(sirph.parse(SIRS + "S -> I : (0.1*I + 1 + sin(2*pi*t/365 - pi/2))*S/N"))
    assert laws.R0.value is None and laws.cycles[0].period == 365


@pytest.mark.parametrize(("event", "period"), [("every 2: S -> R : p*S", 2), ("every T: S -> R : 0.5*S", None)])
def test_no_made_up_number_is_shown(event, period):
    laws = sirph.analyze(sirph.parse(OPEN + f"S -> I : 1800*S*I\nI -> R : 100*I\n{event}\nS(0) = 1"))
    found = json.loads(json_text(laws))
    assert [found[key] for key in ("forcing_period", "R0_mean_rates", "growth_rate")] == [period, None, None]
    assert laws.R0.value is None and "nan" not in repr(laws)
