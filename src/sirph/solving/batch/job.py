"""A design's parameter sets solved chunk by chunk, here or on a cluster."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.engine.threads import core_count
from sirph.errors import SirphError, listing, warn
from sirph.lazy import xarray
from sirph.model.model import Model
from sirph.solving.batch.columns import Columns
from sirph.solving.batch.designs import SCENARIO, Design, Sets
from sirph.solving.batch.dispatch import plan_for
from sirph.solving.batch.notes import method_name, notes
from sirph.solving.batch.rows import Rows
from sirph.solving.chunks import Progress, check_means, in_chunks, spans
from sirph.solving.datasets import dataset
from sirph.solving.options import check_result_size
from sirph.solving.per_run import taken
from sirph.structure.scenario import prepare
from sirph.structure.validity import check_values

_MOST_VALUES_AT_ONCE = 2**22
_MOST_REASONS = 3


class Sweep:
    """Everything is checked here, before any work."""

    def __init__(
        self, model: Model, design: Design, peaks: Any, threads: int | None, client: Any = None, until: Any = None
    ) -> None:
        check_means(threads, client)
        if not isinstance(peaks, bool | np.bool_):
            raise SirphError(f"peaks is {repr(peaks)[:60]}", mend="Give True or False.")
        self.design, self._threads, self._client, self._failures = design, threads, client, Counter[str]()
        model = with_values(model, design)
        self.plan = plan_for(model, design.names, bool(peaks), until=checked_until(model, until))
        check_values(self.plan.family.counts)
        if peaks and not self.plan.family.roles.infected:
            raise SirphError(f"{model.name} has no infection, and so no peaks", mend="Use simulate for its curves.")
        if unused := self.plan.unused:
            warn(f"nothing in the model depends on {listing(unused)}")

    def named(self, runs: range) -> dict[str, Any]:
        """The column of the sets' names, if they have any."""
        return {} if self.design.labels is None else {SCENARIO: self.design.labels[runs.start : runs.stop]}

    def labelled(self, sets: Sets) -> dict[str, Array]:
        """A parameter that is named like a result, as R0 may be, is told from it."""
        taken = {*self.plan.columns, "run", "failure", *self.named(range(0))}
        return {f"{name}_given" if name in taken else name: column for name, column in sets.items()}

    @cached_property
    def about(self) -> dict[str, str]:
        varied = self.labelled(dict.fromkeys(self.design.names, np.empty(0)))
        found = {"kind": self.plan.family.kind, "method": method_name(self.plan), "design": self.design.kind}
        lists = {"notes": notes(self.plan), "varied": varied, "headline": Columns(self.plan.family).headline()}
        return found | {name: "\n".join(lines) for name, lines in lists.items()}

    def dataset(self, sets: Sets, rows: Rows) -> "xarray.Dataset":
        given = self.named(range(len(rows))) | self.labelled(sets) | {"failure": rows.reasons()}
        by_run = {name: ("run", column) for name, column in given.items()}
        return dataset("sweep", self.plan.model.name, ["run"], rows.values, by_run, **self.about)

    def whole(self) -> tuple[Sets, Rows]:
        count = self.design.count
        mend = "Use the command sirph sweep, which writes to a file as it goes."
        check_result_size(count * (len(self.plan.columns) + len(self.design.names)), mend)
        if self._client is None:
            [sets] = self.design.chunks(count)
            return sets, self._counted(self.plan.rows(sets, self._threads))
        sets, rows = {name: np.empty(count) for name in self.design.names}, Rows.empty(self.plan.columns, count)
        for runs, some, found in self.chunks():
            rows.put(slice(runs.start, runs.stop), found)
            for name, column in some.items():
                sets[name][runs.start : runs.stop] = column
        return sets, rows

    def chunks(self, progress: Progress | None = None) -> Iterator[tuple[range, Sets, Rows]]:
        """The sets in order with their rows, cut at the same places wherever the work is done."""
        plan, count = self.plan, self.design.count
        room = _MOST_VALUES_AT_ONCE // (plan.block * (len(plan.columns) + len(plan.names)))
        size = plan.block * (1 if self._client else max(1, min(room, self._threads or core_count())))
        work = partial(
            _rows, plan.model, plan.names, plan.peaks, plan.family.until, 1 if self._client else self._threads
        )
        firsts = range(0, count, size)
        results = in_chunks(work, self.design.chunks(size), len(firsts), client=self._client, progress=progress)
        for first, (sets, rows) in zip(firsts, results, strict=True):
            for some in spans(len(rows), plan.block):
                part = slice(some.start, some.stop)
                yield range(first + some.start, first + some.stop), taken(sets, part), self._counted(rows[part])

    def _counted(self, rows: Rows) -> Rows:
        if rows.failures is not None:
            self._failures.update(rows.failures[rows.failures != ""].tolist())
        return rows

    def warn_of_failures(self) -> None:
        if failed := self._failures.total():
            common = [f"{count:,} because {reason}" for reason, count in self._failures.most_common(_MOST_REASONS)]
            more = "; and others" * (len(self._failures) > _MOST_REASONS)
            warn(f"{failed:,} of {self.design.count:,} sets are marked in failure: {'; '.join(common)}{more}")


def _rows(
    model: Model, names: tuple[str, ...], peaks: bool, until: float | None, threads: int | None, sets: Sets
) -> tuple[Sets, Rows]:
    """A worker makes its own plan, and so compiles for its own processor."""
    return sets, plan_for(model, names, peaks, until=until).rows(sets, threads)


def checked_until(model: Model, until: Any) -> float | None:
    """From a number or a date."""
    time = None if until is None else model.calendar.read(until, "until")
    if time is not None and not 0 < time < np.inf:
        raise SirphError(f"until is {model.calendar.moment(time)}", mend="Give a finite time after the start.")
    return time


def with_values(model: Model, design: Design) -> Model:
    """The model with a value for each swept name that has none."""
    if not isinstance(model, Model):
        prepare(model)
    lacking = [name for name in design.names if name not in model.defined and name in model.used]
    return model.set({name: design.typical(name) for name in lacking}) if lacking else model
