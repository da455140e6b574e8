"""The user's own functions, such as `g(I) = k*I/(1 + I/a)`, which are written out wherever they are called."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sirph.algebra.expr import Expr, as_written, symbol, written_size
from sirph.algebra.operations import CALLS
from sirph.errors import SirphError
from sirph.formats.sir.lines import Statement

MAX_WRITTEN_OUT = 20_000
MAX_CALL_DEPTH = 20
_NAME = r"[^\W\d]\w*+"
_HEAD = re.compile(rf"({_NAME}) *\( *({_NAME}(?: *, *{_NAME})*) *\) *=(?!=)")
_USE = re.compile(rf"(?<!\w)({_NAME})(?=( *+\([\w ,]*+\)?)?)")


@dataclass(frozen=True)
class Heading:
    name: str
    parameters: tuple[str, ...]
    statement: Statement

    @property
    def placeholders(self) -> dict[str, Expr]:
        """Names that no model has, so that an argument is never taken for one of the model's own."""
        return {name: symbol(f"#{k}") for k, name in enumerate(self.parameters)}


def heading(statement: Statement) -> Heading | None:
    """`beta(t) = …` is no function, but a value that follows the time."""
    found = _HEAD.match(statement.text)
    if not found or found[2] == "t":
        return None
    name, parameters, place = found[1], tuple(re.findall(_NAME, found[2])), statement.lines[0]
    if name in CALLS:
        raise SirphError(f"{name} is a function of the language", place.at(name), "Give yours another name.")
    if len(set(parameters)) < len(parameters):
        raise SirphError(f"{name} has two arguments of one name", place, "Give each its own.")
    return Heading(name, parameters, statement)


class UserFunctions:
    """One that is only ever called as its heading is written, like g(I), stays in the model as the value g."""

    def __init__(self, statements: Sequence[Statement], read_body: Callable[[Heading], Expr]) -> None:
        self.headings: dict[str, Heading] = {}
        for found in filter(None, map(heading, statements)):
            if (first := self.headings.setdefault(found.name, found)) is not found:
                mend = f"The first is on line {first.statement.lines[0].line}. Keep one."
                raise SirphError(f"{found.name} is defined twice", found.statement.lines[0].at(found.name), mend)
        self.values = self._values(statements) if self.headings else set()
        self._read_body, self._bodies = read_body, dict[str, Expr]()
        self._reading: list[str] = []

    def _values(self, statements: Sequence[Statement]) -> set[str]:
        used, otherwise = set(), set()
        for statement in statements:
            in_function = heading(statement) is not None
            for use in _USE.finditer(statement.text):
                if use[1] in self.headings and (use.start() or not in_function):
                    used.add(use[1])
                    as_headed = f"({','.join(self.headings[use[1]].parameters)})"
                    if not use.start() or (use[2] and (in_function or use[2].replace(" ", "") != as_headed)):
                        otherwise.add(use[1])
        return used - otherwise

    def body(self, name: str) -> Expr:
        if name not in self._bodies:
            if name in self._reading or len(self._reading) >= MAX_CALL_DEPTH:
                cause = f"the function {name} calls itself, or calls nest more than {MAX_CALL_DEPTH} deep"
                raise SirphError(cause, self.headings[name].statement.lines[0].at(name), "Write it out.")
            self._reading.append(name)
            self._bodies[name] = self._read_body(self.headings[name])
            self._reading.pop()
        return self._bodies[name]

    def call(self, name: str, args: Sequence[Expr]) -> Expr:
        parameters = self.headings[name].parameters
        if len(args) != len(parameters):
            wanted = f"{len(parameters)} value{'s' * (len(parameters) > 1)}"
            raise SirphError(f"{name} takes {wanted}, not {len(args)}", mend=f"Write {name}({', '.join(parameters)}).")
        value = as_written(self.body(name), {f"#{k}": arg for k, arg in enumerate(args)})
        if written_size(value) > MAX_WRITTEN_OUT:
            cause = f"with its functions written out, this has more than {MAX_WRITTEN_OUT:,} operations"
            raise SirphError(cause, mend="Give the inner parts names.")
        return value
