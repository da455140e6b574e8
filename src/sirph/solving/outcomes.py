"""Where the cases of an epidemic of the matrix form end: the fatality ratios."""

from dataclasses import replace

import numpy as np

from sirph.algebra.expr import symbol, total
from sirph.arrays import Array
from sirph.engine.integrate import integrate
from sirph.structure.layout import Layout
from sirph.structure.matrices import Arino, arino_matrices
from sirph.structure.roles import is_case
from sirph.structure.scenario import Scenario
from sirph.theory.final_size.relation import ending, person_time
from sirph.theory.reproduction.numbers import just_after


def case_ends(scenario: Scenario, form: Arino, infected: Array, contacted: Array) -> tuple[Array, float]:
    """For those now infected and the contacts still to come: the cases that end at each position, and all cases."""
    layout, roles = Layout(scenario.system), scenario.roles
    ends = np.zeros(layout.size)
    is_silent = np.isin(form.r, layout.of(target for _, target in roles.silent))
    ends[form.r] = person_time(form, infected + contacted @ form.alpha) @ form.W + contacted @ form.direct * is_silent
    return ends, float(infected[np.isin(form.i, layout.of(roles.hosts))].sum() + contacted @ form.counted)


def changing_case_ends(scenario: Scenario) -> tuple[Array, float]:
    """The same for the whole epidemic, seeds included: counted up to the last change, and by the closed forms after."""
    system, roles, layout = scenario.system, scenario.roles, Layout(scenario.system)
    ill = {*system.states_of(name for name in roles.passing if name in roles.hosts)}
    over = [t for t in system.transfers if t.enters not in ill and (t.leaves in ill or is_case(t, system, roles))]
    rates = system.inline([*system.gains(over).values(), total(system.losses(over).values())])
    tallies = tuple((symbol(f"ended#{k}", system.shape), rate) for k, rate in enumerate(rates))
    problem, last = replace(system.problem, tallies=tallies), just_after(max(scenario.changes, default=0.0))
    run = integrate(problem, scenario.inputs, np.array([0.0, last]), (*problem.states, *dict(tallies)), threads=1)
    state, ended, count = np.split(np.column_stack([x[0] for x in run.values])[-1], [layout.size, 2 * layout.size])
    form = arino_matrices(scenario, last)
    ends, cases = case_ends(scenario, form, state[form.i], ending(form, state).contacted)
    return ended + ends, cases + float(count.sum())
