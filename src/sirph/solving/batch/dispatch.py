"""A sweep's rows: all at once where the family's method holds, and the other sets apart, each right or marked."""

from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache

import numpy as np

from sirph.arrays import Array
from sirph.engine.problem import Batch
from sirph.engine.threads import core_count, run_chunks
from sirph.errors import SirphError
from sirph.model.model import Model
from sirph.model.settings import current
from sirph.solving.batch.columns import Columns
from sirph.solving.batch.family import Family
from sirph.solving.batch.method import SweepMethod, method_for
from sirph.solving.batch.rows import DOUBTFUL, REASONS, Codes, Rows
from sirph.solving.batch.single import single
from sirph.solving.per_run import taken
from sirph.solving.reasons import refuse_traps
from sirph.structure.network import Positions
from sirph.structure.scenario import prepare
from sirph.structure.validity import invalid_runs

_ONE_BY_ONE = 16
_WORTH_A_METHOD = 4
_MOST_BLOCKS = 16
_PROBES = 16
_NO_LAW = "has no law at these values"


class Dispatcher:
    """`shaping` are the names that decide the states themselves, as the k of an Erlang law does."""

    def __init__(
        self,
        model: Model,
        names: tuple[str, ...],
        peaks: bool,
        tolerance: float | None,
        in_fractions: bool | None,
        until: float | None,
    ) -> None:
        self.model, self.names, self.peaks, self.tolerance = model, names, peaks, tolerance
        self.shaping = shaping_names(model, names)
        with np.errstate(all="ignore"):
            self.family = Family(model, tuple(name for name in names if name not in self.shaping), in_fractions, until)
            self.columns, case = Columns(self.family).names(peaks), self.family.case
            if self.family.roles.infected and not (until or self.family.is_periodic):
                refuse_traps(case.linearised or case.initial, case.scenario)

    @cached_property
    def method(self) -> SweepMethod | None:
        with np.errstate(all="ignore"):
            return None if self.shaping else method_for(self.family, self.peaks, self.tolerance)

    @cached_property
    def unused(self) -> list[str]:
        """The names that nothing depends on, perhaps because what they define is itself swept."""
        problem = self.family.counts.system.problem
        roots = [*problem.slopes, *problem.starts, *(trigger.condition for trigger in problem.triggers)]
        roots += [value for trigger in problem.triggers for _, value in trigger.assignments]
        return [name for name in self.family.names if not any(name in root.names for root in roots)]

    @property
    def block(self) -> int:
        """Work is cut at multiples of this wherever it is done, so that it always gives the same bits."""
        return self.method.block if self.method else 2**10 if self.shaping else _ONE_BY_ONE

    def rows(self, batch: Batch, threads: int | None = 1, *, recentre: bool = True) -> Rows:
        count, method = len(batch[self.names[0]]), self.method
        rows, codes = Rows.empty(self.columns, count), dict[int, Codes | None]()

        def work(first: int, stop: int) -> None:
            for start in range(first, stop, self.block):
                part = slice(start, min(start + self.block, stop))
                if method:
                    codes[start] = method.fill(taken(batch, part), taken(rows.values, part))
                else:
                    codes[start] = np.full(part.stop - start, DOUBTFUL, np.int8)

        # Threads that first touch the same large page of memory would each clear it, so keep them far apart.
        blocks = min(_MOST_BLOCKS, count // (2 * self.block * (threads or core_count())))
        run_chunks(work, count, self.block * (max(1, blocks) if method and method.is_fused else 1), threads)
        for start, found in sorted(codes.items()):
            if found is not None:
                if len(failed := np.flatnonzero(found > 0)):
                    rows.mark(start + failed, np.array(REASONS, dtype=object)[found[failed]])
                with np.errstate(all="ignore"):
                    self._look_closer(rows, batch, start + np.flatnonzero(found == DOUBTFUL), recentre)
        return rows

    def _look_closer(self, rows: Rows, batch: Batch, chosen: Positions, recentre: bool) -> None:
        if self.shaping:
            for values, some in _alike(chosen, {name: batch[name][chosen] for name in self.shaping}):
                rows.put(some, self._with_values(values, taken(batch, some)))
            return
        chosen = self._drop_invalid(rows, batch, chosen, recentre) if len(chosen) else chosen
        # A rate or a share of exactly 0 or 1 makes another model, which may well have a method of its own.
        edges = {name: np.where(np.isin(own, (0, 1)), own, -1.0) for name, own in taken(batch, chosen).items()}
        for values, some in _alike(chosen, edges):
            values = {name: value for name, value in values.items() if value >= 0}
            if values and len(some) >= _WORTH_A_METHOD:
                rows.put(some, self._with_values(values, taken(batch, some)))
            else:
                for own, same in _alike(some, taken(batch, some)):
                    rows.put(same, self._with_values(own, taken(batch, same[:1])))

    def _drop_invalid(self, rows: Rows, batch: Batch, chosen: Positions, recentre: bool) -> Positions:
        faults, reasons = invalid_runs(self.family.counts, taken(batch, chosen))
        if faults.any():
            rows.fail(chosen[faults != 0], np.array(reasons, dtype=object)[faults[faults != 0]])
        if recentre:
            self._recentre(rows, batch, chosen[np.array([_NO_LAW in reason for reason in reasons])[faults]])
        chosen = chosen[faults == 0]
        if self.method and (negative := self.method.has_negative_rate(taken(batch, chosen), len(chosen))).any():
            rows.fail(chosen[negative], "a rate is negative")
            return chosen[~negative]
        return chosen

    def _recentre(self, rows: Rows, batch: Batch, left: Positions) -> None:
        """The phases of a dwell time hold for shapes near the model's own, so farther sets need other models."""
        random, misses = np.random.default_rng(0), 0
        while len(left) and misses < _PROBES:
            probe, before = random.choice(left), len(left)
            try:
                centred = self.model.set({name: float(column[probe]) for name, column in batch.items()})
                plan = self._like_this(centred, self.names)
            except SirphError as refusal:
                rows.mark(probe, refusal.cause)
            else:
                covered = invalid_runs(plan.family.counts, taken(batch, left))[0] == 0
                if covered.any():
                    rows.put(left[covered], plan.rows(taken(batch, left[covered]), recentre=False))
                left = left[~covered]
            misses = 0 if len(left) < before else misses + 1
            left = left[left != probe]

    def _like_this(self, model: Model, names: tuple[str, ...]) -> "Dispatcher":
        return plan_for(model, names, self.peaks, self.tolerance, self.family.in_fractions, self.family.until)

    def _with_values(self, values: Mapping[str, float], batch: Batch) -> Rows:
        """The rows of some sets that share these values, from the model that has them."""
        rest = {name: column for name, column in batch.items() if name not in values}
        try:
            plan = self._like_this(self.model.set(values), tuple(rest))
            found = plan.rows(rest) if rest else single(plan.family, self.peaks)
        except SirphError as refusal:
            return Rows({}, np.array([refusal.cause], dtype=object))
        except (ArithmeticError, IndexError, np.linalg.LinAlgError) as error:
            return Rows({}, np.array([f"the model cannot be analysed at these values: {error}"], dtype=object))
        lacking = [name for name in self.columns if name not in found.values and name != "Y_peak"]
        if lacking:
            what = (
                f"is {plan.family.kind}, and has no {lacking[0]}" if plan.family.roles.infected else "has no infection"
            )
            found.mark(found.reasons() == "", f"at these values the model {what}")
        return found


@lru_cache(maxsize=32)
def plan_for(
    model: Model,
    names: tuple[str, ...],
    peaks: bool,
    tolerance: float | None = None,
    in_fractions: bool | None = None,
    until: float | None = None,
) -> Dispatcher:
    return Dispatcher(model, names, peaks, tolerance, in_fractions, until)


def shaping_names(model: Model, names: tuple[str, ...]) -> list[str]:
    """The names that cannot be inputs. One that the model does not have is refused."""
    if _can_vary(model, names):
        return []
    for name in names:
        current(model, name)
    prepare(model)
    return [name for name in names if not _can_vary(model, (name,))]


def _can_vary(model: Model, names: tuple[str, ...]) -> bool:
    try:
        prepare(model, names)
    except SirphError:
        return False
    return True


def _alike(chosen: Positions, keys: Mapping[str, Array]) -> Iterator[tuple[dict[str, float], Positions]]:
    """The chosen sets in groups that have the same keys."""
    distinct, groups, sizes = np.unique(
        np.column_stack(list(keys.values())), return_inverse=True, return_counts=True, axis=0
    )
    members = np.split(chosen[np.argsort(groups.ravel(), kind="stable")], np.cumsum(sizes)[:-1])
    for values, some in zip(distinct.tolist(), members, strict=False):
        yield dict(zip(keys, values, strict=True)), some
