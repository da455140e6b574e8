"""The options that say how MODEL is read, which every command that takes one has."""

import inspect
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from sirph.formats.source import Source

_OPTIONS = {
    "values": Annotated[Path | None, Option(metavar="FILE", help="Read parameter values from a table.")],
    "system": Annotated[int | None, Option(metavar="N", help="Which system of ODEs in a paper. Default: 1.")],
    "groups": Annotated[str | None, Option(metavar="A,B", help="Name the groups of an imported model's index.")],
}


class ModelArgument(str):
    """MODEL as it was typed, with the options for reading it. A dash is the standard input."""

    values: Path | None = None
    system: int | None = None
    groups: str | None = None

    def source(self) -> "Source":
        from sirph.formats.sbml.document import MAX_BYTES
        from sirph.studies.load import source_in, source_of

        groups = None if self.groups is None else [label.strip() for label in self.groups.split(",")]
        if self == "-":
            return source_in(sys.stdin.buffer.read(MAX_BYTES + 1), "the input", Path, self.system, groups)
        return source_of(str(self), self.system, groups)


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    signature = inspect.signature(command)
    if "model" not in signature.parameters:
        return command

    @wraps(command)
    def run(model: str, **options: Any) -> None:
        argument = ModelArgument(model)
        vars(argument).update({name: options.pop(name) for name in _OPTIONS})
        command(model=argument, **options)

    kind = inspect.Parameter.KEYWORD_ONLY
    added = [inspect.Parameter(name, kind, default=None, annotation=hint) for name, hint in _OPTIONS.items()]
    vars(run)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), *added])
    run.__annotations__ = command.__annotations__ | _OPTIONS
    return run


def model_argument(name: str) -> ModelArgument:
    return name if isinstance(name, ModelArgument) else ModelArgument(name)
