import json
import multiprocessing
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

import sirph
from sirph.cli.main import run
from sirph.explorer.app import MAX_REQUEST
from sirph.explorer.folder import Folder
from sirph.explorer.jobs import Question
from sirph.explorer.opening import opening
from sirph.explorer.server import listen
from sirph.explorer.sliders import sliders
from sirph.explorer.worker import reply

httpx = pytest.importorskip("httpx")
GROUPED = 'groups: a, b\nS -> I : q*S*I\nI -> R : I\nq = file("{}")\nS(0) = 1\n'
TABLE = "group,q\na,2\nb,3\n"


@pytest.fixture(scope="module")
def client():
    with httpx.Client(trust_env=False, timeout=120) as made:
        yield made


@pytest.fixture
def ask(client, explorer):
    def post(job, text, values=None, url=explorer[0], **headers):
        question = {"name": "mine.sir", "text": text, "edition": "1", "values": values or {}}
        return client.post(f"{url}ask/{job}", json=question, headers={"Origin": url.rstrip("/"), **headers})

    return post


def answer(job, text, values=None, folder=None):
    return json.loads(reply(job, Question("mine.sir", text, "1", values or {}, folder or Folder()))[1])


def test_a_slider_changes_the_answer(ask, sir_text):
    assert "<b>2</b>" in ask("numbers", sir_text).json()["answers"]
    assert "<b>3</b>" in ask("numbers", sir_text, {"beta": 0.75}).json()["answers"]


def test_only_loopback_names_and_the_own_page_are_answered(client, explorer, ask, sir_text):
    url, _ = explorer
    assert url.startswith("http://127.0.0.1:")
    assert client.get(url + "start", headers={"Host": "localhost:9000"}).status_code == 200
    for host in ("other.example", "localhost.other.example", "127.0.0.1.other.example:80"):
        assert client.get(url + "start", headers={"Host": host}).status_code == 403
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        assert ask("numbers", sir_text, Origin=origin).status_code == 403
        assert client.get(url + "start", headers={"Origin": origin}).status_code == 403
    assert client.post(url + "ask/numbers", json={}).status_code == 403
    policy = client.get(url).headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


def test_bad_requests(client, explorer, ask, sir_text):
    url, _ = explorer
    post = {"url": url + "ask/numbers", "headers": {"Origin": url.rstrip("/")}}
    for body in (b"", b"[" * 100_000, b"\xff", b'{"name": "a", "text": "", "edition": "", "values": {"b": NaN}}'):
        assert client.post(content=body, **post).status_code == 400
    assert client.post(content=iter([b" " * (MAX_REQUEST + 1)]), **post).status_code == 413
    assert ask("numbers", sir_text, {"beta": "0.5*gamma"}).status_code == 400
    assert ask("other", sir_text).status_code == 404
    assert client.get(url + "mine.sir").status_code == 404
    assert ask("numbers", sir_text, {"betta": 1}).json()["error"].endswith("Did you mean beta?")


def test_work_past_the_time_limit_is_stopped(serving, ask):
    before = set(multiprocessing.active_children())
    with serving("sir", seconds=0.05) as url:
        assert ask("other", "", url=url).status_code == 404
        workers = set(multiprocessing.active_children()) - before
        refused = ask("report", str(sirph.load("sidarthe")), url=url)
        assert refused.status_code == 503
        assert "was stopped" in refused.json()["error"]
        assert sorted(worker.is_alive() for worker in workers) == [False, True]
        assert len(set(multiprocessing.active_children()) - before) == 2
    assert set(multiprocessing.active_children()) == before


def test_the_server_ends_quietly_in_the_middle_of_a_job(serving, ask, sir_text):
    with ThreadPoolExecutor(1) as pool:
        with serving("sir") as url:
            waiting = pool.submit(ask, "report", str(sirph.load("sidarthe_italy")), url=url)
            assert ask("sliders", sir_text, url=url).status_code == 200
        assert waiting.result().json()["error"] == "The explorer has ended."


def test_tables_are_read_only_in_the_models_folder(explorer, ask):
    _, folder = explorer
    (folder / "data").mkdir()
    for path in (folder / "data" / "q.csv", folder.parent / "outside.csv", folder / ".hidden.csv"):
        path.write_text(TABLE)
    (folder / "link.csv").symlink_to(folder.parent / "outside.csv")
    (folder / "up").symlink_to(folder.parent)
    assert "<b>3</b>" in ask("numbers", GROUPED.format("data/q.csv")).json()["answers"]
    outside = ["../outside.csv", folder.parent / "outside.csv", "link.csv", "up/outside.csv", "../absent.csv"]
    for path in [*outside, ".hidden.csv"]:
        refusal = ask("numbers", GROUPED.format(path)).json()
        assert "outside the model's folder" in refusal["error"]
        assert refusal["line"] == 4


