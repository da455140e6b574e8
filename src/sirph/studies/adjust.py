"""Changes that are made only when asked for: reciprocal contacts, and a parameter scaled to a target."""

import math
from collections.abc import Callable, Sequence
from numbers import Real

import numpy as np

from sirph.algebra.axes import split_labels
from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import Expr, constant, make, walk
from sirph.errors import SirphError, did_you_mean, listing, quietly, warn
from sirph.model.model import Model
from sirph.model.settings import current
from sirph.solving.case import open_case
from sirph.solving.periodic import R0_of, growth_rate_of
from sirph.structure.contacts import balanced, group_sizes, sizes_along
from sirph.structure.merging import in_bands
from sirph.structure.scenario import prepare
from sirph.structure.validity import check_values
from sirph.theory.periodic.forcing import forcing_period

_WIDEST = 40


def adjust(
    model: Model,
    *,
    bands: Sequence[str] | str | None = None,
    balance: str | None = None,
    scale: str | None = None,
    R0: float | None = None,
    growth_rate: float | None = None,
    doubling_time: float | None = None,
) -> Model:
    """A copy in wider age `bands`, then with the matrix `balance` made reciprocal, then with `scale` set for a target.

    Args:
        model: A model from `load` or `parse`.
        bands: Wider age bands, such as "0-19, 20-64, 65+". Contact matrices are merged and other values averaged,
            both weighted by the population, and the starts are added up.
        balance: A contact matrix. Each pair of groups gets the mean of the contacts that the two report, by the starts'
            group sizes.
        scale: The parameter to multiply.
        R0: The basic reproduction number to reach.
        growth_rate: The early growth rate to reach.
        doubling_time: The early doubling time to reach.
    """
    targets = {"R0": R0, "growth_rate": growth_rate, "doubling_time": doubling_time}
    given = {name: value for name, value in targets.items() if value is not None}
    if len(given) != (scale is not None) or (bands is None and balance is None and scale is None):
        mend = "Name age bands, a matrix to balance, or a parameter to scale with one target, such as R0."
        raise SirphError("it is not clear what to adjust", mend=mend)
    if bands is not None:
        model = in_bands(model, split_labels(bands) if isinstance(bands, str) else list(bands))
    if balance is not None:
        model = _balanced(model, balance)
    for name, value in given.items():
        if not (isinstance(value, Real) and math.isfinite(value) and (value > 0 or name == "growth_rate")):
            raise SirphError(f"{name} is {value!r}", mend="Give a positive number.")
        model = _scaled(model, scale or "", name, math.log(2) / value if name == "doubling_time" else value)
    return model


def _balanced(model: Model, name: str) -> Model:
    scenario = prepare(model)
    values, people = scenario.values(), group_sizes(scenario)
    matrices = [
        other for other in model.defined if np.ndim(values.get(other, 0.0)) == 2 and other not in model.dwell_tables
    ]
    if name not in matrices:
        mend = did_you_mean(name, matrices) or (
            f"The matrices are {listing(matrices)}." if matrices else "It has none."
        )
        raise SirphError(f"{model.name} has no contact matrix {name}", mend=mend)
    if name not in scenario.inputs:
        raise SirphError(f"{name} is derived from other names", mend="Balance the matrices that it is made of.")
    if people is None or not any(other.endswith("(0)") for other in model.defined):
        raise SirphError("balancing needs the size of each group", mend="Give the starts, as in S(0) = [200, 800].")
    return model.set({name: balanced(values[name], sizes_along(scenario.folded, name, people))})


def _scaled(model: Model, name: str, quantity: str, target: float) -> Model:
    from scipy.optimize import brentq

    written = current(model, name)
    if name in prepare(model).missing:
        written = constant(1.0)

    def at(log_factor: float) -> Model:
        return model.set({name: _times(math.exp(log_factor), written)})

    def excess(log_factor: float) -> float:
        try:
            case = open_case(at(log_factor))
        except SirphError:
            if not log_factor:
                raise
            return math.nan
        case.structure.scenario.require_values()
        found = (R0_of if quantity == "R0" else growth_rate_of)(case) if case.scenario.roles.infected else None
        return math.nan if found is None else found - target

    with quietly(), np.errstate(all="ignore"):
        bracket = _bracket(excess)
        if bracket is None:
            cause = f"no multiple of {name} gives {'R0' if quantity == 'R0' else 'a growth rate of'} {target:g}"
            raise SirphError(cause, mend="Scale a parameter that transmission is in proportion to. analyze shows R0.")
        adjusted = at(brentq(excess, *bracket, xtol=1e-15))
    check_values(scenario := prepare(adjusted))
    if np.isnan(forcing_period(scenario)):
        warn("the rates change with no period, so the target is met at t = 0 alone")
    return adjusted


def _times(factor: float, written: Expr) -> Expr:
    if written.op == "over":
        return make("over", _times(factor, written.args[0]), data=written.data)
    value = factor * written
    is_plain = not value.names and not any(node.op in ("over", "index", "sum") for node in walk([value]))
    return constant(evaluate(value, {})) if is_plain else value


def _bracket(excess: Callable[[float], float]) -> tuple[float, float] | None:
    """The nearest interval of logarithms over which the sign changes. A share soon meets its bound, so steps halve."""
    here = excess(0.0)
    for direction in (1, -1) if not math.isnan(here) else ():
        near, step = 0.0, 0.5 * direction
        while abs(near) < _WIDEST and abs(step) > 1e-9:
            there = excess(near + step)
            if there * here <= 0:
                return min(near, near + step), max(near, near + step)
            near, step = (near, step / 4) if math.isnan(there) else (near + step, step * 2)
    return None
