"""A batch of runs, each to the end of its epidemic: the peaks, and the ends that no formula gives.

No trajectory is stored. Every verb that needs an end or a peak by simulation gets it here, so that they agree.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import TIME, ZERO, Expr, add_up, build, spread, symbol, total
from sirph.arrays import Array
from sirph.engine.integrate import survey
from sirph.engine.problem import Batch, Inputs, Problem
from sirph.solving.case import Case
from sirph.solving.per_run import is_restless, last_changes, slowest_rates, starts, taken
from sirph.solving.seeding import INFECTIONS, SEED
from sirph.structure.flat import Mask
from sirph.theory.equilibria.totals import essential_states

OVER = 1e-11
"""An epidemic is over once the infected are this share of all its cases."""
SURE_TO_END = 1e9
"""Within so many of the slowest stays, even an epidemic at the threshold ends."""
_OVER, _LAST = symbol("over#"), symbol("last#")
_IS_PAST = build("gt", TIME, _LAST)
_MOST_HORIZONS, _MOST_IF_LASTING, _MOST_IF_WAVES = 13, 7, 3


@dataclass(frozen=True)
class Course:
    """Over (run, …), or one row of that. What had not settled by `until` is NaN.

    A time is NaN where its peak is only approached. The first of the `tallies` is the infections.
    """

    states: Array
    tallies: Array
    peaks: Array
    times: Array
    until: Array
    ended: Mask
    status: NDArray[np.int8]

    @property
    def infections(self) -> Array:
        return self.tallies[..., 0]

    @property
    def final(self) -> Array:
        """The states of the epidemics that ended."""
        return np.where(self.ended[..., None], self.states, np.nan)

    def __getitem__(self, chosen: Any) -> "Course":
        return Course(*(part[chosen] for part in vars(self).values()))

    def __setitem__(self, chosen: Any, other: "Course") -> None:
        for part, new in zip(vars(self).values(), vars(other).values(), strict=True):
            part[chosen] = new


@dataclass(frozen=True, eq=False)
class Runner:
    """`problem` has the states of the case, and tallies `INFECTIONS` first. A run finds the peak of each `watched`.

    `inputs` are those that the case lacks. An empty batch is one run with the case's own values,
    whose stable endemic states may be given as `attractors`. The last values of `reported` follow the tallies.
    """

    case: Case
    problem: Problem
    watched: tuple[Expr, ...]
    inputs: Inputs
    tolerance: float | None = None
    attractors: Sequence[Array] = ()
    reported: tuple[Expr, ...] = ()

    def run(self, batch: Batch, until: Any, last: Any = 0.0, over: float = 0.0) -> Course:
        """To the times `until`. With `over`, a run ends sooner: after `last`, once the infected are that few and fall.

        That is safe in the matrix form alone, where they then fall for ever. If it is infinite, `last` alone decides.
        """
        count, system = len(next(iter(batch.values()), [0])), self.case.scenario.system
        infected = tuple(system.states[name].symbol for name in system.states_of(self.case.scenario.roles.passing))
        stop = None if not over else _IS_PAST if over == np.inf else _is_over(self.problem, infected)
        finals = (*self.problem.states, *(name for name, _ in self.problem.tallies), *self.reported, *self.watched)
        inputs = {**self.case.scenario.inputs, SEED.name: 0.0, **self.inputs, _OVER.name: over}
        inputs |= {name: 0.0 for name in batch if name not in inputs} | {_LAST.name: float(np.max(last))}
        batch, until = {**batch, _LAST.name: last} if batch and np.ndim(last) else batch, np.broadcast_to(until, count)
        rows, tallied = (
            None,
            sum(math.prod(x.shape) for x in finals[len(system.states) : len(finals) - len(self.watched)]),
        )
        for horizon in np.unique(until):
            some, options = until == horizon, {"stop": stop, "tolerance": self.tolerance, "threads": 1}
            part = taken(batch, some) or None
            run = survey(self.problem, inputs, until=horizon, finals=finals, peaks=self.watched, batch=part, **options)  # type: ignore[arg-type]
            new = np.column_stack(
                [run.end_time, run.settled, run.status, *run.finals, *run.peak_values, *run.peak_times]
            )
            rows = np.empty((count, new.shape[1])) if rows is None else rows
            rows[some] = new
        assert rows is not None
        (end, ended, status), sizes = rows.T[:3], np.cumsum([self.case.layout.size, tallied])
        states, tallies, rest = np.hsplit(rows[:, 3:], sizes)
        lasts, peaks, times = np.hsplit(rest, 3)
        # A curve that ends at its highest level has only crept up to it.
        times[(times > 0) & np.isclose(peaks, lasts, rtol=1e-8, atol=0)] = np.nan
        return Course(states, tallies, peaks, times, end, ended != 0, status.astype(np.int8))

    def with_vanishing_seed(self, batch: Batch, *, needs_ends: bool) -> Course:
        """To the end. For a run with nobody infected: what two tiny seeds agree on, with no times."""
        case, start = self.case, starts(self.case, batch)
        empty = ~start[:, self._infected].any(axis=1) & bool(len(self._infected)) & (not case.is_seeded_later)
        if not empty.any() or case.disease_free.fault:
            return self.to_the_end(batch, needs_ends=needs_ends)
        people = start[:, case.layout.of(case.scenario.system.people)].sum(axis=1)

        def seeded(some: Any, share: float) -> Course:
            seeds = (share * people * empty)[some]
            if batch:
                return self.to_the_end({**taken(batch, some), SEED.name: seeds}, needs_ends=needs_ends)
            return replace(self, inputs={**self.inputs, SEED.name: seeds[0]}).to_the_end({}, needs_ends=needs_ends)

        larger, smaller = (1e-13, 1e-16) if case.is_steady else (1e-100, 1e-150)
        found, other, negligible = seeded(slice(None), smaller), seeded(empty, larger), 1e-10 * people[empty, None]
        for own, again in ((found.states, other.states), (found.tallies, other.tallies), (found.peaks, other.peaks)):
            agree = np.isclose(again, own[empty], rtol=1e-7, atol=negligible)
            own[empty] = np.where(agree, np.where(abs(own[empty]) < negligible, 0.0, own[empty]), np.nan)
        found.times[empty] = np.nan
        return found

    def to_the_end(self, batch: Batch, *, needs_ends: bool, last: Any = None, slowest: Any = None) -> Course:
        """Without `needs_ends` only the peaks need settle. The rates are constant after `last`, if they ever are."""
        case = self.case
        last = last_changes(case.scenario, batch) if last is None else np.atleast_1d(last)
        slowest = slowest_rates(case, batch, last) if slowest is None else slowest
        is_quick = case.structure.closed_form and not needs_ends
        until = last + (SURE_TO_END if is_quick else 5 if case.structure.kind == "open" else 10) / slowest
        # Runs with one horizon share the lanes of a kernel.
        found = self.run(batch, 2 ** np.ceil(np.log2(until)) if batch else until, last, OVER * is_quick)
        if not is_quick:
            return self._lengthened(batch, found, needs_ends)
        found.peaks[np.isnan(found.times) & ~found.ended[:, None]] = np.nan
        return found

    def _lengthened(self, batch: Batch, found: Course, needs_ends: bool) -> Course:
        """Outside the matrix form a lull proves nothing, so go on until a run four times as long changes nothing."""
        left, start = np.flatnonzero(found.status == 0), starts(self.case, batch)
        seeds, before = np.broadcast_to({**self.inputs, **batch}.get(SEED.name, 0.0), len(start)), found[left]
        for tried in range(1, _MOST_HORIZONS + 1):
            if not len(left):
                break
            if not batch and (arrived := self._arrived(before)):
                return arrived
            now = self.run(taken(batch, left), 4 * before.until)
            found[left], done = self._judged(before, now, start[left], seeds[left], tried, needs_ends)
            going = ~done & (now.status == 0)
            left, before = left[going], now[going]
        return found

    def _arrived(self, run: Course) -> Course | None:
        """Close to an endemic state that attracts, a curve that still creeps up has its level there as its peak."""
        case, kept = self.case, self._essential
        for state in self.attractors:
            if np.allclose(run.states[0, kept], state[kept], rtol=1e-4, atol=1e-14 * case.population):
                at = {**self.inputs, **case.layout.named(state), TIME.name: 0.0}
                levels = np.concatenate([*map(np.ravel, evaluate_all(self.watched, case.scenario.inputs | at))])
                times = np.where(levels > run.peaks * (1 + 1e-9), np.nan, run.times)
                return replace(run, peaks=np.maximum(run.peaks, levels), times=times)
        return None

    def _judged(
        self, before: Course, now: Course, start: Array, seeds: Array, tried: int, needs_ends: bool
    ) -> tuple[Course, Mask]:
        """The longer runs without what is still changing, and which need go no further."""
        case = self.case
        people = start[:, case.layout.of(case.scenario.system.people)].sum(axis=1)
        scale = np.where(people > 0, people, 1.0)
        first, earlier, left = (abs(x[:, self._infected]).sum(axis=1) for x in (start, before.states, now.states))
        same = np.isclose(now.states, before.states, rtol=1e-9, atol=1e-12 * scale[:, None])
        level = np.isclose(now.peaks, before.peaks, rtol=1e-6, atol=0)
        few, counted = left < OVER * scale, np.isclose(now.infections, before.infections, rtol=1e-8, atol=0)
        ended = few & (left <= earlier + 1e-300) & counted
        gone = left < np.where(seeds > 0, np.minimum(1e-60, 1e-3 * seeds / scale), 1e-60) * scale
        settled = same[:, self._essential].all(axis=1)
        stays = settled & level.all(axis=1) & np.isclose(left, earlier, rtol=1e-6, atol=0)
        done = (ended & gone & settled) | (~few & (stays | (tried >= _MOST_IF_LASTING)))
        # An infection that has never passed its start, or is deep in a trough, may have its peak ahead.
        rising = left > np.where(few | ((left < first) & (now.times == 0).any(axis=1)), 1.01, 1e3) * earlier + 1e-300
        if case.structure.kind == "open":
            calm = level.all(axis=1) & ~rising & ((settled & ~few) | (not needs_ends))
            # Waves, and rates that keep changing, leave no end to wait for.
            creeping = rising | (np.isnan(now.times) & ~level).any(axis=1) | (left < earlier / 2)
            lasting = ~creeping | is_restless(case)
            done |= calm | (lasting & (tried >= _MOST_IF_WAVES)) | (tried >= _MOST_IF_LASTING)
        smouldering = (few & rising)[:, None]
        states, tallies = (np.where(abs(x) < 1e-30 * scale[:, None], 0.0, x) for x in (now.states, now.tallies))
        states = np.where(same & ~smouldering, states, np.nan)
        states[np.ix_(ended, self._infected)] = 0.0
        steady = np.isclose(now.tallies, before.tallies, rtol=1e-7, atol=1e-12 * scale[:, None])
        tallies = np.where(ended[:, None] & steady, tallies, np.nan)
        peaks = np.where(ended[:, None] | (level & ~smouldering), now.peaks, np.nan)
        times = np.where(ended[:, None] | (now.times <= now.until[:, None] / 4), now.times, np.nan)
        return Course(states, tallies, peaks, times, now.until, ended, now.status), done

    @cached_property
    def _infected(self) -> NDArray[np.intp]:
        return self.case.layout.of(self.case.scenario.roles.infected)

    @cached_property
    def _essential(self) -> NDArray[np.intp]:
        return self.case.layout.positions(essential_states(self.case.scenario.system))


@lru_cache(maxsize=64)
def _is_over(problem: Problem, infected: tuple[Expr, ...]) -> Expr:
    starts = dict(zip(problem.states, problem.starts, strict=True))
    slopes = dict(zip(problem.states, problem.slopes, strict=True))
    seeds = total(add_up(spread(starts[x], x.shape)) for x in infected)
    rising = total(add_up(spread(build("gt", slopes[x], ZERO), x.shape)) for x in infected)
    few = build("le", add_up(total(infected)), _OVER * (INFECTIONS + seeds))
    return build("and", build("and", few, build("le", rising, ZERO)), _IS_PAST)
