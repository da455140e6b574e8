"""Refusals and warnings: each gives the place, the cause and the mend."""

import difflib
import importlib
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from types import FrameType, ModuleType

_SHOWN_WIDTH = 100
_held: ContextVar[list[str] | None] = ContextVar("held warnings", default=None)


@dataclass(frozen=True)
class Place:
    """Where something stands in a user's file. `span` is a range of columns in `text`."""

    file: str
    line: int | None = None
    text: str = ""
    span: tuple[int, int] | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}, line {self.line}"

    def at(self, name: str) -> "Place":
        """The same line, pointing at the first use of a name."""
        found = re.search(rf"(?<!\w){re.escape(name)}(?!\w)", self.text)
        return replace(self, span=found.span()) if found else self

    def excerpt(self) -> list[str]:
        """The line, cut to a readable width, with a mark under the span."""
        if not self.text:
            return []
        first, last = self.span or (0, 0)
        skipped = max(0, first - _SHOWN_WIDTH // 2) if len(self.text) > _SHOWN_WIDTH else 0
        shown = "".join(c if c.isprintable() else " " for c in self.text[skipped : skipped + _SHOWN_WIDTH])
        lead = "    " + ("… " if skipped else "")
        lines = [lead + shown.rstrip() + (" …" if skipped + _SHOWN_WIDTH < len(self.text) else "")]
        if self.span:
            width = max(1, min(last, skipped + _SHOWN_WIDTH) - first)
            lines.append(" " * (len(lead) + first - skipped) + "^" * width)
        return lines


class SirphError(Exception):
    """Every refusal of sirph. `cause`, `place` and `mend` are the parts of its message."""

    def __init__(self, cause: str, place: Place | None = None, mend: str = "") -> None:
        super().__init__(cause, place, mend)
        self.cause, self.place, self.mend = cause, place, mend

    def __str__(self) -> str:
        lines = [f"{self.place}: {self.cause}", *self.place.excerpt()] if self.place else [self.cause]
        return "\n".join([*lines, self.mend] if self.mend else lines)


class SirphWarning(UserWarning):
    """Something doubtful that does not stop the work."""


def warn(message: str, place: Place | None = None) -> None:
    text = f"{place}: {message}" if place else message
    if (held := _held.get()) is None:
        warnings.warn(text, SirphWarning, stacklevel=_depth_of_caller())
    else:
        held.append(text)


@contextmanager
def quietly() -> Iterator[list[str]]:
    """Holds sirph's warnings back in a list, on this thread alone. `warnings.catch_warnings` acts on all threads."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def _depth_of_caller() -> int:
    """How far above `warn` the line stands that called sirph. Libraries such as SciPy call back into it on the way."""
    frame: FrameType | None = sys._getframe(1)
    depth = outermost = 0
    while frame:
        depth += 1
        if str(frame.f_globals.get("__name__")).partition(".")[0] == __package__:
            outermost = depth
        frame = frame.f_back
    return outermost + 1


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest known name, or nothing."""
    spelling = {other.casefold(): other for other in known if other != name}
    nearest = difflib.get_close_matches(name.casefold(), list(spelling), n=1, cutoff=0.6)
    return f"Did you mean {spelling[nearest[0]]}?" if nearest else ""


def listing(names: Iterable[str], most: int = 12) -> str:
    """Names for a sentence: `a, b and c`."""
    shown = list(names)
    if len(shown) > most:
        shown = [*shown[:most], f"{len(shown) - most} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """An optional library, or a refusal that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        hint = f'{purpose} needs the {extra} extra: run pip install ".[{extra}]" in the folder of sirph'
        raise SirphError(hint, mend=_without_the_folder(extra)) from None


def _without_the_folder(extra: str) -> str:
    from importlib.metadata import PackageNotFoundError, requires

    try:
        lines = requires("sirph") or []
    except PackageNotFoundError:
        return ""
    needed = [f'"{line.partition(";")[0].strip()}"' for line in lines if re.search(f"extra == .{extra}.$", line)]
    return f"Or, from anywhere: pip install {' '.join(needed)}" if needed else ""
