"""Users' files: read within a limit, decoded however they were saved, and written whole or not at all."""

import codecs
import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from sirph.errors import Place, SirphError, did_you_mean
from sirph.formats.code_pages import guess_code_page
from sirph.formats.ledger import LEDGER

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_STRAY = re.compile("[\\udc80-\\udcff]")
_ACCENTED = re.compile("[\\xa0-\\u017f\\u0391-\\u045f\\u2010-\\u2212]")
NOT_TEXT = (".parquet", ".nc", ".png", ".pdf", ".jpg", ".xlsx", ".xls", ".ods", ".docx", ".gz", ".zip", ".h5", ".rds")
_SAMPLE = 1 << 16
_STREAMS = {"/dev/stdout": 1, "/dev/fd/1": 1, "/dev/stderr": 2, "/dev/fd/2": 2}
_drafts: set[Path] = set()


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of an ordinary file of at most `limit` bytes."""
    place = Place(str(path))
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise SirphError("this is a folder", place, "Name a file in it.")
        if not stat.S_ISREG(mode):
            raise SirphError("this is a device or a pipe, not a file", place, "Save its content to a file first.")
        if ledger := LEDGER.get():
            ledger.read(path)
        if path.stat().st_size <= limit:
            return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise SirphError("there is no such file", place, _near_name(path)) from None
    except (OSError, ValueError) as error:
        raise SirphError(f"the file cannot be read: {_reason(error)}", place) from None
    raise SirphError(f"the file is larger than the limit of {limit / 1e6:.3g} MB", place)


def _near_name(path: Path) -> str:
    try:
        return did_you_mean(path.name, os.listdir(path.parent)[:5000])
    except OSError:
        return f"There is no folder {path.parent} to look in."


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()


def decode(data: bytes, name: str) -> str:
    """The text of a file, with every line ending as \\n."""
    text = _as_unicode(data, name)
    if text is None and not _CONTROL.search(data[:_SAMPLE].decode("latin-1").rstrip("\x1a")):
        text = data.decode(guess_code_page(data), errors="replace")
    if text is not None:
        text = text.rstrip("\x1a").replace("\ufeff", "")  # DOS ends files with Ctrl-Z; joined files hold several marks
    if text is None or "\0" in text or _CONTROL.search(text, 0, _SAMPLE):
        raise SirphError("this is binary data, not text", Place(name), "Unpack it, or save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _as_unicode(data: bytes, name: str) -> str | None:
    marked = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    try:
        return data.decode(marked or _unmarked_encoding(data[:4096]))
    except UnicodeDecodeError as error:
        if not marked:
            return _with_stray_bytes(data)
        line = data[: error.start].decode(marked, errors="replace").count("\n") + 1
        cause = f"the file is marked as {marked.upper()}, but is damaged or cut short here"
        raise SirphError(cause, Place(name, line), "Save it again as UTF-8 text.") from None


def _with_stray_bytes(data: bytes) -> str | None:
    """UTF-8 into which a few Western characters were pasted as single bytes."""
    text = data.decode("utf-8", errors="surrogateescape")
    if len(_STRAY.findall(text, 0, _SAMPLE)) > len(_ACCENTED.findall(text, 0, _SAMPLE)) or not _ACCENTED.search(text):
        return None
    return _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace"), text)


def _unmarked_encoding(head: bytes) -> str:
    """Digits, spaces and line ends leave zero bytes at places that tell the wide encodings apart."""
    zeros = [head[offset::4].count(0) for offset in range(4)]
    units = len(head) // 4
    if not any(zeros):
        return "utf-8"
    if units in (zeros[0], zeros[3]) and min(zeros[1:3]) > units / 4:
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) < units / 4:
        return "utf-8"
    return "utf-16-le" if odd > even else "utf-16-be"


@contextmanager
def whole_file(path: Path, *, is_result: bool = False) -> Iterator[Path]:
    """A file to write, which takes the place of `path` only if the block succeeds.

    With `is_result` it holds no model, and so may not replace the one that a command reads.
    """
    with _refusing_faults(path), _through_stream(path) if is_stream(path) else _by_renaming(path, is_result) as draft:
        yield draft


@contextmanager
def _refusing_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise SirphError(f"the file cannot be written: {_reason(error)}", Place(str(path))) from None


def is_stream(path: Path) -> bool:
    return path.as_posix() in _STREAMS or (os.path.exists(path) and not path.is_file() and not path.is_dir())


def check_writable(path: Path) -> None:
    target, place = Path(os.path.realpath(path)), Place(str(path))
    with _refusing_faults(path):
        if target.is_dir():
            raise SirphError("this is a folder", place, "Name a file to write in it.")
        if not target.parent.is_dir():
            raise SirphError(f"there is no folder {target.parent}", place, "Create it, or write elsewhere.")
        if target.exists():
            try:
                target.open("r+b").close()
            except PermissionError:
                cause = "the file is read-only, or open in another program"
                raise SirphError(cause, place, "Close it, or write to another name.") from None
        tempfile.TemporaryFile(dir=target.parent).close()


def discard_drafts() -> None:
    """For a process that is about to be ended."""
    for draft in tuple(_drafts):
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _by_renaming(path: Path, is_result: bool) -> Iterator[Path]:
    """The draft appears only when it is written to, and under a name that shows what it is."""
    if ledger := LEDGER.get():
        ledger.write(path, is_result=is_result)
    check_writable(path)
    target = Path(os.path.realpath(path))  # a link stays a link
    _drafts.add(draft := target.with_name(f"{target.stem[:40]}.unfinished-{os.urandom(4).hex()}{path.suffix[:20]}"))
    try:
        yield draft
        draft.touch()
        with suppress(OSError):  # some file systems keep no permissions
            shutil.copymode(target, draft)
        try:
            draft.replace(target)
        except OSError as error:
            fault = _kept_beside(draft, target, Place(str(path)), error)
            if ledger is None:
                raise fault from None
            ledger.faults.append(fault)
    finally:
        draft.unlink(missing_ok=True)
        _drafts.discard(draft)


def _kept_beside(draft: Path, target: Path, place: Place, error: OSError) -> SirphError:
    """Finished work is not thrown away because its place has since been locked."""
    names = (target.with_stem(f"{target.stem[:200]}-{number}") for number in count(1))
    kept = draft.rename(next(name for name in names if not os.path.lexists(name)))
    return SirphError(f"the file cannot be replaced: {_reason(error)}", place, f"The result is saved as {kept}.")


@contextmanager
def _through_stream(path: Path) -> Iterator[Path]:
    """A device or a pipe cannot be replaced, so the finished content is copied into it."""
    descriptor = _STREAMS.get(path.as_posix())
    with tempfile.TemporaryDirectory() as folder, open(os.dup(descriptor) if descriptor else path, "wb") as sink:
        draft = Path(folder, f"draft{path.suffix}")
        draft.touch()
        yield draft
        sys.stdout.flush()
        with draft.open("rb") as source:
            shutil.copyfileobj(source, sink)
