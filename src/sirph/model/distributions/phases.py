"""A dwell time as written, to the phases that stand for it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sirph.algebra.evaluate import Values, evaluate
from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, constant, number
from sirph.errors import Place, SirphError, listing
from sirph.model.distributions.blend import blended, by_group, in_series, knots_around
from sirph.model.distributions.canonical_form import (
    LEAST_DISPERSION,
    MOST_DISPERSION,
    MOST_PHASES,
    CanonicalForm,
    erlang,
    rounded,
    whole_shape,
)
from sirph.model.distributions.forms import SIGNED, Moments, check_dwell, moments, refusal
from sirph.model.distributions.identities import at_generic_points
from sirph.model.dwell import Dwell, Phases

__all__ = ["check_dwell", "phases"]

_MOST_SEPARATE_FITS = 8


@dataclass(frozen=True)
class _Call:
    """A named law, with all that is known of its arguments."""

    law: str
    given: Mapping[str, Expr]
    values: Values
    varying: frozenset[str]
    place: Place | None

    def value(self, expr: Expr) -> np.ndarray | None:
        """The value for each group, or a single one for all."""
        if not expr.names <= self.values.keys():
            return None
        return np.atleast_1d(np.asarray(evaluate(expr, self.values), dtype=float))

    def shape_value(self, expr: Expr) -> np.ndarray:
        value = self.value(expr)
        if value is None:
            missing = sorted(expr.names - self.values.keys())
            cause = f"the phases of this {self.law} law depend on {listing(missing)}, for which there is no value"
            raise refusal(cause, self.place, missing[0], f"Give {missing[0]} a value.")
        return value


def phases(dwell: Dwell, values: Values, varying: frozenset[str], place: Place | None) -> Phases:
    """The phases of a law, as expressions in its arguments.

    They hold for any scale, and for the shape that `values` give. If the shape depends on time or on a symbol in
    `varying`, they hold for coefficients of variation from half to twice the present one; beyond, the rates are NaN.
    """
    check_dwell(dwell, place)
    given, values, varying = dict(dwell.arguments), {TIME.name: 0.0, **values}, varying | TIME.names
    if dwell.law == "phase_type":
        from sirph.model.distributions.written import written_phases

        return written_phases(given["alpha"], given["A"], values, varying, place)
    call = _Call(dwell.law, given, values, varying, place)
    if dwell.law == "observed":
        return _observed(call)
    _check_arguments(call)
    return _erlang(call) if dwell.law in ("exponential", "erlang") else _fitted(call)


def _check_arguments(call: _Call) -> None:
    sizes = {name: expr.shape for name, expr in call.given.items() if expr.shape}
    if len(set(sizes.values())) > 1 or any(len(shape) > 1 or 0 in shape for shape in sizes.values()):
        found = listing(f"{name} has {'×'.join(map(str, shape))} entries" for name, shape in sizes.items())
        raise refusal(f"in {call.law}, {found}", call.place, call.law, "Give one number, or one for each group.")
    for name, expr in call.given.items():
        _check_number(call, name, expr)


def _check_number(call: _Call, name: str, expr: Expr) -> None:
    value = call.value(expr)
    if value is None:
        return
    wrong = ~np.isfinite(value) | ((value <= 0) & (name not in SIGNED))
    if wrong.any():
        cause = f"the {name} of {call.law} is {_shown(expr, value, int(wrong.argmax()))}"
        mend = "It must be a finite number" + ("." if name in SIGNED else " above 0.")
        if name in ("sd", "variance", "cv", "sigma", "sdlog"):
            mend += " For a nearly fixed stay, write erlang(mean=…, k=100)."
        raise refusal(cause, call.place, name, mend)


def _shown(expr: Expr, value: np.ndarray, group: int) -> str:
    source = f"{expr.name} = " if expr.op == "symbol" else ""
    return f"{source}{value[group]:.10g}" + (f" in group {group + 1}" if len(value) > 1 else "")


def _erlang(call: _Call) -> Phases:
    given, name = call.given, "shape" if "shape" in call.given else "k"
    k = given.get(name, ONE)
    if changing := sorted(k.names & call.varying):
        cause = f"the {name} of erlang counts phases, so it cannot vary with {listing(changing)}"
        raise refusal(cause, call.place, name, "Write gamma(mean=…, shape=…), whose shape can vary.")
    value = call.shape_value(k)
    counts = [whole_shape(1 / float(count)) if 0.5 < count < MOST_PHASES + 0.5 else None for count in value]
    if None in counts:
        cause = f"the {name} of erlang is {_shown(k, value, counts.index(None))}"
        mend = f"It must be a whole number from 1 to {MOST_PHASES}. Between whole numbers, use gamma(mean=…, shape=…)."
        raise refusal(cause, call.place, name, mend)
    if "mean" in given:
        mean, rate = given["mean"], k / given["mean"]
    elif "rate" in given:
        mean, rate = k / given["rate"], given["rate"]
    else:
        mean, rate = k * given["scale"], 1 / given["scale"]
    _check_number(call, "mean", mean)
    _check_number(call, "rate", rate)
    entry, _ = by_group([erlang(count) for count in counts if count])
    return in_series([(entry, [rate] * len(entry))], mean, mean / build("sqrt", k))


def _fitted(call: _Call) -> Phases:
    exact = _moments(call)
    dispersions = _dispersions(call, exact)
    _check_number(call, "mean", exact.mean)
    _check_number(call, "rate", 1 / exact.mean)
    varies = _varies(exact.dispersion, call)
    if not varies and len(set(dispersions)) <= _MOST_SEPARATE_FITS:
        return _scaled([_chain(call.law, dispersion) for dispersion in dispersions], exact.mean, exact.sd)
    knots = knots_around(min(dispersions), max(dispersions), wide=varies)
    chains = [_chain(call.law, knot) for knot in knots]
    positive = [build("gt", expr, ZERO) for name, expr in call.given.items() if name not in SIGNED]
    from sirph.model.distributions.fitting import blend_note

    note = blend_note(call.law, tuple(knots), tuple(chains), 2 if varies else 1)
    if not note and len(set(dispersions)) == 1:
        note = _chain(call.law, dispersions[0]).note
    return replace(blended(knots, chains, exact, positive), note=note)


def _moments(call: _Call) -> Moments:
    given = dict(call.given)
    if call.law == "weibull" and "shape" in given and not given["shape"].names & call.varying:
        # As a number, the shape keeps the long series for the gamma function out of formulas.
        shape = call.shape_value(given["shape"])
        given["shape"] = constant(shape.reshape(given["shape"].shape))
    return moments(call.law, given)


def _dispersions(call: _Call, exact: Moments) -> list[float]:
    dispersions = [rounded(value) for value in call.shape_value(exact.dispersion)]
    for group, dispersion in enumerate(dispersions):
        if not LEAST_DISPERSION <= dispersion <= MOST_DISPERSION:
            raise _out_of_reach(call, exact, group, dispersion)
    return dispersions


def _out_of_reach(call: _Call, exact: Moments, group: int, dispersion: float) -> SirphError:
    written = [(name, value) for name, expr in call.given.items() if (value := call.value(expr)) is not None]
    shown = ", ".join(f"{name}={value[group % len(value)]:g}" for name, value in written if name != "durations")
    law = f"{call.law}({shown})" if shown else f"this {call.law} law"
    if not dispersion < LEAST_DISPERSION:
        mend = f"The sd can be at most {math.sqrt(MOST_DISPERSION):g} times the mean."
        return refusal(f"{law} is too widely spread", call.place, call.law, mend)
    mean, least = call.value(exact.mean), math.sqrt(LEAST_DISPERSION) * 1.0005  # so that it is not rounded down
    mend = f"The least sd possible is {least:.4g} times the mean"
    mend += "." if mean is None else f": {least * mean[group % len(mean)]:.4g}."
    return refusal(f"{law} is too narrow for the limit of {MOST_PHASES} phases", call.place, call.law, mend)


def _varies(dispersion: Expr, call: _Call) -> bool:
    if not dispersion.names & call.varying:
        return False
    now, elsewhere = call.shape_value(dispersion), at_generic_points([dispersion], call.varying, call.values)
    return elsewhere is None or not all(np.allclose(value, now, rtol=1e-14, atol=0) for (value,) in elsewhere)


def _chain(law: str, dispersion: float) -> CanonicalForm:
    k = whole_shape(dispersion)
    if k and (law == "gamma" or (law == "weibull" and k == 1)):
        return erlang(k)
    from sirph.model.distributions.fitting import fit_named

    return fit_named(law, dispersion)


def _scaled(chains: list[CanonicalForm], mean: Expr, sd: Expr) -> Phases:
    entry, rates = by_group(chains)
    note = next((chain.note for chain in chains if chain.note), "")
    return in_series([(entry, [rate / mean for rate in rates])], mean, sd, note)


def _observed(call: _Call) -> Phases:
    expr = call.given["durations"]
    if changing := sorted(expr.names & call.varying):
        raise refusal(f"observed durations cannot vary with {listing(changing)}", call.place, changing[0])
    durations = np.atleast_1d(call.shape_value(expr).squeeze())
    if durations.ndim > 1:
        cause = f"the durations are a table of {'×'.join(map(str, durations.shape))} numbers"
        raise refusal(cause, call.place, "durations", "Give one column, with a duration for each person.")
    if (wrong := ~np.isfinite(durations) | (durations < 0)).any():
        cause = f"duration {wrong.argmax() + 1} is {durations[wrong.argmax()]:g}"
        raise refusal(cause, call.place, "durations", "Each must be a finite number, 0 or more.")
    if len(np.unique(durations)) < 2:
        mend = "For a nearly fixed stay, write erlang(mean=…, k=100)."
        raise refusal("a law cannot be fitted without two different durations", call.place, "durations", mend)
    longest = durations.max()  # as the unit, it keeps squares from overflowing
    mean, sd = (number(longest * moment(durations / longest)) for moment in (np.mean, np.std))
    _dispersions(call, Moments(mean, sd, (sd / mean) ** 2))
    from sirph.model.distributions.fitting import fit_observed

    return _scaled([fit_observed(np.sort(durations / mean.data).tobytes())], mean, sd)
