"""Counterexamples, confirmed by the numerical solvers that `analyze` uses."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from sirph.algebra.expr import ZERO, Expr, total
from sirph.errors import SirphError, quietly
from sirph.model.model import Model
from sirph.solving import equilibria
from sirph.solving.case import open_case
from sirph.structure.scenario import prepare
from sirph.theory.proofs.search.reproduction import LinearPart
from sirph.theory.proofs.search.subject import Subject

_MOST_TRIES, _CLEAR = 8, 1e-6


@dataclass(frozen=True)
class Sighting:
    """What the solvers find at some `settings`. `stable` has an entry for each endemic state."""

    settings: dict[str, float]
    R0: float
    stable: list[bool | None]

    @property
    def is_subthreshold(self) -> bool:
        return self.R0 < 1 - _CLEAR and bool(self.stable)

    @property
    def is_crowded(self) -> bool:
        return self.R0 > 1 + _CLEAR and len(self.stable) > 1

    @property
    def is_unstable(self) -> bool:
        return self.R0 > 1 + _CLEAR and False in self.stable


def settings(subject: Subject, values: Mapping[str, float], starts: Mapping[str, float]) -> dict[str, float] | None:
    """The values as `--set` takes them, if it can."""
    spelt, own = subject.written.settings, {n: x for n, x in values.items() if n not in subject.sizes}
    own |= {f"{name}(0)": amount for name, amount in starts.items()}
    return {spelt[name]: value for name, value in own.items()} if own.keys() <= spelt.keys() else None


class Solvers:
    def __init__(self, model: Model, linear: LinearPart) -> None:
        self._model, self._linear, self.seen = model, linear, list[Sighting]()
        self._lacking = prepare(model).missing

    def first(self, quality: str, suggestions: Iterable[Mapping[str, float]] = ()) -> Sighting | None:
        """One with a quality, such as `is_crowded`: from those seen so far, or from the suggestions."""
        admissible = (values for values in suggestions if self._linear.subject.admits(values))
        fresh = filter(None, map(self.look, islice(admissible, _MOST_TRIES)))
        return next((one for source in (self.seen[:], fresh) for one in source if getattr(one, quality)), None)

    def settings(self, values: Mapping[str, float]) -> dict[str, float] | None:
        return settings(self._linear.subject, values, self._starts(values))

    def look(self, values: Mapping[str, float]) -> Sighting | None:
        try:
            if (chosen := self.settings(values)) is None:
                return None
            with quietly(), np.errstate(all="ignore"):
                case = open_case(self._model.set(chosen))
                if case.missing or case.generation is None:
                    return None
                endemic = [state for kind, state in equilibria.states(case) if kind == "endemic"]
                stable = [equilibria.stability(case, "endemic", state)[1] for state in endemic]
                self.seen.append(Sighting(chosen, float(case.generation.radius), stable))
        except (SirphError, np.linalg.LinAlgError):
            return None
        return self.seen[-1]

    def _starts(self, values: Mapping[str, float]) -> dict[str, float]:
        """None but those that a total needs, or that would be missing or negative."""
        subject = self._linear.subject
        starts: dict[str, float] = {}
        known = {**subject.written.values, **values}
        for plane in subject.planes:
            members = (name for name in subject.states if name in plane.total.names)
            starts |= {
                name: 0.0 for name in members if subject.value(subject.written.starts.get(name, ZERO), known) != 0
            }
            starts[plane.pivot] = subject.value(plane.size, values)
        starts |= {members[0]: values[size] for size, members in subject.sizes.items() if len(members) == 1}
        for name, start in subject.written.starts.items():
            if name not in starts and (f"{name}(0)" in self._lacking or subject.value(start, known) < 0):
                starts[name] = float(f"{subject.value(self._level(name), values):.3g}")
        return starts

    def _level(self, name: str) -> Expr:
        members = self._linear.subject.written.sums.get(name, [name])
        return total(self._linear.levels.forms.get(own, ZERO) for own in members)
