"""A file's lines joined into statements: a line goes on while a bracket is open."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

from sirph.algebra.typography import plain
from sirph.errors import Place, SirphError

_CODE = re.compile(r'(?:[^#"]+|"[^"]*"|")*')
_QUOTED = re.compile(r'"[^"]*"')


@dataclass(frozen=True)
class Statement:
    lines: tuple[Place, ...]

    @property
    def text(self) -> str:
        return " ".join(line.text for line in self.lines)

    def locate(self, first: int, last: int) -> Place:
        """The line on which a range of the joined text begins."""
        for line in self.lines[:-1]:
            if first <= len(line.text):
                return replace(line, span=(first, min(last, len(line.text))))
            first, last = first - len(line.text) - 1, last - len(line.text) - 1
        return replace(self.lines[-1], span=(first, last))


def statements(text: str, file: str) -> Iterator[Statement]:
    pending: list[Place] = []
    depth = 0
    for number, line in enumerate(text.split("\n"), start=1):
        code = _CODE.match(plain(line))[0].strip()  # type: ignore[index]
        if not code:
            continue
        pending.append(Place(file, number, code))
        bare = _QUOTED.sub("", code)
        depth += bare.count("(") + bare.count("[") - bare.count(")") - bare.count("]")
        if depth <= 0:
            yield Statement(tuple(pending))
            pending, depth = [], 0
    if pending:
        raise SirphError("a bracket opened here is never closed", pending[0], "Add the missing ) or ].")


def opening_comment(text: str) -> str:
    lines = takewhile(lambda line: line.startswith("#"), text.lstrip("\ufeff \n").split("\n"))
    return "\n".join(line.lstrip("#").strip() for line in lines)
