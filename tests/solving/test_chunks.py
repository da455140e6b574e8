import socket

import pytest

from sirph import SirphError, parse
from sirph.cli import progress
from sirph.solving.chunks import check_means, in_chunks, spans
from sirph.studies.simulate import trajectories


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


def test_a_terminal_is_told_of_work_whose_length_is_unknown(monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    with progress.progress_bar("Simulating", meanwhile="preparing") as bar:
        assert not bar._timer.is_alive()
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    with progress.progress_bar("Simulating", meanwhile="preparing") as bar:
        bar._timer.join()
        [task] = bar._live.tasks
        assert (task.total, task.fields["note"]) == (None, "preparing")
        bar(0.25)
        assert (task.percentage, task.fields["note"]) == (25, "25%")


def test_a_long_simulation_tells_how_far_it_is(monkeypatch):
    model, shares = parse("S -> I : 0.3*S*I\nI -> R : 0.1*I\nS(0) = 1\nI(0) = 1e-9"), []
    whole = trajectories(model, range(300), progress=shares.append)
    assert not shares
    monkeypatch.setattr("sirph.engine.job._WORK_BETWEEN_PAUSES", 1000)
    paused = trajectories(model, range(300), progress=shares.append)
    assert len(shares) > 3 and shares == sorted(shares) and 0 <= shares[0] < 0.3 < 0.7 < shares[-1] <= 1
    assert (paused.columns["I"] == whole.columns["I"]).all()
