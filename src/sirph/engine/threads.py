"""Chunks of work on threads. Compiled code releases the GIL, so they run side by side."""

import os
import threading
from collections.abc import Callable

_stopping = threading.local()


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def abandoned() -> bool:
    """Whether the work that this thread shares has failed or been interrupted. A long chunk should ask now and then."""
    return any(getattr(_stopping, "errors", ()))


def run_chunks(work: Callable[[int, int], object], count: int, chunk: int, threads: int | None = None) -> None:
    """Call `work(start, stop)` for each chunk of `range(count)`. The calling thread takes part.

    Python sees Ctrl-C only between calls of compiled code, so keep each to a fraction of a second.
    """
    starts, taking = iter(range(0, count, chunk)), threading.Lock()
    errors: list[BaseException] = []
    outer = getattr(_stopping, "errors", ())  # a chunk may share out work in its turn

    def drain() -> None:
        _stopping.errors = (*outer, errors)
        try:
            while not errors:
                with taking:
                    start = next(starts, None)
                if start is None:
                    break
                work(start, min(start + chunk, count))
        except BaseException as error:
            errors.append(error)
        finally:
            _stopping.errors = outer

    helpers = [threading.Thread(target=drain) for _ in range(min(threads or core_count(), -(-count // chunk)) - 1)]
    try:
        for helper in helpers:
            helper.start()
        drain()
        for helper in helpers:
            helper.join()
    except BaseException as error:
        errors.append(error)
    if errors:
        for helper in filter(threading.Thread.is_alive, helpers):
            helper.join()
        raise errors[0]
