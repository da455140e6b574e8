import socket

import pytest

from sirph import SirphError
from sirph.cli import progress
from sirph.solving.chunks import check_means, in_chunks, spans


def test_chunks_come_in_order_and_are_taken_lazily():
    taken, shares = [], []
    results = in_chunks(sum, (taken.append(span) or span for span in spans(10, 4)), 3, progress=shares.append)
    assert (next(results), len(taken)) == (6, 1)
    assert list(results) == [22, 17]
    assert shares == [1 / 3, 2 / 3, 1]


def test_a_worker_that_leaves_changes_nothing(client):
    chunks = spans(100, 5)
    results = in_chunks(sum, chunks, len(chunks), client=client)
    first = next(results)
    client.sync(next(iter(client.cluster.workers.values())).close)
    assert [first, *results] == list(map(sum, chunks))


def test_a_client_must_be_one():
    pytest.importorskip("distributed")
    with pytest.raises(SirphError, match="Client"):
        check_means(None, "tcp://127.0.0.1:8786")


def test_an_address_with_no_scheduler_is_refused(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(progress, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{unanswered.getsockname()[1]}", "nonsense://", " "):
            with pytest.raises(SirphError, match="address"), progress.cluster_client(address):
                pass


def test_only_long_work_shows_progress(monkeypatch, capsys):
    with progress.progress_bar("Sampling") as report:
        report(0.5)
    assert not capsys.readouterr().err
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    with progress.progress_bar("Sampling") as report:
        report(0.5)
    assert capsys.readouterr().err.startswith("Sampling: 50%")
