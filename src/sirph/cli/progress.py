"""For long work: a progress bar on standard error, and a cluster to spread it over."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from typer import Option

from sirph.errors import SirphError, import_extra

Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the dask scheduler at this address, such as tcp://HOST:8786.")
]

_QUIET_SECONDS = 2.0
_LOG_SECONDS = 10.0
_CONNECT_SECONDS = 5


class _Bar:
    """Silent at first. Then a bar on a terminal, or a line now and then in a log."""

    def __init__(self, label: str, meanwhile: str) -> None:
        self._label, self._next = label, time.monotonic() + _QUIET_SECONDS
        self._first: tuple[float, float] | None = None
        self._live: Any = None
        self._timer = threading.Timer(_QUIET_SECONDS, self._show, (None, meanwhile))
        self._showing, self._timer.daemon = threading.Lock(), True
        if meanwhile and sys.stderr.isatty():
            self._timer.start()

    def _show(self, share: float | None, note: str) -> None:
        """With no share, the bar only pulses."""
        with self._showing:
            self._live = self._live or _live_bar(self._label)
            self._live.update(self._live.task_ids[0], total=None if share is None else 1.0, completed=share, note=note)

    def __call__(self, share: float) -> None:
        now = time.monotonic()
        # The pace is measured from the first report, which leaves out the time to prepare and compile.
        then, before = self._first = self._first or (now, share)
        if now < self._next or (share >= 1 and self._live is None):
            return
        left = f", about {_duration((now - then) * (1 - share) / (share - before))} left" if share > before else ""
        if sys.stderr.isatty():
            self._timer.cancel()
            self._show(share, f"{share:.0%}{left}")
        else:
            print(f"{self._label}: {share:.0%}{left}", file=sys.stderr, flush=True)
            self._next = now + _LOG_SECONDS

    def close(self) -> None:
        self._timer.cancel()
        if self._timer.is_alive():
            self._timer.join()
        if self._live is not None:
            self._live.stop()


def _live_bar(label: str) -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    columns = ("{task.description}", BarColumn(), "{task.fields[note]}")
    live = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    live.add_task(label, total=None, note="")
    live.start()
    return live


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(1, seconds):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.0f} h"


@contextmanager
def progress_bar(label: str, meanwhile: str = "") -> Iterator[Callable[[float], None]]:
    """Yields a function to call with the share of the work that is done. Quick work shows nothing.

    A terminal shows `meanwhile` for work whose length is not known, until the first share comes.
    """
    bar = _Bar(label, meanwhile)
    try:
        yield bar
    finally:
        bar.close()


@contextmanager
def cluster_client(address: str | None) -> Iterator[Any]:
    """A client of the dask scheduler at the address, or None where there is no address."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "cluster", "--cluster")
    mend = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
    if not address.strip():
        raise SirphError("--cluster has no address", mend=mend)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise SirphError(f"no dask scheduler answers at {address}", mend=mend) from None
    with client:
        yield client
