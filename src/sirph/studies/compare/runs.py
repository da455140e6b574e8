"""One scenario over the sampled parameter sets: its infections and its outputs, up to a time or to the end."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sirph.algebra.expr import substitute_all
from sirph.arrays import Array
from sirph.engine.integrate import integrate
from sirph.engine.problem import Status
from sirph.errors import Place, SirphError
from sirph.solving.case import Case
from sirph.solving.chunks import spans
from sirph.solving.course import Course, Runner
from sirph.solving.effective import asks_for_Rt, effective_numbers
from sirph.solving.per_run import count_of, taken
from sirph.solving.seeding import INFECTIONS, counted
from sirph.structure.observables import RT, column_names, observe
from sirph.structure.recognition import recognise
from sirph.structure.scenario import prepare
from sirph.structure.validity import check_values, invalid_runs
from sirph.studies.compare.scenarios import Alternative

_PEAK = re.compile(r"peak\s*\((.+)\)")
_AT_ONCE = 2**12
_MOST_DRAWN = 256
GIVE_UNTIL = "Count up to a time, with --until T."


class ScenarioRuns:
    """Everything is checked here, before any work. An output `peak(X)` is the highest X, and any other is the last."""

    def __init__(self, own: Alternative, outputs: Sequence[str], until: float | None) -> None:
        scenario, self._batch, self._until = prepare(own.model, own.batch), own.batch, until
        self._wants_Rt = any(asks_for_Rt(scenario, text) for text in outputs)
        peaks = {text: found[1] for text in outputs if (found := _PEAK.fullmatch(text))}
        lasts = [text for text in outputs if text not in peaks and not asks_for_Rt(scenario, text)]
        texts = (*lasts, *peaks.values())
        scenario.require_values(observe(scenario.system, texts).values)
        check_values(scenario, np.linspace(0, until, 257) if until else ())
        structure, self._written = recognise(scenario), scenario
        self.case = Case(structure, structure.scenario, scenario, None, [])
        system, observed = self.case.scenario.system, observe(self.case.scenario.system, texts)
        reported, highest = observed.values[: len(lasts)], observed.values[len(lasts) :]
        watched = tuple(substitute_all(highest, {x.name: rate for x, rate in observed.problem.tallies}))
        tallies = (*counted(system, self.case.scenario.roles).tallies, *observed.problem.tallies)
        self._runner = Runner(self.case, replace(observed.problem, tallies=tallies), watched, {}, reported=reported)
        names = dict(zip([*lasts, *peaks], column_names(system, texts, observed.values), strict=True))
        names |= {text: [f"peak({name})" for name in names[text]] for text in peaks}
        self._last_names, self._peak_names = (
            [name for text in part for name in names[text]] for part in (lasts, peaks)
        )
        self._order = [name for text in outputs for name in names.get(text, [RT])]
        if until is None and (self._wants_Rt or structure.kind == "open"):
            cause = (
                "Rt needs a time"
                if self._wants_Rt
                else "births or lost immunity refill the susceptible, so there is no end"
            )
            raise SirphError(cause, Place(own.model.name), GIVE_UNTIL)

    def results(self) -> tuple[Array, dict[str, Array], list[str]]:
        """Over the sets: the infections, each output, and why a set has no result."""
        count, batch = count_of(self._batch), self._batch
        faults, why = invalid_runs(self._written, batch) if batch else (np.zeros(1, int), [""])
        # NaN ends an invalid run at once, where its own values might keep the solver busy for long.
        batch = self._usable = {name: np.where(faults, np.nan, column) for name, column in batch.items()}
        runs = [self._run(taken(batch, slice(part.start, part.stop))) for part in spans(count, _AT_ONCE)]
        run = Course(*map(np.concatenate, zip(*(vars(each).values() for each in runs), strict=True)))
        lasts = run.tallies[:, run.tallies.shape[1] - len(self._last_names) :]
        found = dict(zip([*self._last_names, *self._peak_names], np.hstack([lasts, run.peaks]).T, strict=True))
        if self._wants_Rt:
            found[RT] = effective_numbers(self.case.scenario, np.array([self._until]), batch)[:, 0]
        self._ends = run.until
        reasons = [
            why[fault] or Status(status).reason or "the epidemic does not end" * bool(np.isnan(infections))
            for fault, status, infections in zip(faults.tolist(), run.status.tolist(), run.infections, strict=True)
        ]
        return run.infections, {name: found[name] for name in self._order}, reasons

    def _run(self, batch: dict[str, Array]) -> Course:
        return self._runner.run(batch, self._until) if self._until else self._runner.to_the_end(batch, needs_ends=True)

    def infections_between(self, times: Array) -> Array:
        """For a picture, over (some of the sets, interval)."""
        scenario, batch = self.case.scenario, taken(self._usable, slice(_MOST_DRAWN)) or None
        return integrate(self._runner.problem, scenario.inputs, times, (INFECTIONS,), batch=batch).values[0][:, 1:]

    def quiet_from(self) -> float:
        """When nearly all the infections of a typical set are over."""
        times = np.append(0.0, np.geomspace(1e-5, 1, 400) * np.nanmedian(self._ends))
        so_far = self.infections_between(times).cumsum(axis=1)
        return float(np.median(times[1 + np.argmax(so_far >= 0.995 * so_far[:, -1:], axis=1)]))
