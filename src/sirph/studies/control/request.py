"""What the user asks `control` for, checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Any

import numpy as np

from sirph.algebra.typography import plain
from sirph.errors import SirphError
from sirph.model.calendar import Calendar


@dataclass(frozen=True)
class Request:
    """One cut of at most `at_most` acts on every name in `reduce`, between `start` and `until`."""

    reduce: tuple[str, ...]
    at_most: float
    start: float
    until: float
    caps: dict[str, float]
    minimize: str | None
    budget: float | None
    lockdown: float | None
    calendar: Calendar

    @property
    def window(self) -> str:
        return f"between {self.calendar.moment(self.start)} and {self.until:g}{self.calendar.beside(self.until)}"

    @property
    def span(self) -> float:
        return self.until - self.start

    @property
    def longest(self) -> float:
        """How long the greatest cut may last."""
        return self.lockdown or min(self.span, self.budget / self.at_most if self.budget else math.inf)


def checked_request(
    reduce: Any,
    at_most: Any,
    start: Any,
    until: Any,
    cap: Any,
    minimize: Any,
    budget: Any,
    lockdown: Any,
    calendar: Calendar | None = None,
) -> Request:
    calendar = calendar or Calendar()
    if not (_is_number(at_most) and 0 < at_most <= 1):
        mend = "Give a share above 0 and at most 1, such as 0.6 for 60%."
        raise SirphError(f"the greatest cut is {at_most!r}", mend=mend)
    start, until = (
        calendar.read(time, f"the {end} of the window") if isinstance(time, str | date | np.datetime64) else time
        for end, time in (("start", start), ("end", until))
    )
    _positive("the end of the window", until)
    if not (_is_number(start) and 0 <= start < until):
        mend = f"Give a time from {calendar.text(0)} on, and before {calendar.text(until)}."
        raise SirphError(
            f"the window starts at {calendar.text(start) if _is_number(start) else repr(start)}", mend=mend
        )
    if minimize is not None and not isinstance(minimize, str):
        raise SirphError(f"minimize is {repr(minimize)[:60]}", mend='Name a compartment, such as "D".')
    request = Request(
        reduce=_names(reduce),
        at_most=float(at_most),
        start=float(start),
        until=float(until),
        caps=_caps(cap),
        minimize=minimize,
        budget=None if budget is None else _positive("the budget", budget),
        lockdown=None if lockdown is None else _positive("the length of the lockdown", lockdown),
        calendar=calendar,
    )
    _refuse_conflicts(request)
    return request


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < 1e300


def _positive(what: str, value: Any) -> float:
    if not (_is_number(value) and value > 0):
        raise SirphError(f"{what} is {repr(value)[:60]}", mend="Give a finite number above 0.")
    return float(value)


def _names(reduce: Any) -> tuple[str, ...]:
    texts = [reduce] if isinstance(reduce, str) else reduce
    is_list = isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts)
    names = [plain(name).strip() for text in texts for name in text.split(",")] if is_list else []
    if not names or not all(names):
        raise SirphError(f"the parameters to reduce are {repr(reduce)[:60]}", mend="Name one or more, such as beta.")
    return tuple(dict.fromkeys(names))


def _caps(cap: Any) -> dict[str, float]:
    if cap is None:
        return {}
    if not (isinstance(cap, Mapping) and cap and all(isinstance(text, str) for text in cap)):
        raise SirphError(f"cap is {repr(cap)[:60]}", mend='Give expressions and their limits, as in {"I": 0.05}.')
    return {text: _positive(f"the cap on {text}", limit) for text, limit in cap.items()}


def _refuse_conflicts(request: Request) -> None:
    if request.caps and (request.minimize is not None or request.budget):
        other = "a budget" if request.budget else f"the least {request.minimize}"
        raise SirphError(f"a cap and {other} belong to different aims", mend="Under a cap the effort is made least.")
    if request.lockdown and request.budget:
        raise SirphError("a lockdown's length and strength fix its effort", mend="Leave out the budget.")
    if request.lockdown and request.lockdown > request.span * (1 + 1e-12):
        cause = f"a lockdown of length {request.lockdown:g} does not fit {request.window}"
        raise SirphError(cause, mend="Shorten it, or widen the window.")
