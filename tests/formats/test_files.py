import os
import subprocess
import sys
from pathlib import Path

import pytest

from sirph.errors import SirphError
from sirph.formats.files import decode, read_bytes, whole_file

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and modes")


def test_reading_refuses_what_is_no_file_within_the_limit(tmp_path):
    (tmp_path / "cases.csv").write_bytes(b"12345")
    assert read_bytes(tmp_path / "cases.csv", 5) == b"12345"
    for name, words in [("cases.csv", "limit"), ("case.csv", "mean cases.csv"), (".", "folder"), ("a/b", "no folder")]:
        with pytest.raises(SirphError, match=words):
            read_bytes(tmp_path / name, 4)


@posix
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(SirphError, match="pipe"):
        read_bytes(tmp_path / "pipe", 10)


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_with_or_without_a_mark(encoding, mark):
    assert decode(f"{mark}β = 0.3\r\nДень 日\rx\n".encode(encoding), "f") == "β = 0.3\nДень 日\nx\n"


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1252", "Tag;Fälle\n1;2"),
        ("cp1252", "année,décès à domicile"),
        ("cp1252", "de 0 à 4 ans"),
        ("cp1252", "S -> I : b × S · I  # “rate” – 5 µm, 3 €"),
        ("cp1252", "Größe;Österreich;São Paulo;Île;año;Þórður;AÇÃO"),
        ("cp1252", "S’ = -b*S"),
        ("mac_roman", "Tag;Fälle\n1;2"),
        ("mac_roman", "année,décès"),
        ("cp850", "Tag;Fälle;Größe"),
        ("cp1250", "dzień;zakażeń;Łódź;małopolskie"),
        ("cp1253", "S -> I : β*S*I\nI -> R : γ*I\nβ = 0.3"),
        ("cp1253", "S -> I : β1*S*I\nI -> R : γ_a*I\n-> S : μ*N # births, like α"),
        ("cp1253", "ημέρα;κρούσματα;θάνατοι"),
        ("cp1251", "день;случаи"),
        ("cp1251", "S -> I : бета*S*I  # заражение"),
        ("cp1251", "Дата;Заболевшие;Умершие"),
        ("koi8_r", "дата;число новых случаев заболевания;умершие за сутки"),
        ("cp932", "日付,新規陽性者数,死亡者数,入院治療を要する者\n"),
    ],
)
def test_code_pages(encoding, text):
    assert decode(text.encode(encoding), "f") == text


def test_a_stray_byte_leaves_the_rest_of_utf8_alone():
    assert decode("Fälle,Zürich,".encode() + b"Gen\xe8ve", "f") == "Fälle,Zürich,Genève"


@pytest.mark.parametrize("data", [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", bytes(range(256)), bytes(64), b"\xff\xfea\0b"])
def test_binary_and_damaged_data_are_refused(data):
    with pytest.raises(SirphError, match=r"binary|damaged"):
        decode(data, "f")


def test_a_file_is_written_whole_or_not_at_all(tmp_path):
    target = tmp_path / "out.csv"
    with whole_file(target) as draft:
        assert draft.suffix == ".csv"
        draft.write_text("old")
        assert not target.exists()
    with pytest.raises(KeyboardInterrupt), whole_file(target) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["none/out.csv", ".", "x" * 300])
def test_an_impossible_target_is_refused_before_the_work(tmp_path, name):
    with pytest.raises(SirphError), whole_file(tmp_path / name):
        pytest.fail("the block ran")


@posix
def test_links_and_permissions_survive(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.touch()
    real.chmod(0o640)
    link.symlink_to(real)
    with whole_file(link) as draft:
        draft.write_text("new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o640)


@posix
def test_standard_output_is_appended_to(tmp_path):
    script = (
        "from sirph.formats.files import *\nprint('a')\nwith whole_file(Path('/dev/stdout')) as f: f.write_text('b')"
    )
    with Path(tmp_path, "log").open("w") as log:
        subprocess.run([sys.executable, "-c", script], stdout=log, check=True)
    assert (tmp_path / "log").read_text() == "a\nb"
