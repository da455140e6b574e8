"""The one line that says how a table was read."""

import math

import numpy as np

from sirph.formats.tables.clock import Clock
from sirph.formats.tables.dates import ORDERS
from sirph.formats.tables.header import Table
from sirph.formats.tables.line_list import LineList
from sirph.formats.tables.numbers import NumberReader
from sirph.formats.tables.reports import Reports
from sirph.formats.tables.text import SEPARATORS
from sirph.formats.tables.timeline import (
    Vector,
    Window,
    as_text,
    within,
)


def how_read(
    table: Table,
    time_name: str,
    remarks: list[str],
    filters: dict[str, str],
    numbers: NumberReader,
    clock: Clock,
    reports: dict[str, Reports],
    origin: float,
) -> str:
    times = np.unique(np.concatenate([each.times for each in reports.values()]))
    form = [
        SEPARATORS.get(table.grid.separator),
        numbers.saw_decimal_comma and "decimal commas",
        "no header" if table.header is None else table.header.line > 1 and f"header on line {table.header.line}",
        *(f"{name}={value}" for name, value in filters.items()),
    ]
    source = "the header" if table.time_columns else time_name if table.header else f"column {time_name}"
    parts = [
        ", ".join(part for part in form if part),
        *remarks,
        f"time from {source} ({clock.description})",
        f"{len(times)} row{'s' * (len(times) > 1)}, {as_text(times[0], clock)} to {as_text(times[-1], clock)}",
        f"t counts {'days ' if clock.unit else ''}from {as_text(origin, clock)}" if origin else "",
        *(f"{name}: {', '.join(each.remarks)}" for name, each in reports.items() if each.remarks),
    ]
    line = f"{table.grid.place()}: {'; '.join(filter(None, parts))}"
    return "".join(sign if sign.isprintable() else " " for sign in line)


def line_list_remarks(cases: LineList, period: str, times: Vector, window: Window) -> list[str]:
    order = ORDERS.get(cases.clock.convention) if period == "week" else None
    remarks = [f"a line list{f' ({order})' * bool(order)}, counted by {period}"]
    if cases.untimed:
        remarks.append(f"{cases.untimed:,} row{'s' * (cases.untimed > 1)} left out, having no time")
    if (within(times, window) & (times > cases.last)).any():
        sequel = "so the last week may be incomplete (see --to)" if window[1] == math.inf else "and zeros follow it"
        remarks.append(f"the last case is at {as_text(cases.last, cases.clock)}, {sequel}")
    return remarks
