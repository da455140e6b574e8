"""Rt: the spectral radius of F V⁻¹, with the rates per case that hold at a state and a time."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import TIME, Expr, names_in, rewrite, symbol
from sirph.algebra.secants import secants
from sirph.arrays import Array
from sirph.structure.layout import Layout, require_dense
from sirph.structure.roles import Roles, is_infection
from sirph.structure.system import System
from sirph.theory.perron import reach
from sirph.theory.reproduction.batched_next_generation import radii

_ROUNDING = 1e-13


def infected_equations(system: System, roles: Roles) -> tuple[list[Expr], list[Expr]]:
    """The slope of each infected state, inlined, as its new infections and as all else."""
    new = system.gains(t for t in system.transfers if is_infection(t, system, roles))
    moves = system.net([t for t in system.transfers if not is_infection(t, system, roles)])
    infected = system.states_of(roles.infected)
    return system.inline([new[name] for name in infected]), system.inline([moves[name] for name in infected])


@lru_cache(maxsize=64)
def _per_case(system: System, roles: Roles) -> tuple[tuple[Expr, ...], dict[Expr, Expr]]:
    new, moves = infected_equations(system, roles)
    direction = {x: symbol(f"d#{x}", system.shape) for x in system.states_of(roles.infected)}
    moving, timed = {*system.states, *(x.name for x in direction.values())}, dict[Expr, Expr]()

    def apart(node: Expr) -> Expr | None:
        if TIME.name in node.names and not node.shape and moving.isdisjoint(node.names):
            return timed.setdefault(node, symbol(f"timed#{len(timed)}"))
        return None

    return tuple(rewrite(secants([*new, *moves], direction), apart)), timed


def timed_parts(system: System, roles: Roles) -> dict[Expr, Expr]:
    """What follows the time alone, each with a symbol. The solver reads a long schedule far faster than NumPy."""
    return _per_case(system, roles)[1]


def effective_radii(system: System, roles: Roles, values: Mapping[str, Any], count: int) -> Array:
    """Each of `values`, the states and `timed_parts` among them, has a last axis over `count` moments, or of length 1.

    NaN where the infected have no way out, or a rate is negative.
    """
    require_dense(system)
    names, width = system.states_of(roles.infected), Layout(system).width
    size = len(names) * width
    used = names_in(_per_case(system, roles)[0])
    needed = ((name, x) for name, x in values.items() if name in used)
    at = {name: np.repeat(x, size, axis=-1) if np.shape(x)[-1] > 1 else x for name, x in needed}
    directions = np.tile(np.eye(size), count).reshape(len(names), *system.shape, -1)
    at |= {f"d#{name}": direction for name, direction in zip(names, directions, strict=True)}
    columns = [
        np.broadcast_to(x, (width, count * size)) for x in evaluate_all(_per_case(system, roles)[0], at, batched=True)
    ]
    F, moves = np.vstack(columns).reshape(2, size, count, size).transpose(0, 2, 3, 1)
    return radii_of(F, -moves)


def radii_of(F: Array, V: Array) -> Array:
    """Over (moment, from, to). Classes that lead to no transmission, such as wards, do not count."""
    used = reach(np.ascontiguousarray((V != 0).any(axis=0).T), (F != 0).any(axis=(0, 2)))
    F, V = F[:, used][:, :, used], V[:, used][:, :, used]
    receiving = (F != 0).any(axis=(0, 1))
    found = np.where(np.isfinite(F + V).all(axis=(1, 2)), 0.0, np.nan)
    if not receiving.any():
        return found
    with np.errstate(all="ignore"):
        regular = (found == 0) & (np.linalg.slogdet(V)[0] > 0)
    right = np.concatenate([F[regular][:, :, receiving], np.ones((regular.sum(), len(V[0]), 1))], axis=2)
    solved = np.linalg.solve(V[regular], right)
    K = solved[:, receiving, :-1]
    K = np.where(abs(K) > _ROUNDING * abs(K).max(axis=(1, 2), keepdims=True), K, abs(K))
    found[:] = np.nan
    if regular.any():
        found[regular] = np.where((solved[:, :, -1] > 0).all(axis=1), radii(K), np.nan)
    return found
