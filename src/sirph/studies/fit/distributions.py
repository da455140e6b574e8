"""Priors and reporting delays, from texts such as `gamma(mean=5, sd=2)`. Arguments are named as for dwell times."""

import math
import re
from numbers import Real
from typing import Any

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import number
from sirph.algebra.parse import parse_expression
from sirph.algebra.typography import plain
from sirph.errors import SirphError, did_you_mean, listing
from sirph.model.distributions.forms import FORMS, SIGNED, moments
from sirph.theory.estimation.delays import Delay
from sirph.theory.estimation.priors import Prior

_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_NEXT_ARGUMENT = re.compile(r",(?![^(]*\))")
_PRIORS = {
    "normal": [["mean", "sd"]],
    "lognormal": FORMS["lognormal"],
    "gamma": FORMS["gamma"],
    "beta": [["mean", "sd"], ["a", "b"], ["alpha", "beta"]],
    "uniform": [["low", "high"], ["min", "max"], ["lower", "upper"], ["", ""]],
}
_DELAYS = {name: FORMS[name] for name in ("gamma", "lognormal", "weibull", "exponential", "erlang")}
_WIDEST_DELAY, _NARROWEST_DELAY = 10.0, 1e-3


def read_prior(name: str, text: Any) -> Prior:
    subject = f"the prior of {name}"
    family, given, (first, second) = _call(text, _PRIORS, subject)
    if family == "uniform":
        if not first < second:
            raise SirphError(f"{subject} leaves no room", mend="Give a low end that is below the high end.")
        return Prior("uniform", (first + second) / 2, (second - first) / math.sqrt(12), (first, second))
    _check_positive(given, subject, (*SIGNED, *["mean"] * (family == "normal")))
    if family == "normal":
        return Prior("normal", first, second)
    if family != "beta":
        prior = Prior(family, *_moments(family, given, subject), (0.0, None))
    elif "mean" not in given:
        mean = first / (first + second)
        prior = Prior("beta", mean, math.sqrt(mean * (1 - mean) / (first + second + 1)), (0.0, 1.0))
    elif first < 1:
        prior = Prior("beta", first, second, (0.0, 1.0))
    else:
        raise SirphError(f"{subject} has a mean of {first:g}", mend="A beta distribution lies between 0 and 1.")
    if min(prior.shapes, default=1) < 1 - 1e-9:
        mend = "Give a smaller sd, so that no shape is below 1, or take a lognormal or a uniform prior."
        raise SirphError(f"{subject} is infinitely dense at an end, so the posterior has no mode", mend=mend)
    return prior


def read_delay(text: Any, flag: str) -> Delay:
    """A number is a fixed delay."""
    if isinstance(text, Real) or (isinstance(text, str) and not re.search(r"[^\W\d]\w*\s*\(", text)):
        if (fixed := _number(str(text), flag)) <= 0:
            raise SirphError(f"{flag} is {fixed:g}", mend="Give a positive time, or one like gamma(mean=5, sd=2).")
        return Delay("fixed", fixed)
    family, given, _ = _call(text, _DELAYS, flag)
    _check_positive(given, flag, SIGNED)
    if family in ("exponential", "erlang"):
        family, given = "gamma", {"shape": given.pop("k", 1.0)} | given
    mean, sd = _moments(family, given, flag)
    if sd > _WIDEST_DELAY * mean:
        raise SirphError(f"{flag} has an sd of {sd:g}, over {_WIDEST_DELAY:g} times its mean", mend="Give a smaller.")
    return Delay.with_moments(family, mean, sd) if sd > _NARROWEST_DELAY * mean else Delay("fixed", mean)


def _call(text: Any, forms: dict[str, list[list[str]]], subject: str) -> tuple[Any, dict[str, float], list[float]]:
    """The family, its arguments by name, and their values in the order of the form."""
    usual = next(iter(forms))
    if not (call := _CALL.fullmatch(plain(text)) if isinstance(text, str) else None):
        raise SirphError(f"{subject} is {repr(text)[:60]}", mend=f"Write it like {usual}(mean=5, sd=2).")
    if (family := call[1].lower()) not in forms:
        mend = f"{did_you_mean(family, forms)} The choices are {listing(forms)}.".strip()
        raise SirphError(f"{subject} cannot be {family[:60]}", mend=mend)
    pairs = [part.rpartition("=") for part in _NEXT_ARGUMENT.split(call[2])]
    names = [name.strip() for name, _, _ in pairs]
    if not (form := next((form for form in forms[family] if sorted(form) == sorted(names)), None)):
        ways = [f"{family}({', '.join(f'{name}=…' for name in form)})" for form in forms[family] if all(form)]
        why = f"cannot be given by {listing(names)}" if all(names) else "needs named arguments, as conventions differ"
        raise SirphError(f"{subject}: {family} {why}", mend=f"Write {' or '.join(ways)}.")
    values = [_number(value, subject) for _, _, value in pairs]
    given = dict(zip(names, values, strict=True))
    return family, given, [given[name] for name in form] if all(form) else values


def _number(text: str, subject: str) -> float:
    written = parse_expression(text, subject)
    if written.names or written.shape or not abs(value := float(evaluate(written, {}))) < 1e100:
        raise SirphError(f"{subject} holds {text.strip()[:60]}, which is no number", mend="Give numbers, as 5 or 1/7.")
    return value


def _check_positive(given: dict[str, float], subject: str, signed: tuple[str, ...]) -> None:
    for name, value in given.items():
        if value < 1e-100 and name not in signed:
            raise SirphError(f"{subject} has {name} = {value:g}", mend="It must be positive.")


def _moments(family: str, given: dict[str, float], subject: str) -> tuple[float, float]:
    found = moments(family, {name: number(value) for name, value in given.items()})
    mean, sd = (float(evaluate(value, {})) for value in (found.mean, found.sd))
    if not (1e-100 < mean < 1e100 and 1e-100 < sd < 1e100):
        raise SirphError(f"{subject} has a mean of {mean:g} and an sd of {sd:g}", mend="Check its arguments.")
    return mean, sd
