"""How long the explorer takes to answer a slider, against its budget of 50 ms.

Each answer is timed at a client on loopback, so it includes HTTP and the way to the worker and back.
"""

import json
import statistics
import threading
import time
from http.client import HTTPConnection

from measure import Row, table

from sirph.explorer.opening import opening
from sirph.explorer.server import Server, listen
from sirph.studies.load import catalog

BUDGET = 0.05
_MOVES = 9


class Page:
    """Asks as the explorer's page does."""

    def __init__(self, port: int) -> None:
        self._connection = HTTPConnection("127.0.0.1", port, timeout=60)
        self._headers = {"Origin": f"http://127.0.0.1:{port}"}

    def ask(self, job: str, text: str, values: dict[str, float]) -> tuple[float, dict]:
        body = json.dumps({"name": "model", "text": text, "edition": "1", "values": values}).encode()
        start = time.perf_counter()
        self._connection.request("POST", f"/ask/{job}", body, self._headers)
        response = self._connection.getresponse()
        answer, seconds = response.read(), time.perf_counter() - start
        if response.status != 200:
            raise RuntimeError(answer.decode())
        return seconds, json.loads(answer)


def row(page: Page, name: str, text: str) -> Row:
    """The first three sliders that are not at 0 each move to new values. The slowest slider's median counts."""
    sliders = [slider for slider in page.ask("sliders", text, {})[1]["sliders"] if slider["value"]]
    medians, first = [], 0.0
    for slider in sliders[:3]:
        moves = [{slider["name"]: slider["value"] * (1 - 0.02 * (k + 1))} for k in range(_MOVES + 1)]
        cold, *warm = (page.ask("numbers", text, values)[0] for values in moves)
        medians.append(statistics.median(warm))
        first = max(first, cold)
    note = f"the first answer, which compiles, {1000 * first:.0f} ms"
    return Row(f"A slider's answer, {name}", "the budget", max(medians), BUDGET, aim=1, note=note)


def run() -> list[Row]:
    explorer = Server(opening("sir", {}))
    with listen(0) as listening:
        thread = threading.Thread(target=explorer.run, args=[[listening]])
        thread.start()
        try:
            page = Page(listening.getsockname()[1])
            page.ask("sliders", catalog()["sir"], {})
            return [row(page, name, text) for name, text in catalog().items()]
        finally:
            explorer.should_exit = True
            thread.join()


if __name__ == "__main__":
    print(table(run()))
