"""Sweeps by simulation: the peaks, and the ends that no formula gives. No trajectory is stored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sirph.algebra.expr import TIME, ZERO, Expr, add_up, build, constant, make, spread, symbol, total
from sirph.arrays import Array
from sirph.engine.integrate import survey
from sirph.engine.problem import Batch
from sirph.solving.batch.family import Family
from sirph.solving.batch.rows import UNSETTLED, Verdicts, taken
from sirph.structure.flat import LATE, Mask
from sirph.structure.network import Network
from sirph.structure.observables import incidence, prevalence
from sirph.theory.equilibria.totals import essential_states

_INFECTIONS, _SEED, _LAST = symbol("infections#"), symbol("seed#"), symbol("last#")
_OVER = 1e-11
_SURE_TO_END = 1e9
_HORIZONS = 7


@dataclass(frozen=True)
class Runs:
    """Over (case, …). `ends` has the flat state, then the infections. What did not settle is NaN."""

    ends: Array
    peaks: Array
    times: Array
    until: Array
    stopped: Mask
    verdicts: Verdicts


class Course:
    """The peaks are of each infected compartment, the prevalence and the incidence if asked for, and then of Y."""

    def __init__(self, family: Family, *, peaks: bool, Y: bool, ends: bool, tolerance: float | None = None) -> None:
        self._family, self._wants_peaks, self._wants_ends, self._tolerance = family, peaks, ends, tolerance
        system, roles, self._layout = family.system, family.roles, family.case.layout
        infected = [system.states[name].symbol for name in system.states_of(roles.passing)]
        rate, people = system.inline([incidence(system, roles), prevalence(system, roles)])
        own = system.inline([system.aliases[name] for name in roles.infected])
        self._peaks = (*([*own, people, rate] if peaks else ()), *([self._Y()] if Y else ()))
        self._problem = replace(system.problem, starts=self._seeded_starts(), tallies=((_INFECTIONS, rate),))
        self._infected = self._layout.of(roles.infected)
        self._essential = self._layout.positions(essential_states(system))
        self._is_quick = family.case.structure.closed_form and not ends
        self._stop = self._over(infected) if self._is_quick else None

    def _Y(self) -> Expr:
        system, terms = self._family.system, []
        for name in system.states_of(self._family.roles.passing):
            weights = [symbol(f"Y#{k}") for k in self._layout.positions([name])]
            terms.append((make("vector", *weights) if system.groups else weights[0]) * system.states[name].symbol)
        return add_up(total(terms))

    def _seeded_starts(self) -> tuple[Expr, ...]:
        case, problem = self._family.case, self._family.system.problem
        if not self._family.roles.infected or self._family.is_seeded_later:
            return problem.starts
        entered = self._layout.named(case.spread(case.initial.positions[case.initial.receiving], np.ones(1)))
        pairs = zip(problem.states, problem.starts, strict=True)
        return tuple(
            start + _SEED * constant(entered[x.name]) if entered[x.name].any() else start for x, start in pairs
        )

    def _over(self, infected: list[Expr]) -> Expr:
        """In the matrix form, once every infected class falls, all keep falling, so no peak is still to come."""
        problem, shape = self._problem, self._family.system.shape
        starts, slopes = (dict(zip(problem.states, part, strict=True)) for part in (problem.starts, problem.slopes))
        seeds = add_up(spread(total(starts[x] for x in infected), shape))
        rising = total(add_up(spread(build("gt", slopes[x], ZERO), shape)) for x in infected)
        few = build("le", add_up(total(infected)), _OVER * (_INFECTIONS + seeds))
        return build("and", build("and", few, build("le", rising, ZERO)), build("gt", TIME, _LAST))

    def fill(
        self, batch: Batch, columns: Mapping[str, Array], weights: Mapping[int, Array], ends: list[str]
    ) -> Verdicts:
        """The peaks, and the columns named in `ends`."""
        count, family = len(next(iter(columns.values()))), self._family
        runs = self.runs({**batch, **{f"Y#{k}": np.nan_to_num(weight) for k, weight in weights.items()}}, count)
        if weights:
            columns["Y_peak"][:] = runs.peaks[:, -1] + 0 * sum(weights.values())
        for k, (value, time) in enumerate(family.peak_columns if self._wants_peaks else []):
            columns[value][:], columns[time][:] = runs.peaks[:, k], runs.times[:, k] + 0 * runs.peaks[:, k]
        found = {"infections": runs.ends[:, -1]}
        for name in family.system.compartments:
            sums = runs.ends[:, self._layout.of([name])].reshape(count, -1, self._layout.width).sum(axis=1)
            found |= {f"final_{label}": end for label, end in zip(family.system.labels([name]), sums.T, strict=True)}
        for name in ends:
            columns[name][:] = found[name]
        return runs.verdicts

    def runs(self, batch: Batch, count: int) -> Runs:
        """With nobody infected: what two tiny seeds agree on, with no times."""
        family = self._family
        starts = np.vstack([
            np.broadcast_to(start, (self._layout.width, count))
            for start in family.over_cases(family.system.problem.starts, batch, count)
        ])  # fmt: skip
        people = starts[self._layout.of(family.system.people)].sum(axis=0)
        empty = ~starts[self._infected].any(axis=0) & bool(family.roles.infected) & (not family.is_seeded_later)
        larger, smaller = (1e-13, 1e-16) if family.case.is_steady else (1e-100, 1e-150)
        runs = self._follow({**batch, _SEED.name: smaller * people * empty}, people)
        if empty.any():
            other = self._follow({**taken(batch, empty), _SEED.name: larger * people[empty]}, people[empty])
            negligible = 1e-10 * people[empty, None]
            for own, again in ((runs.ends, other.ends), (runs.peaks, other.peaks)):
                agree = np.isclose(again, own[empty], rtol=1e-7, atol=negligible)
                own[empty] = np.where(agree, np.where(abs(own[empty]) < negligible, 0.0, own[empty]), np.nan)
            runs.times[empty] = np.nan
        lacking = np.isnan(runs.ends[:, -1]) & self._wants_ends | np.isnan(runs.peaks).any(axis=1)
        runs.verdicts[(runs.verdicts == 0) & lacking] = UNSETTLED
        return runs

    def _follow(self, batch: Batch, people: Array) -> Runs:
        """Outside the matrix form a lull proves nothing, so go on until a run four times as long changes nothing."""
        family, count = self._family, len(people)
        last = family.last_change(batch, count)
        batch = {**batch, _LAST.name: last}
        lives = _SURE_TO_END if self._is_quick else 5 if family.kind == "open" else 10
        runs = self._run(batch, 2 ** np.ceil(np.log2(last + lives / self._slowest(batch, count))))
        if self._is_quick:
            # What has not come to its top by now has no known peak.
            runs.peaks[np.isnan(runs.times) & ~runs.stopped[:, None]] = np.nan
            return runs
        left, before = np.flatnonzero(runs.verdicts == 0), Runs(*map(np.copy, vars(runs).values()))
        for _ in range(_HORIZONS):
            if not len(left):
                break
            now = self._run(taken(batch, left), 4 * before.until[left])
            earlier = Runs(*(part[left] for part in vars(before).values()))
            judged, done = self._judged(earlier, now, people[left], batch[_SEED.name][left])
            for raw, new, whole, kept in zip(*(vars(r).values() for r in (before, now, runs, judged)), strict=True):
                raw[left], whole[left] = new, kept
            left = left[~done & (now.verdicts == 0)]
        return runs

    def _judged(self, before: Runs, now: Runs, people: Array, seeds: Array) -> tuple[Runs, Mask]:
        """The longer runs without what is still changing, and which need go no further."""
        scale = np.where(people > 0, people, 1.0)[:, None]
        earlier, left = (abs(runs.ends[:, self._infected]).sum(axis=1) for runs in (before, now))
        same = np.isclose(now.ends, before.ends, rtol=1e-9, atol=1e-12 * scale)
        ended = (left < _OVER * scale[:, 0]) & (left <= earlier + 1e-300) & same[:, -1]
        times = np.where(ended[:, None] | (now.times <= now.until[:, None] / 4), now.times, np.nan)
        level = np.isclose(now.peaks, before.peaks, rtol=1e-6, atol=0)
        ends = np.where(same & ended[:, None], np.where(abs(now.ends) < 1e-30 * scale, 0.0, now.ends), np.nan)
        ends[:, self._infected] *= 0
        if self._family.kind == "open":
            # An infection that has never passed its start, or is deep in a trough, may have its peak ahead.
            rising = left > np.where(now.times[:, -2] == 0, 1.01, 1e3) * earlier + 1e-300
            done = level.all(axis=1) & ~rising
        else:
            gone = left < np.where(seeds > 0, np.minimum(1e-60, 1e-3 * seeds), 1e-60) * scale[:, 0]
            done = ended & gone & same[:, self._essential].all(axis=1)
        return Runs(
            ends, np.where(level | ended[:, None], now.peaks, np.nan), times, now.until, done, now.verdicts
        ), done

    def _slowest(self, batch: Batch, count: int) -> Array:
        """The least rate at which people leave a state, when hardly anyone is infected."""
        family, system, width = self._family, self._family.system, self._layout.width
        cleared = Network(system, family.case.scenario.values()).samples(np.arange(self._layout.size), 1)
        few, is_infected = cleared.copy(), np.isin(np.arange(self._layout.size), self._infected)[:, None]
        cleared[self._infected], few[self._infected] = 0.0, 1e-9 * few[self._infected]
        losses = system.losses(system.transfers)
        roots = system.inline([losses[name] / state.symbol for name, state in system.states.items()])

        def rates(point: Array) -> Array:
            at = self._layout.named(point) | {TIME.name: batch[_LAST.name]}
            found = family.over_cases(roots, batch, count, **at)
            return abs(np.vstack([np.broadcast_to(each, (width, count)) for each in found]))

        own = np.where(is_infected, rates(few), rates(cleared))
        slowest = np.where(own > 0, own, np.inf).min(axis=0)
        return np.where(slowest < np.inf, np.maximum(slowest, 1e10 / LATE), 1.0)

    def _run(self, batch: Batch, until: Array) -> Runs:
        size, count = self._layout.size + 1, len(until)
        own = {name: column for name, column in batch.items() if name not in self._family.names}
        batch, found = self._family.varying(batch) | own, None
        stopped, verdicts = np.zeros(count, bool), np.zeros(count, np.int8)
        for horizon in np.unique(until):
            some = until == horizon
            run = survey(
                self._problem,
                {**self._family.scenario.inputs, **dict.fromkeys(own, 0.0)},
                until=horizon,
                finals=(*self._problem.states, _INFECTIONS, *self._peaks),
                peaks=self._peaks,
                stop=self._stop,
                batch=taken(batch, some),
                tolerance=self._tolerance,
                threads=1,
            )
            rows = np.column_stack([*run.finals, *run.peak_values, *run.peak_times])
            found = np.empty((count, rows.shape[1])) if found is None else found
            found[some], stopped[some], verdicts[some] = rows, run.settled, run.status
        assert found is not None
        lasts, peaks, times = np.hsplit(found[:, size:], 3)
        # A curve that ends at its highest level has only crept up to it.
        times[(times > 0) & np.isclose(peaks, lasts, rtol=1e-8, atol=0)] = np.nan
        return Runs(found[:, :size], peaks, times, until, stopped, verdicts)
