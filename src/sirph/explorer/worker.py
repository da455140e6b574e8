"""Jobs run in a process of their own, since only a process can be stopped at its time limit."""

import asyncio
import json
import multiprocessing
import os
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Awaitable, Callable
from contextlib import suppress
from multiprocessing.connection import Connection

from sirph.errors import SirphError
from sirph.explorer.jobs import QUICK, SLOW, Question, refusal

_GLANCE = 0.1
_PATIENCE = 2.0
_STARTING = 60.0
Reply = tuple[int, str]
"""An HTTP status, and JSON."""


def refused(status: int, message: str) -> Reply:
    return status, json.dumps({"error": message, "line": None})


class Worker:
    """Does one job at a time. A job that nobody waits for is stopped, once that is quicker than letting it end."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._turn, self._is_closed = seconds, asyncio.Lock(), False
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        self._is_ready = False
        theirs.close()

    def close(self) -> None:
        """For good. Whoever waits gets a refusal at once."""
        self._is_closed = True
        self._end()

    def _end(self) -> None:
        self._process.kill()
        self._process.join()

    async def ask(self, job: str, question: Question, is_abandoned: Callable[[], Awaitable[bool]]) -> Reply:
        try:
            await asyncio.wait_for(self._turn.acquire(), self._seconds)
        except TimeoutError:
            return refused(503, "The explorer is busy with other requests. Try again.")
        try:
            return await self._exchange(job, question, is_abandoned)
        except BaseException as trouble:
            if self._is_closed:
                return refused(503, "The explorer has ended.")
            self._end()
            self._start()
            if isinstance(trouble, TimeoutError):
                limit = f"This took more than the explorer's limit of {self._seconds:g} s, and was stopped."
                return refused(503, f"{limit} sirph analyze and sirph report have no such limit.")
            if isinstance(trouble, EOFError | OSError):
                return refused(503, "The work ended abruptly, perhaps for lack of memory.")
            raise
        finally:
            self._turn.release()

    async def _exchange(self, job: str, question: Question, is_abandoned: Callable[[], Awaitable[bool]]) -> Reply:
        if not self._is_ready:
            if not await asyncio.to_thread(self._pipe.poll, _STARTING):
                raise TimeoutError
            self._is_ready = self._pipe.recv()
        if await is_abandoned():
            return refused(503, "Nobody waits for this answer.")
        self._pipe.send((job, question))
        began = time.monotonic()
        while not await asyncio.to_thread(self._pipe.poll, _GLANCE):
            spent = time.monotonic() - began
            if spent > self._seconds or (spent > _PATIENCE and await is_abandoned()):
                raise TimeoutError
        return self._pipe.recv()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the server ends its workers
    threading.Thread(target=_end_with_server, daemon=True).start()
    warnings.simplefilter("ignore")
    with suppress(EOFError, OSError):
        pipe.send(True)
        while True:
            pipe.send(reply(*pipe.recv()))


def _end_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(0)


def reply(job: str, question: Question) -> Reply:
    try:
        return 200, json.dumps((QUICK | SLOW)[job](question), allow_nan=False, separators=(",", ":"))
    except SirphError as error:
        return 422, json.dumps(refusal(error, question.name))
    except Exception as error:
        traceback.print_exc()
        return refused(500, f"sirph failed on this model, with a {type(error).__name__}. The terminal has the details.")
