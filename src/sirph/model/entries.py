"""Entries and slices of a value over named axes: `gamma[child]`, `I[child, town](0)`, `M[town, farm]`."""

import numpy as np

from sirph.algebra.axes import Cells, Span, is_matrix
from sirph.algebra.expr import Expr, constant, make
from sirph.arrays import Array
from sirph.errors import Place, SirphError
from sirph.model.crossing import has_list


def said_over(value: Expr, span: Span, cells: Cells) -> Expr:
    """A new value for a name that runs over these axes."""
    is_said = value.op == "over" and sorted(cells.span_of(value)) == sorted(span)
    return value if is_said else cells.over(value, span)


def with_slice(old: Expr, cells: Cells, label: str, value: Expr, place: Place | None = None) -> Expr:
    """The value with some entries replaced. It comes to run over every axis that the label picks from."""
    own = cells.span_of(old) if old.op == "over" else ()
    found = cells.located(label, own, place)
    span = tuple(k for k, _ in found)
    if is_matrix(own) or is_matrix(span):
        if len(found) != 2 or not is_matrix(span) or own not in (span, ()) or has_list(value):
            mend = "Set one entry of a matrix, as in C[a, b] = 2, or the whole."
            raise SirphError(f"[{label}] is not an entry of this value", place, mend)
        chosen = np.zeros(cells.shape(span), bool)
        chosen[found[0][1], found[1][1]] = True
        if value.op == "number" and (numbers := _numbers(old, cells)):
            return cells.over(constant(np.where(chosen, value.data, numbers[0])), span)
        kept, added = (cells.over(constant(mask), span) for mask in (~chosen, chosen))
        return cells.over(make("add", make("mul", kept, old), make("mul", value, added)), span)
    picks = dict(sorted(cells.picks(label, own, place).items()))
    if has_list(value):
        named = cells.named(",".join(part for part in label.split(",") if part.strip() in cells.names) or "?")
        value = cells.over(value, named or tuple(k for k in cells.every if k not in picks))
    chosen = np.zeros(cells.shape(tuple(picks)), bool)
    chosen[tuple(picks.values())] = True
    if (before := _numbers(old, cells)) and (new := _numbers(value, cells)):
        span = tuple(sorted({*picks, *before[1], *new[1]}))
        parts = (cells.widened(values, axes, span) for values, axes in ((chosen, tuple(picks)), new, before))
        return cells.over(constant(np.where(*parts)), span)
    return make("where", cells.over(constant(chosen), tuple(picks)), value, old)


def _numbers(value: Expr, cells: Cells) -> tuple[Array, Span] | None:
    """The entries of a value that is written out, and its axes."""
    inner, span = (value.args[0], cells.span_of(value)) if value.op == "over" else (value, None)
    if inner.op == "number":
        return np.array(inner.data), span or ()
    span = span or cells.every
    return (inner.data.values, span) if inner.op == "array" and inner.shape == cells.shape(span) else None
