import shutil
import threading
from contextlib import contextmanager

import pytest

from sirph.explorer.opening import opening
from sirph.explorer.server import Server, address, listen

QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


@contextmanager
def _serving(source, settings=None, **options):
    explorer = Server(opening(str(source), settings or {}), **options)
    with listen(0) as listening:
        url, thread = address(listening), threading.Thread(target=explorer.run, args=[[listening]])
        thread.start()
        try:
            yield url
        finally:
            explorer.should_exit = True
            thread.join()


@pytest.fixture(scope="session")
def serving():
    return _serving


@pytest.fixture(scope="session")
def sir_text():
    return "S -> I : beta*S*I/N\nI -> R : gamma*I\nbeta = 0.5\ngamma = 0.25\nS(0) = 990\nI(0) = 10\n"


@pytest.fixture(scope="session")
def marked_up_text():
    """Markup of every kind in its comment and its labels."""
    return (
        "# <img src=x onerror=alert(1)> & \\input{x} $\n"
        "groups: <script>alert(1)</script>, $x^{2$ \\end & 5%~_, =1+1, âge 中\n"
        "S -> 感染 : q*S*sum(感染)/1000\n感染 -> R : _γ*感染\n"
        "q = 0.2\n_γ = 0.25\nS(0) = 500\n感染(0) = 1\n"
    )


@pytest.fixture(scope="session")
def explorer(tmp_path_factory, sir_text):
    """Its address, and the model's folder."""
    folder = tmp_path_factory.mktemp("explored") / "models"
    folder.mkdir()
    (folder / "mine.sir").write_text(sir_text)
    with _serving(folder / "mine.sir") as url:
        yield url, folder


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        pytest.skip("there is no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=found, args=[*QUIET.split(), "--disable-sync"])
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """Fails the test on a script's error, a dialog, or a breach of the security policy."""
    opened, faults = browser.new_page(), []
    opened.set_default_timeout(60_000)
    opened.on("pageerror", faults.append)
    opened.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    opened.on("console", lambda message: faults.append(message.text) if "Security Policy" in message.text else None)
    yield opened
    opened.close()
    assert not faults
