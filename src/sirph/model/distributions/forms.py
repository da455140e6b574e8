"""The ways to write each law, and its moments as expressions in the arguments."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from sirph.algebra.expr import ONE, Expr, build, total
from sirph.errors import Place, SirphError, did_you_mean, listing
from sirph.model.dwell import Dwell

_FORMS = {
    "exponential": "mean | rate | scale",
    "erlang": "mean k | k rate | k scale | mean shape | shape rate | shape scale",
    "gamma": "mean sd | mean variance | mean cv | mean shape | shape scale | shape rate",
    "lognormal": "mean sd | mean variance | mean cv | meanlog sdlog | mu sigma | median sigma | median sdlog",
    "weibull": "mean sd | mean variance | mean cv | mean shape | shape scale",
    "phase_type": "alpha A",
    "observed": "durations",
}
FORMS = {law: [form.split() for form in forms.split("|")] for law, forms in _FORMS.items()}
SIGNED = ("meanlog", "mu")  # every other argument of a named law is positive

_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)
_STIRLING_SHIFT = 10


@dataclass(frozen=True)
class Moments:
    """`dispersion` is the squared coefficient of variation, which fixes a named law's shape."""

    mean: Expr
    sd: Expr
    dispersion: Expr


def refusal(cause: str, place: Place | None, name: str, mend: str = "") -> SirphError:
    """An error that points at a name, if the law stands in a file."""
    return SirphError(cause, place and place.at(name), mend)


def check_dwell(dwell: Dwell, place: Place | None) -> None:
    """Refuse an unknown law, or arguments that are not one of its forms. An unnamed argument has the name ''."""
    law, names = dwell.law, [name for name, _ in dwell.arguments]
    if law not in FORMS:
        mend = f"{did_you_mean(law, FORMS)} The laws are {listing(FORMS)}, as in gamma(mean=5, sd=2)."
        raise refusal(f"{law} is not a law of dwell times", place, law, mend.strip())
    if any(sorted(names) == sorted(form) for form in FORMS[law]):
        return
    written = [f"{law}({', '.join(f'{name}=…' for name in form)})" for form in FORMS[law]]
    mend = f"Write {' or '.join(written)}."
    if not all(names):
        raise refusal(f"the arguments of {law} must be named, since conventions differ", place, law, mend)
    known = dict.fromkeys(name for form in FORMS[law] for name in form)
    for name in names:
        if name not in known:
            raise refusal(f"{law} has no argument {name}", place, name, f"{did_you_mean(name, known)} {mend}".strip())
        if names.count(name) > 1:
            raise refusal(f"{law} is given {name} twice", place, name, mend)
    cause = f"{law} cannot be given by {listing(names)}" if names else f"{law} has no arguments"
    raise refusal(cause + " alone" * (len(names) == 1), place, law, mend)


def moments(law: str, given: Mapping[str, Expr]) -> Moments:
    """The moments of a gamma, lognormal or Weibull law."""
    if "sd" in given:
        return Moments(given["mean"], given["sd"], (given["sd"] / given["mean"]) ** 2)
    if "variance" in given:
        return Moments(given["mean"], build("sqrt", given["variance"]), given["variance"] / given["mean"] ** 2)
    if "cv" in given:
        return Moments(given["mean"], given["cv"] * given["mean"], given["cv"] ** 2)
    mean, dispersion = {"gamma": _gamma, "lognormal": _lognormal, "weibull": _weibull}[law](given)
    return Moments(mean, mean * build("sqrt", dispersion), dispersion)


def _gamma(given: Mapping[str, Expr]) -> tuple[Expr, Expr]:
    shape = given["shape"]
    if "mean" in given:
        return given["mean"], ONE / shape
    return shape * given["scale"] if "scale" in given else shape / given["rate"], ONE / shape


def _lognormal(given: Mapping[str, Expr]) -> tuple[Expr, Expr]:
    variance = (given.get("sigma") or given["sdlog"]) ** 2
    if "median" in given:
        mean = given["median"] * build("exp", variance / 2)
    else:
        mean = build("exp", (given.get("mu") or given["meanlog"]) + variance / 2)
    return mean, build("exp", variance) - 1


def _weibull(given: Mapping[str, Expr]) -> tuple[Expr, Expr]:
    first, second = (_log_gamma(1 + order / given["shape"]) for order in (1, 2))
    return given.get("mean") or given["scale"] * build("exp", first), build("exp", second - 2 * first) - 1


def _log_gamma(x: Expr) -> Expr:
    """Stirling's series, moved up to where it is exact to rounding: expressions have no gamma function."""
    z = x + _STIRLING_SHIFT
    series = total(weight / z ** (2 * k + 1) for k, weight in enumerate(_STIRLING))
    rising = math.prod((x + k for k in range(1, _STIRLING_SHIFT)), start=x)
    return (z - 0.5) * build("log", z) - z + math.log(2 * math.pi) / 2 + series - build("log", rising)
