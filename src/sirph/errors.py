"""Refusals and warnings: each gives the place, the cause and the mend."""

import difflib
import importlib
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from types import ModuleType

_SHOWN_WIDTH = 100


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
    warnings.warn(f"{place}: {message}" if place else message, SirphWarning, stacklevel=3)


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
        raise SirphError(hint) from None
