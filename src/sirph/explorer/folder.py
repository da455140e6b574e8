"""Which files the text from a browser may read."""

import os
from dataclasses import dataclass
from pathlib import Path

from sirph.errors import SirphError


@dataclass(frozen=True)
class Folder:
    """`root` is the real path of the model's folder; a model from the catalog has none.

    `named` are the tables that the file on the command line reads, wherever they lie: the user chose those.
    """

    root: Path | None = None
    named: tuple[tuple[str, Path], ...] = ()

    def resolve(self, written: str) -> Path:
        if written in dict(self.named):
            return dict(self.named)[written]
        if self.root is None:
            mend = "Download the model, put it beside its tables, and explore that file."
            raise SirphError("a model from the catalog has no folder to read tables from", mend=mend)
        # The spelling is judged first, since on Windows merely looking at \\host\share opens a connection.
        plain = Path(os.path.normpath(self.root / written))
        if "\0" not in written and self._holds(plain) and self._holds(real := Path(os.path.realpath(plain))):
            return real
        mend = "The explorer reads only tables in that folder or below it. Copy the table there."
        raise SirphError(f"{written[:80]} is hidden, or lies outside the model's folder", mend=mend)

    def _holds(self, path: Path) -> bool:
        if self.root is None or not path.is_relative_to(self.root):
            return False
        return not any(part.startswith(".") for part in path.relative_to(self.root).parts)
