"""What all benchmarks share. Each module has `run() -> list[Row]`, and prints its rows when run as a script."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial


@dataclass(frozen=True)
class Row:
    """`ours` and `theirs` are costs in `unit`, so the ratio is how many times better sirph does.

    `aim` is the least ratio that counts as a hit; a row without one only informs.
    """

    task: str
    peer: str
    ours: float
    theirs: float
    aim: float | None = None
    unit: str = "s"
    note: str = ""

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours

    @property
    def verdict(self) -> str:
        if math.isnan(self.ratio):
            return "not measured"
        return "" if self.aim is None else "hit" if self.ratio >= self.aim else "MISS"


def not_measured(task: str, peer: str, why: str) -> Row:
    return Row(task, peer, math.nan, math.nan, note=why)


def best_of(
    work: Callable[[], object],
    *,
    repeats: int = 5,
    seconds: float = 0.3,
    clock: Callable[[], float] = time.perf_counter,
) -> float:
    """The least time of a call, after one to warm up: at least `repeats` calls, and more to fill `seconds`."""
    work()
    times: list[float] = []
    deadline = time.perf_counter() + seconds
    while len(times) < repeats or time.perf_counter() < deadline:
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


best_on_one_core = partial(best_of, clock=time.thread_time)
"""By the processor's time, which other programs hardly disturb. For work that stays in this thread."""


def amount(value: float, unit: str) -> str:
    if math.isnan(value):
        return ""
    scales = {"s": {"s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}, "B": {"GB": 1e9, "MB": 1e6, "kB": 1e3, "B": 1}}
    name, scale = next(((n, s) for n, s in scales.get(unit, {}).items() if value >= s), (unit, 1))
    return f"{_figure(value / scale)} {name}".strip()


def _figure(value: float) -> str:
    return "" if math.isnan(value) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def table(rows: Iterable[Row]) -> str:
    """In Markdown."""
    lines = [["Task", "Against", "sirph", "Other", "Ratio", "Aim", "", "Note"], ["---"] * 8]
    for row in rows:
        costs = amount(row.ours, row.unit), amount(row.theirs, row.unit)
        aim = "" if row.aim is None else _figure(row.aim)
        lines.append([row.task, row.peer, *costs, _figure(row.ratio), aim, row.verdict, row.note])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
