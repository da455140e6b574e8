"""A model from the papers' own matrices."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sirph.algebra.expr import ONE, ZERO, Expr, lift, symbol, total
from sirph.algebra.parse import parse_expression
from sirph.algebra.rational import Rationals
from sirph.algebra.text import to_text
from sirph.errors import SirphError
from sirph.model.model import Model
from sirph.solving.reading import read_text

_ROUNDING = 1e-12


def from_matrices(
    *,
    V: Any,
    alpha: Any = None,
    beta: Any = None,
    W: Any = None,
    B: Any = None,
    Lambda: Any = 0,
    mu: Any = 0,
    nu: Any = 0,
    nu_r: Any = 0,
    gamma_s: Any = 0,
    gamma_r: Any = 0,
    infected: Sequence[str] | None = None,
    removed: Sequence[str] | None = None,
) -> Model:
    """s' = -s (i β),  i' = s (i β) α - i V,  r' = i W, with states as rows. `B` takes the place of β α at any rank.

    Entries are numbers, or expressions as text or SymPy. Births, deaths, vaccination and waning come on top of V and W.
    Give the starts with `Model.set`.

    Args:
        V: The rate of leaving each infected class on the diagonal, and minus the rate from row to column elsewhere.
        alpha: The share of new cases that start in each infected class; it may have a row per susceptible class.
        beta: The transmission rate of each infected class; it may have a column per susceptible class.
        W: The rates from each infected class to each removed class. Without it, all who leave enter one class.
        B: New cases in the column's class per case of the row's and per susceptible, in place of `alpha` and `beta`.
        Lambda: The birth rate per person.
        mu: The death rate of everyone.
        nu: The extra death rate of each infected class, or one for all.
        nu_r: The extra death rate of each removed class, or one for all.
        gamma_s: The rate of vaccination into each removed class.
        gamma_r: The rate at which each removed class loses its immunity, or one for all.
        infected: The names of the infected classes; else I, or I1, I2, …
        removed: The names of the removed classes; else R, or R1, R2, …
    """
    transitions = _matrix("V", V)
    n = len(transitions)
    _check_shape("V", transitions, (n, n))
    exits = [_row_sum(row) for row in transitions]
    outputs = np.array([[rate] for rate in exits]) if W is None else _matrix("W", W, column=True)
    _check_shape("W", outputs, (n, outputs.shape[1]))
    ill, out = _names("infected", infected, "I", n), _names("removed", removed, "R", outputs.shape[1])
    _check_signs(transitions, outputs, exits)
    infections = _infections(alpha, beta, B, ill)
    susceptible = list(dict.fromkeys(source for source, _, _ in infections))
    deaths = _vector("nu", nu, n) + _vector("nu_r", nu_r, len(out))
    births, natural = _entry("Lambda", Lambda), _entry("mu", mu)
    vaccination, waning = _vector("gamma_s", gamma_s, len(out)), _vector("gamma_r", gamma_r, len(out))
    if len(susceptible) > 1 and any(rate is not ZERO for rate in (births, *vaccination, *waning)):
        raise SirphError("births, vaccination and waning need one susceptible class", mend="Write the model as flows.")
    if clash := {*ill} & {*out}:
        raise SirphError(f"{min(clash)} names both an infected and a removed class", mend="Rename one.")
    varies = any(rate is not ZERO for rate in (births, natural, *deaths))
    flows = [("", susceptible[0], births * symbol("N"))]
    flows += [(source, target, rate / symbol("N") if varies else rate) for source, target, rate in infections]
    tidy = Rationals({}).tidy
    for name, moves, leaving in zip(ill, transitions, outputs, strict=True):
        flows += [(name, to, tidy(-rate) * symbol(name)) for to, rate in zip(ill, moves, strict=True) if to != name]
        flows += [(name, to, rate * symbol(name)) for to, rate in zip(out, leaving, strict=True)]
    flows += [
        (susceptible[0], name, rate * symbol(susceptible[0])) for name, rate in zip(out, vaccination, strict=True)
    ]
    flows += [(name, susceptible[0], rate * symbol(name)) for name, rate in zip(out, waning, strict=True)]
    extra = dict(zip([*ill, *out], deaths, strict=True))
    flows += [(name, "", (natural + extra.get(name, ZERO)) * symbol(name)) for name in [*susceptible, *ill, *out]]
    flows = [flow for flow in flows if flow[2] is not ZERO]
    used = {name for source, target, _ in flows for name in (source, target)}
    lines = [f"{source} -> {target} : {to_text(rate)}" for source, target, rate in flows]
    lines.append(f"infected: {', '.join(name for name in ill if name in used)}")
    return read_text("\n".join(lines), "matrices", Path)


def _infections(alpha: Any, beta: Any, B: Any, ill: list[str]) -> list[tuple[str, str, Expr]]:
    def force(column: Any) -> Expr:
        return total(rate * symbol(name) for rate, name in zip(column, ill, strict=True))

    if (B is None) == (beta is None) or (alpha is None) != (beta is None):
        raise SirphError("the infections are given twice or not at all", mend="Give alpha and beta, or else B alone.")
    if B is not None:
        matrix = _matrix("B", B)
        _check_shape("B", matrix, (len(ill), len(ill)))
        return [("S", name, symbol("S") * force(column)) for name, column in zip(ill, matrix.T, strict=True)]
    rates, entries = _matrix("beta", beta, column=True), _matrix("alpha", alpha)
    _check_shape("beta", rates, (len(ill), rates.shape[1]))
    _check_shape("alpha", entries, (1 if len(entries) == 1 else rates.shape[1], len(ill)))
    for row in entries:
        if not (whole := _row_sum([*row, -ONE])).names and whole is not ZERO:
            raise SirphError(f"alpha adds up to {whole.data + 1:g}, not 1", mend="It is where a new case starts.")
    names = _names("", None, "S", rates.shape[1])
    return [
        (source, name, share * symbol(source) * force(rates[:, k]))
        for k, source in enumerate(names)
        for name, share in zip(ill, entries[k % len(entries)], strict=True)
    ]


def _check_signs(transitions: Any, outputs: Any, exits: list[Expr]) -> None:
    for k, (row, leaving) in enumerate(zip(transitions, outputs, strict=True)):
        if any(rate.op == "number" and (rate.data <= 0 if j == k else rate.data > 0) for j, rate in enumerate(row)):
            mend = "V is -A: positive on the diagonal, and minus the rate from row to column elsewhere."
            raise SirphError(f"row {k + 1} of V has a wrong sign", mend=mend)
        if exits[k].op == "number" and exits[k].data < 0:
            mend = "States are rows: V[i][j] is minus the rate from i to j. Is V transposed?"
            raise SirphError(f"row {k + 1} of V adds up to {exits[k].data:g}, below 0", mend=mend)
        if _row_sum([*row, *(-rate for rate in leaving)]) is not ZERO:
            cause = f"row {k + 1} of V adds up to {exits[k]}, but that of W to {_row_sum(leaving)}"
            raise SirphError(
                cause, mend="All who leave the infected enter a removed class: V 1 = W 1. Deaths go in nu."
            )


def _row_sum(row: Any) -> Expr:
    whole = Rationals({}).tidy(total(row))
    size = max(abs(rate.data) if rate.op == "number" else 0.0 for rate in row)
    return ZERO if whole.op == "number" and abs(whole.data) <= _ROUNDING * size else whole


def _entry(name: str, value: Any) -> Expr:
    if isinstance(value, str) or hasattr(value, "free_symbols"):
        return parse_expression(str(value), f"an entry of {name}")
    try:
        if np.isfinite(value := float(value)):
            return lift(value)
    except (TypeError, ValueError):
        pass
    raise SirphError(
        f"{name} holds {repr(value)[:60]}", mend="Give finite numbers, or expressions as text, in equal rows."
    )


def _matrix(name: str, given: Any, *, column: bool = False) -> Any:
    """A single list is a row, or with `column` a column."""
    array = np.array(given.tolist() if hasattr(given, "tolist") else given, dtype=object, ndmin=1)
    if array.ndim > 2 or not array.size:
        raise SirphError(f"{name} is not a vector or a matrix", mend="Give a list, or a list of rows.")
    if array.ndim == 1:
        array = array[:, None] if column else array[None]
    return np.array([[_entry(name, value) for value in row] for row in array], dtype=object)


def _vector(name: str, given: Any, size: int) -> list[Expr]:
    entries = list(_matrix(name, given).ravel())
    if len(entries) != size and (len(entries) > 1 or (name == "gamma_s" and entries != [ZERO])):
        raise SirphError(f"{name} has {len(entries)} entries, and {size} are needed", mend="Give one for each class.")
    return entries * (size // len(entries))


def _check_shape(name: str, matrix: Any, shape: tuple[int, int]) -> None:
    if matrix.shape != shape:
        cause = f"{name} is {matrix.shape[0]} by {matrix.shape[1]}, and must be {shape[0]} by {shape[1]}"
        raise SirphError(
            cause, mend="V has a row and a column for each infected class; W and beta have a row for each."
        )


def _names(option: str, given: Sequence[str] | None, letter: str, count: int) -> list[str]:
    if given is None:
        return [letter] if count == 1 else [f"{letter}{k + 1}" for k in range(count)]
    names = list(given)
    if len({*names} - {"S", "N"}) != count or len(names) != count or not all(str(n).isidentifier() for n in names):
        raise SirphError(f"{option} needs {count} different names, other than S and N", mend='Such as ["E", "I"].')
    return names