def test_the_opened_file_keeps_the_tables_that_it_names(tmp_path):
    (tmp_path / "models").mkdir()
    for name in ("q.csv", "other.csv"):
        (tmp_path / name).write_text(TABLE)
    (tmp_path / "models" / "m.sir").write_text(GROUPED.format("../q.csv"))
    opened = opening(str(tmp_path / "models" / "m.sir"), {})
    assert "<b>3</b>" in answer("numbers", opened.text, folder=opened.folder)["answers"]
    assert "outside" in answer("numbers", GROUPED.format("../other.csv"), folder=opened.folder)["error"]
    assert "no folder" in answer("numbers", GROUPED.format("q.csv"), folder=opening("sir", {}).folder)["error"]


def test_settings_move_sliders_or_else_change_the_text():
    moved, changed = opening("sir", {"gamma": "1/5"}), opening("sir", {"beta": "3*gamma"})
    assert (moved.values, moved.text) == ({"gamma": 0.2}, opening("sir", {}).text)
    assert not changed.values
    assert "beta = 3*gamma" in changed.text


def test_which_numbers_get_sliders():
    text = (
        "groups: a, b\nS -> E : c*q*S*I/N\nE -> I after erlang(mean=4, k=3)\nI -> p*R + (1-p)*D : g*I\n"
        "c = 1 until 30 then 0.5\ng = [0.2, 0.1]\np = 0.9\nh = 2*g\nS(0) = 1000\nI(0) = 0\n"
    )
    found = {slider.name: slider for slider in sliders(sirph.parse(text))}
    assert list(found) == ["q", "g[a]", "g[b]", "p", "c.1", "c.2", "E.mean", "E.k", "S(0)", "I(0)"]
    assert (found["q"].value, found["p"].high, found["E.k"].step, found["I(0)"].step) == (None, 1, 1, 1)
    assert all(s.low <= (s.value or 0) <= s.high for s in found.values())


@pytest.mark.parametrize(
    ("name", "values"),
    [("sidarthe_italy", {"α.1": 0.5, "α.3": 0.2}), ("seir_ages", {"f[elderly]": 0.1, "E.k": 2.0}), ("sirs", {})],
)
def test_a_sliders_answer_is_that_of_analyze(name, values):
    model = sirph.load(name)
    laws, quick = sirph.analyze(model.set(values)), answer("numbers", str(model), values)
    assert f"<b>{laws.R0.value:.4g}</b>" in quick["answers"]
    ends = laws.final or laws.equilibria[-1].state
    assert sum(curve["limit"] for curve in quick["chart"]["curves"][-1:]) == pytest.approx(
        sum(value for label, value in ends.items() if label.partition("[")[0] == model.compartments[-1])
    )


def test_the_slowest_laws_come_when_the_slider_rests():
    text = str(sirph.load("seirs"))
    assert "Critical gamma_s" not in str(answer("numbers", text))
    assert "<dt>Critical gamma_s</dt><dd>0.3467</dd>" in answer("page", text)["tables"]
    assert "backward" in answer("numbers", str(sirph.load("backward")))["tables"]


def test_downloads(sir_text, marked_up_text):
    assert answer("model", sir_text)["file"] == sir_text
    assert sirph.analyze(sirph.parse(answer("model", sir_text, {"beta": 1.0})["file"])).R0.value == pytest.approx(4)
    assert answer("curves", sir_text)["file"].splitlines()[:2] == ["t,S,I,R", "0.0,990.0,10.0,0.0"]
    assert "S[=1+1]" in answer("curves", marked_up_text)["file"]
    assert "have no value" in answer("curves", "S -> I : b*S*I\nI -> R : g*I")["error"]


def test_the_command_refuses_a_taken_port_and_a_bad_model(capsys):
    with listen(0) as taken:
        assert taken.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        assert run(["explore", "sir", "--port", str(taken.getsockname()[1])]) == 2
    assert "is taken" in capsys.readouterr().err
    assert run(["explore", "sirr"]) == 2
