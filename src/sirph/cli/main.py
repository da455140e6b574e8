"""The `sirph` command: finds the commands, and turns refusals and warnings into messages."""

import errno
import importlib
import io
import os
import pkgutil
import re
import sys
import warnings
from functools import partial
from typing import Annotated, Any

import typer

from sirph.cli import commands
from sirph.cli.guard import end_cleanly, guarded
from sirph.cli.reading import with_reading_options
from sirph.errors import SirphError, SirphWarning

_ORDER = (
    *("models", "analyze", "prove", "simulate", "compare", "bifurcate", "sweep", "sensitivity", "sample"),
    *("outbreaks", "fit", "control", "adjust", "convert", "diagram", "report", "explore"),
)
_REFUSED, _INTERRUPTED = 2, 130


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"sirph {version('sirph')}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Analyse, simulate and fit compartmental epidemic models. Start with: sirph analyze sidarthe"""


def application() -> typer.Typer:
    """Each module of `commands` holds one function of its own name."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(found, key=lambda name: _ORDER.index(name) if name in _ORDER else len(_ORDER)):
        command = getattr(importlib.import_module(f"{commands.__name__}.{name}"), name)
        app.command(short_help=command.__doc__.partition(". ")[0].rstrip(".") + ".")(
            guarded(with_reading_options(command))
        )
    return app


def _show_warning(shown: set[str], message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    """Python forgets what it has shown whenever a filter changes."""
    if issubclass(category, SirphWarning) and str(message) not in shown:
        shown.add(str(message))
        print(f"warning: {message}", file=sys.stderr)


def run(arguments: list[str]) -> int:
    """Run one command line, and give its exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", SirphWarning)
        warnings.showwarning = partial(_show_warning, set())
        try:
            application()(arguments, prog_name="sirph")
        except SystemExit as leaving:
            return int(leaving.code or 0)
        except SirphError as error:
            print(error, file=sys.stderr)
            return _REFUSED
        except MemoryError:
            print("There is not enough memory for this. Ask for fewer runs, times or groups.", file=sys.stderr)
            return _REFUSED
        except KeyboardInterrupt:
            return _INTERRUPTED
    return 0


def _decoded(argument: str) -> str:
    """Under an ASCII locale Python leaves the bytes of β undecoded. The name of a file has to stay so, to be opened."""
    try:
        text = os.fsencode(argument).decode() if sys.getfilesystemencoding() == "ascii" else argument
    except UnicodeError:
        return argument
    is_file = os.path.exists(argument.rpartition("=")[2]) or re.search(r"\.[A-Za-z]+$", argument)
    return argument if is_file else text


def _is_closed_pipe(error: OSError) -> bool:
    """Windows calls it an invalid argument, as it does a bad file name; but that error names the file."""
    is_windows_kind = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return is_windows_kind or isinstance(error, BrokenPipeError)


def main() -> None:
    # The matrices are small and sirph has threads of its own, so those of BLAS would only wait for each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    end_cleanly()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        status = run([_decoded(argument) for argument in sys.argv[1:]])
        sys.stdout.flush()
    except OSError as error:
        if not _is_closed_pipe(error):
            raise
        # The reader, such as head, has had enough. Keep Python from complaining as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    sys.exit(status)
