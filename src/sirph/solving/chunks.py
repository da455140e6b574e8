"""Long work in chunks, here or on a dask cluster. Results come in order, and only a few are held at once."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from sirph.errors import SirphError, import_extra, warn
from sirph.solving.options import check_count

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
Progress = Callable[[float], None]
"""Told the share of the work that is done, from 0 to 1."""

_POLL_SECONDS = 0.2
_PATIENCE_SECONDS = 10.0
_TRIES = 3
_AHEAD_PER_THREAD = 2


def spans(count: int, size: int) -> list[range]:
    """The numbers below `count`, in ranges of at most `size`."""
    return [range(first, min(first + size, count)) for first in range(0, count, size)]


def in_chunks(
    work: Callable[[Chunk], Result],
    chunks: Iterable[Chunk],
    count: int,
    *,
    client: Any = None,
    progress: Progress | None = None,
) -> Iterator[Result]:
    """`work(chunk)` for each of the `count` chunks, which are taken from `chunks` only as they are needed.

    With a dask `client`, `work` must be picklable and give the same result whenever it is repeated, since the
    chunks of a worker that dies are run again. It should then use one thread: the cluster has its own.
    Here, Ctrl-C is as prompt as one chunk is short.
    """
    results = map(work, chunks) if client is None else _on_cluster(work, iter(chunks), client)
    for done, result in enumerate(results, start=1):
        if progress:
            progress(done / count)
        yield result


def check_means(threads: Any, client: Any) -> None:
    check_count("threads", threads)
    if client is not None and not isinstance(client, import_extra("distributed", "cluster", "A cluster").Client):
        raise SirphError(f"client is {repr(client)[:60]}", mend="Give a dask.distributed.Client, or None.")
    if client is not None and threads is not None:
        raise SirphError("threads has no effect on a cluster", mend="Set the threads of its workers instead.")


def _on_cluster(work: Callable[[Chunk], Result], chunks: Iterator[Chunk], client: Any) -> Iterator[Result]:
    def submit(chunk: Chunk) -> Any:
        # Given as an argument, a chunk's tuples and strings would be taken for parts of dask's own graph.
        return client.submit(partial(work, chunk), pure=False)

    pending: deque[tuple[Chunk, Any]] = deque()
    try:
        while True:
            room = _AHEAD_PER_THREAD * max(1, _thread_count(client)) - len(pending)
            pending.extend((chunk, submit(chunk)) for chunk in islice(chunks, max(0, room)))
            if not pending:
                return
            yield _result(*pending.popleft(), submit, client)
    finally:
        for _, future in pending:
            future.release()


def _result(chunk: Chunk, future: Any, submit: Callable[[Chunk], Any], client: Any) -> Any:
    from distributed import KilledWorker

    for attempt in range(_TRIES):
        future = submit(chunk) if attempt else future
        try:
            return _awaited(future, client)
        except KilledWorker:
            continue
        finally:
            future.release()
    raise SirphError("the cluster's workers keep dying on one part of the work", mend="Give them more memory.")


def _awaited(future: Any, client: Any) -> Any:
    """Waits in short spells, so that Ctrl-C is heard on every system."""
    from concurrent.futures import CancelledError

    next_look = time.monotonic() + _PATIENCE_SECONDS
    try:
        while not future.done():
            try:
                future.exception(timeout=_POLL_SECONDS)
            except TimeoutError:
                if time.monotonic() > next_look:
                    next_look += _PATIENCE_SECONDS
                    if not _thread_count(client):
                        warn("the cluster has no workers; waiting for one to join")
        return future.result()
    except CancelledError:
        raise _lost() from None


def _thread_count(client: Any) -> int:
    if client.status != "running":
        raise _lost()
    try:
        return sum(client.nthreads().values())
    except OSError:
        raise _lost() from None


def _lost() -> SirphError:
    return SirphError("the connection to the cluster is closed", mend="Start its scheduler again, and rerun.")
