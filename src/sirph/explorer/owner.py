"""Whose program is at the other end of a connection on loopback. The system is asked, so no secret is needed."""

import os
import platform
import socket
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

Address = tuple[str, int]
_ROOT, _MAPPED = 0, bytes(10) + b"\xff\xff"


def is_owners(client: Address, server: Address) -> bool:
    """Whether the program is of the user who runs the explorer."""
    return (_by_table if sys.platform == "linux" else _by_processes)(client, server)


def _by_table(client: Address, server: Address) -> bool:
    """Root can read everything anyway, and relays the owner's own browser in virtual machines."""
    for user, inode in _sockets(client, server):
        if inode:  # one that its program has closed has none, and may be listed as root's
            return user in (os.geteuid(), _ROOT)
    # Under WSL, the programs of Windows are in no table.
    return "microsoft" in platform.release().lower()


def _sockets(near: Address, far: Address) -> Iterator[tuple[int, int]]:
    """The user and the inode of each socket with these ends, from Linux's tables."""
    for table, prefix in (("tcp", b""), ("tcp6", _MAPPED)):
        ends = [_listed(prefix + socket.inet_aton(host), port) for host, port in (near, far)]
        with suppress(OSError), open(f"/proc/net/{table}", encoding="ascii") as lines:
            yield from ((int(cells[7]), int(cells[9])) for cells in map(str.split, lines) if cells[1:3] == ends)


def _listed(host: bytes, port: int) -> str:
    return "".join(f"{word:08X}" for [word] in struct.iter_unpack("=I", host)) + f":{port:04X}"


def _by_processes(client: Address, server: Address) -> bool:
    import psutil

    def is_it(connection: Any) -> bool:
        ends = connection.laddr, connection.raddr
        return [(end.ip.removeprefix("::ffff:"), end.port) for end in ends if end] == [client, server]

    try:
        suspects = [found.pid for found in psutil.net_connections("tcp") if found.pid and is_it(found)]
    except psutil.AccessDenied:  # macOS shows a user's connections only process by process
        suspects = psutil.pids()[::-1]
    owner = psutil.Process().username()
    for pid in suspects:
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            if process.username() == owner and any(map(is_it, process.net_connections("tcp"))):
                return True
    return False
