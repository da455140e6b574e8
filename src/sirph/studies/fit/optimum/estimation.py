"""The best point for one set of reports. A fit goes on to its intervals; a backtest needs no more than this."""

from collections.abc import Callable

import numpy as np

from sirph.arrays import Array
from sirph.errors import SirphError
from sirph.model.model import Model
from sirph.structure.validity import check_values
from sirph.studies.fit.data.observations import Data
from sirph.studies.fit.optimum.objective import Objective
from sirph.studies.fit.optimum.predictor import checked_observables
from sirph.studies.fit.optimum.random_walk import RandomWalk, plan_walk
from sirph.studies.fit.optimum.search import race, refuse_indifference, starting_points, well_scaled
from sirph.studies.fit.optimum.smoothing import Mixture, Smoother
from sirph.studies.fit.optimum.unknowns import find_unknowns, recentred
from sirph.studies.fit.options import FitOptions
from sirph.theory.estimation.trust_region import Minima

_MOST_RECENTRINGS = 4
_RESOLVED = 0.8
_STARTS_PER_SMOOTH_START = 8


class Estimation:
    """Everything is checked here, before any work. `horizon` is how far past the reports the model must reach."""

    mixture: Mixture | None = None
    _smoother: Smoother | None = None

    def __init__(self, model: Model, data: Data, options: FitOptions, horizon: float) -> None:
        self.data, self._model, self._options, self._horizon = data, model, options, horizon
        self._prepare(None if options.smooth is None else plan_walk(model, options.smooth, data, horizon))

    def _prepare(self, walk: RandomWalk | None) -> None:
        data = self.data
        self.unknowns = find_unknowns(self._model, self._options, [each.expression for each in data.observations], walk)
        checked_observables(self.unknowns.scenario, data.observations, list(self.unknowns.bounds), walk)
        check_values(self.unknowns.scenario, data.times)
        factors = sum(each.weekdays.count for each in data.observations if each.weekdays)
        _check_enough(data, len(self.unknowns.bounds) - len(self.unknowns.priors) + factors + bool(walk))
        self.objective = Objective(self.unknowns, data)

    @property
    def is_coarse(self) -> bool:
        """Whether a smooth rate uses up nearly all the pieces of its curve, so that shorter ones would show more."""
        walk, data = self.unknowns.walk, self.data
        if not walk or walk.spacing < 1.5 * data.step:
            return False
        return bool(self.curve_parameters > _RESOLVED * data.times[-1] / walk.spacing)

    @property
    def curve_parameters(self) -> float:
        """How many parameters a smooth rate is worth."""
        space = self.objective.space
        return max(float(self.objective.parameters - space.acting + len(space.knots)), 0.0)

    def search(self, watcher: Callable[[], None] | None = None) -> Minima:
        raced = self._recentred(watcher)
        if (walk := self.unknowns.walk) and self.is_coarse:
            finer = plan_walk(self._model, walk.name, self.data, self._horizon, is_fine=True)
            if finer.spacing < walk.spacing:
                self._prepare(finer)
                return self._recentred(watcher)
        return raced

    def _recentred(self, watcher: Callable[[], None] | None) -> Minima:
        for left in range(_MOST_RECENTRINGS, -1, -1):
            self.objective.watcher, space = watcher, self.objective.space
            raced = self._raced()
            best = dict(zip(space.names, space.values(raced.points[np.argmin(raced.cost)]).tolist(), strict=True))
            if not (left and (nearer := recentred(self.unknowns, best))):
                break
            self.unknowns, self.objective = nearer, Objective(nearer, self.data)
        return raced

    def _raced(self) -> Minima:
        objective, walk, count = self.objective, self.unknowns.walk, self._options.starts
        self._smoother = Smoother(objective, walk, float(self.data.times[-1])) if walk else None
        starts = starting_points(objective, count, self._options.seed)
        refuse_indifference(objective, starts)
        if not walk:
            return race(objective, np.vstack([starts, well_scaled(objective, count // 4, self._options.seed)]))
        raced = race(objective, starts[: 1 + -(-(count - 1) // _STARTS_PER_SMOOTH_START)])
        return race(objective, self.settled(raced.points[np.argmin(raced.cost)])[None])

    def settled(self, point: Array) -> Array:
        """With a smooth rate, its sd is chosen anew around this point, which moves with it."""
        if self._smoother:
            self.mixture, point = self._smoother.settle(point)
        return point


def _check_enough(data: Data, count: int) -> None:
    scattered = [each for each in data.observations if each.likelihood not in ("poisson", "binomial")]
    if data.count < count + len(scattered):
        cause = f"there are too few reports: {data.count}, for {count + len(scattered)} unknowns"
        raise SirphError(cause + " with the scatter" * bool(scattered), mend="Estimate fewer names, or give more rows.")
    for each in scattered:
        if len(each.times) < 2:
            kind = "poisson" if each.trials is None else "binomial:COLUMN"
            mend = f"Give more rows, or --likelihood {each.column}={kind}."
            raise SirphError(f"{each.column} has one report, which cannot show its scatter", mend=mend)
