"""The files that one command reads and writes, so that no output takes the place of an input or of another output."""

import os
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from sirph.errors import SirphError

MODEL_ENDINGS = (".sir", ".xml", ".sbml")


@dataclass
class Ledger:
    """A file that ends as a model does may be read and then saved over, unless it is among the `results`.

    `faults` are those of finished files that could not take their place. They wait, so that the other files can.
    """

    inputs: dict[Hashable, Path] = field(default_factory=dict)
    outputs: dict[Hashable, str] = field(default_factory=dict)
    results: set[Hashable] = field(default_factory=set)
    written: set[Hashable] = field(default_factory=set)
    faults: list[SirphError] = field(default_factory=list)

    def read(self, path: Path) -> None:
        self.inputs.setdefault(_identity(path), path)
        self._check(path)

    def announce(self, path: Path, option: str, *, is_result: bool) -> None:
        if (key := _identity(path)) in self.outputs:
            raise SirphError(f"{option} {path} would overwrite {self.outputs[key]}", mend="Give it another name.")
        self.outputs[key] = f"{option} {path}"
        if is_result or path.suffix.lower() not in MODEL_ENDINGS:
            self.results.add(key)
        self._check(path)

    def write(self, path: Path, *, is_result: bool) -> None:
        if (key := _identity(path)) in self.written or key not in self.outputs:
            self.announce(path, "writing", is_result=is_result)
        self.written.add(key)

    def _check(self, path: Path) -> None:
        if (key := _identity(path)) in self.results and key in self.inputs:
            cause = f"{self.outputs[key]} would overwrite {self.inputs[key]}, which this command reads"
            raise SirphError(cause, mend="Give it another name.")


LEDGER: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


@contextmanager
def keeping_ledger() -> Iterator[Ledger]:
    token = LEDGER.set(ledger := Ledger())
    try:
        yield ledger
    finally:
        LEDGER.reset(token)
    if ledger.faults:
        raise SirphError("\n".join(map(str, ledger.faults)))


def _identity(path: Path) -> Hashable:
    """The same for every name of a file: through links, and in another case where that makes no difference."""
    try:
        found = path.stat()
    except (OSError, ValueError):
        found = None
    return (found.st_dev, found.st_ino) if found and found.st_ino else os.path.normcase(os.path.realpath(path))
