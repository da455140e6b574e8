"""What every command gets with no work of its own: outputs checked before it starts, and formats by their endings."""

import os
import signal
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

from sirph.errors import SirphError
from sirph.formats.files import check_writable, discard_drafts, is_stream
from sirph.formats.ledger import MODEL_ENDINGS, keeping_ledger

# Any other output is kept from the inputs too, but only when it is opened.
_OUTPUTS = ("out", "plot", "save", "draws", "quantiles")
# These give the same model again, with other values, and so may save it over itself.
_RESAVING = {("adjust", "out"), ("convert", "out"), ("fit", "save")}
_FORMS = {".json": "json", ".tex": "latex", ".html": "html", ".svg": "svg"}


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(**options: Any) -> None:
        with keeping_ledger() as ledger:
            for name in _OUTPUTS:
                if isinstance(path := options.get(name), Path) and not is_stream(path):
                    check_writable(path)
                    ledger.announce(path, f"--{name}", is_result=(command.__name__, name) not in _RESAVING)
            if os.path.isfile(options.get("model") or ""):
                ledger.read(Path(options["model"]))
            if options.get("out") and "json" in options:
                _choose_form(options["out"], options)
            command(**options)

    return run


def _choose_form(out: Path, options: dict[str, Any]) -> None:
    """For a command that gives a report."""
    ending = out.suffix.lower()
    if ending in MODEL_ENDINGS:
        fate = "overwrite a model with the report" if out.exists() else "hold the report, not a model"
        mend = f"To save the model: --save {out}" if "save" in options else "End it in .txt or .json."
        raise SirphError(f"--out {out} would {fate}", mend=mend)
    if (form := _FORMS.get(ending)) is None:
        return
    if form not in options:
        page = " For a web page, use sirph report." if ending == ".html" else ""
        raise SirphError(f"this command writes no {ending} file", mend=f"End --out in .txt or .json.{page}")
    options[form] = True


def end_cleanly() -> None:
    """A run that is terminated, or whose terminal closes, takes its unfinished files with it."""

    def end(number: int, _: Any) -> None:
        discard_drafts()
        signal.signal(number, signal.SIG_DFL)
        os.kill(os.getpid(), number)

    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(number := getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(number, end)
