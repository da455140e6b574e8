"""Serving on loopback."""

import socket
from asyncio import Transport
from contextlib import suppress

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from sirph.errors import SirphError
from sirph.explorer.app import application
from sirph.explorer.jobs import QUICK, SLOW
from sirph.explorer.opening import Opening
from sirph.explorer.owner import is_owners
from sirph.explorer.worker import Worker

MAX_SECONDS = 20.0
_LOOPBACK, _USUAL_PORT = "127.0.0.1", 8742
_REFUSAL = (
    b"HTTP/1.1 403 Forbidden\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n"
    b"This explorer belongs to another user of this computer. Start your own with: sirph explore MODEL\n"
)


def listen(port: int | None = None) -> socket.socket:
    """On the given port, or else on the usual one, or else on any that is free."""
    if port is None:
        with suppress(OSError):
            return _bound(_USUAL_PORT)
    try:
        return _bound(port or 0)
    except (OSError, OverflowError):
        raise SirphError(
            f"port {port} is taken, or may not be used", mend="Choose another, or leave out --port."
        ) from None


def _bound(port: int) -> socket.socket:
    listening = socket.create_server((_LOOPBACK, port))
    # Connections inherit this. Without it each answer's body waits 40 ms for its headers to be acknowledged.
    listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listening


def address(listening: socket.socket) -> str:
    return "http://{}:{}/".format(*listening.getsockname())


class _OwnersConnection(H11Protocol):
    """Nothing that another user sends is parsed."""

    def connection_made(self, transport: Transport) -> None:  # type: ignore[override]
        client, server = transport.get_extra_info("peername"), transport.get_extra_info("sockname")
        self._is_owners = bool(client and server) and is_owners(client, server)
        super().connection_made(transport)
        if not self._is_owners:
            # A silent stranger must not use up the connections that are allowed.
            transport.write(_REFUSAL)
            transport.write_eof()
            self.connections.discard(self)
            self.loop.call_later(1, transport.close)

    def data_received(self, data: bytes) -> None:
        if self._is_owners:
            super().data_received(data)


class Server(uvicorn.Server):
    """`run([socket])` serves until it is interrupted, or until `should_exit` is set."""

    def __init__(self, opening: Opening, *, seconds: float = MAX_SECONDS) -> None:
        self._seconds = seconds
        self._workers: dict[str, Worker] = {}
        config = uvicorn.Config(
            application(opening, self._workers, seconds),
            log_level="error",
            proxy_headers=False,
            server_header=False,
            http=_OwnersConnection,
            ws="none",
            lifespan="off",
            limit_concurrency=100,
            timeout_graceful_shutdown=2,
        )
        super().__init__(config)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        """Sliders have a worker of their own, so that they never wait for formulas and pictures."""
        for jobs in (QUICK, SLOW):
            self._workers |= dict.fromkeys(jobs, Worker(self._seconds))
        await super().startup(sockets)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for worker in set(self._workers.values()):
            worker.close()
        await super().shutdown(sockets)
