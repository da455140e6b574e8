"""Serving on loopback."""

import socket
from contextlib import suppress

import uvicorn

from sirph.errors import SirphError
from sirph.explorer.app import MAX_SECONDS, application
from sirph.explorer.opening import Opening

_LOOPBACK, _USUAL_PORT = "127.0.0.1", 8742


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


def server(opening: Opening, *, seconds: float = MAX_SECONDS) -> uvicorn.Server:
    """Its `run([socket])` serves until it is interrupted, or until `should_exit` is set."""
    options = {"log_level": "error", "proxy_headers": False, "server_header": False, "ws": "none", "lifespan": "on"}
    app = application(opening, seconds=seconds)
    return uvicorn.Server(uvicorn.Config(app, limit_concurrency=100, timeout_graceful_shutdown=1, **options))  # type: ignore[arg-type]
