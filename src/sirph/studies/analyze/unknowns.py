"""Where names have no value, the laws are worked out twice with made-up ones. Only what both agree on is kept."""

import math
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from sirph.algebra.expr import Expr
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Equilibrium, Period
from sirph.theory.reproduction.next_generation import NextGeneration

# These can agree by chance, as a herd immunity of 0 does, so they are kept only if the whole matrix agrees.
_AT_DISEASE_FREE = ("R0_naive", "growth_rate", "doubling_time", "generation_time", "herd_immunity", "susceptibility")
_AT_START = ("R_initial", "overshoot", "final", "infections", "person_time", "classes")


def without_made_up(laws: Laws, other: Laws) -> Laws:
    case, twin = laws._case, other._case
    if not case.scenario.roles.infected:
        return laws
    agreed = _agreed(laws, other)
    dropped: dict[str, Any] = dict.fromkeys(["matrices", "equilibria_complete"])
    if not _same_offspring(case.generation, twin.generation):
        shares = agreed.R0.shares and {name: replace(part, value=None) for name, part in agreed.R0.shares.items()}
        dropped |= dict.fromkeys(_AT_DISEASE_FREE) | {"R0": replace(agreed.R0, value=None, shares=shares)}
    if not _same_offspring(case.initial, twin.initial):
        dropped |= dict.fromkeys(_AT_START) | {"Y": agreed.Y and replace(agreed.Y, peak=None)}
    if agreed.R0_naive is None:
        dropped["herd_immunity"] = None
    if laws.periods:
        dropped["periods"] = [Period(p.from_, None) for p in agreed.periods or [] if p.from_ is not None] or None
    if laws.equilibria:
        dropped["equilibria"] = [Equilibrium(e.kind, e.state, None, None) for e in agreed.equilibria or []] or None
    if agreed.critical_vaccination:
        dropped["critical_vaccination"] = {n: replace(q, value=None) for n, q in agreed.critical_vaccination.items()}
    return replace(agreed, **dropped)


def _same_offspring(a: NextGeneration | None, b: NextGeneration | None) -> bool:
    if a is None or b is None or a.fault or b.fault or a.K.shape != b.K.shape:
        return False
    return bool(np.allclose(a.K, b.K, rtol=1e-11, atol=0))


def _agreed(a: Any, b: Any) -> Any:
    """`a`, with None for each number that `b` does not share. Formulas are only in `a`."""
    if isinstance(a, float | bool):
        return a if isinstance(b, float | bool) and math.isclose(a, b, rel_tol=1e-11) else None
    if is_dataclass(a) and not isinstance(a, type):
        public = [f.name for f in fields(a) if not f.name.startswith("_")]
        return replace(a, **{name: _agreed(getattr(a, name), getattr(b, name, None)) for name in public})
    if isinstance(a, dict):
        return {key: _agreed(value, (b or {}).get(key)) for key, value in a.items()}
    if isinstance(a, list):
        return [_agreed(value, b[k] if k < len(b or []) else None) for k, value in enumerate(a)]
    return a if isinstance(a, str | int | Expr) else None
