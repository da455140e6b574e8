import os
import socket
import subprocess
import sys

import pytest

from sirph.explorer import owner

AS_USER = """
import encodings.idna, os, socket, sys
os.setuid(int(sys.argv[1]))
with socket.create_connection(("127.0.0.1", int(sys.argv[2]))) as line:
    line.sendall(b"GET /start HTTP/1.1\\r\\nHost: localhost\\r\\nConnection: close\\r\\n\\r\\n")
    sys.stdout.buffer.write(b"".join(iter(lambda: line.recv(4096), b"")))
"""
NOBODY = 65534
as_root = pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="only root can act as another user")


def start(user, port):
    return subprocess.Popen([sys.executable, "-c", AS_USER, str(user), str(port)], stdout=subprocess.PIPE)


@as_root
def test_another_user_is_refused_and_the_owner_needs_no_secret(explorer):
    port = explorer[0].rstrip("/").rpartition(":")[2]
    stranger, own = (start(user, port).communicate()[0] for user in (NOBODY, 0))
    assert stranger.startswith(b"HTTP/1.1 403")
    assert b"beta" not in stranger
    assert own.startswith(b"HTTP/1.1 200")
    assert b"beta" in own


@as_root
@pytest.mark.parametrize("way", ["table", "all processes", "each process"])
@pytest.mark.parametrize("user", [0, NOBODY])
def test_each_way_of_asking_the_system(monkeypatch, way, user):
    psutil = pytest.importorskip("psutil")

    def denied(kind):
        raise psutil.AccessDenied

    if way == "each process":
        monkeypatch.setattr(psutil, "net_connections", denied)
    ask = owner._by_table if way == "table" else owner._by_processes
    with socket.create_server(("127.0.0.1", 0)) as server, start(user, server.getsockname()[1]) as caller:
        line, client = server.accept()
        with line:
            assert ask(client, server.getsockname()) == (user == 0)
            caller.kill()
            caller.wait()
            assert not ask(client, server.getsockname())


@as_root
def test_an_owner_who_is_not_root(monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: NOBODY)
    for user in (NOBODY, NOBODY - 1):
        with socket.create_server(("127.0.0.1", 0)) as server, start(user, server.getsockname()[1]) as caller:
            line, client = server.accept()
            with line:
                assert owner.is_owners(client, server.getsockname()) == (user == NOBODY)
                caller.kill()
