"""A model in wider age bands: contacts merged, people added up, and other values averaged over the people."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sirph.algebra.axes import Axis, Cells, Span, axes_of, is_matrix
from sirph.algebra.expr import Expr, constant
from sirph.arrays import Array
from sirph.errors import SirphError, listing, warn
from sirph.model.bands import band_widths, nesting, read_bands
from sirph.model.model import Model
from sirph.model.parts import Definition, Move
from sirph.model.settings import written_span
from sirph.structure.contacts import group_sizes
from sirph.structure.layout import Layout
from sirph.structure.scenario import Scenario, prepare

_NOTICEABLE = 0.02


@dataclass(frozen=True)
class _Merger:
    """`members` is over (wide band, narrow band), and `people` over all axes."""

    axis: int
    members: Array
    people: Array

    def added(self, values: Array, span: Span) -> Array:
        position = span.index(self.axis)
        return np.moveaxis(np.tensordot(self.members, values, (1, position)), 0, position)

    def weights(self, span: Span) -> Array:
        return self.people.sum(axis=tuple(k for k in range(self.people.ndim) if k not in span))

    def averaged(self, values: Array, span: Span) -> Array:
        weights = self.weights(span) + 1e-300  # an empty band gets the plain mean
        return self.added(values * weights, span) / self.added(weights, span)

    def contacts(self, matrix: Array) -> Array:
        """One person meets all the narrow bands of a wide one, and is of each in proportion to its people."""
        weights = self.members * (self.weights((self.axis,)) + 1e-300)
        return weights / weights.sum(axis=1, keepdims=True) @ matrix @ self.members.T


def in_bands(model: Model, bands: Sequence[str]) -> Model:
    axes, scenario = axes_of(model.groups), prepare(model)
    ages = [k for k, axis in enumerate(axes) if read_bands(axis.labels)]
    ages = [k for k in ages if not all(label.isdecimal() for label in axes[k].labels)] or ages
    if len(ages) != 1 or (owners := nesting(axes[ages[0]].labels, bands)) is None:
        mend = "The model needs one axis of labels such as 0-4, 5-19 and 20+, and the new bands are written alike."
        raise SirphError("these are not age bands", mend=mend)
    if (people := group_sizes(scenario)) is None or not any(name.endswith("(0)") for name in model.defined):
        raise SirphError("merging needs the size of each group", mend="Give the starts, as in S(0) = [200, 800].")
    old = Cells(axes)
    new = Cells([Axis(axis.name, tuple(bands)) if k in ages else axis for k, axis in enumerate(axes)])
    merger = _Merger(ages[0], np.equal.outer(np.arange(len(bands)), owners).astype(float), people.reshape(old.sizes))
    is_named, values = isinstance(model.groups, Cells), scenario.values()
    averaged: list[str] = []

    def merged(d: Definition) -> Definition:
        is_start = d.name.endswith("(0)")
        if d.name in model.dwell_tables or (d.value.names and not is_start):
            return d
        span = old.every if is_start else written_span(model, d.name) if is_named else (0,) * len(d.value.shape)
        if merger.axis not in span:
            return d
        if is_matrix(span):
            if any(d.name in model.needed_by(move.rates.names) for move in model.moves):
                raise SirphError(f"{d.name} moves people between ages", d.place, "Write move: ageing() in its place.")
            found = merger.contacts(values[d.name])
        else:
            own = np.broadcast_to(values[d.name], len(old))[old.firsts(span)].reshape(old.shape(span))
            is_count = is_start or d.name == "N" or np.allclose(own, merger.weights(span), rtol=_NOTICEABLE)
            averaged.extend([d.name] * (not is_count))
            found = merger.added(own, span) if is_count else merger.averaged(own, span)
        return replace(d, value=new.over(constant(found), span) if is_named else constant(found))

    def aged(move: Move) -> Move:
        if move.axis is None or (is_named and move.axis != old.names[merger.axis]):
            return move
        widths = band_widths(bands) * 365.25 / model.calendar.days
        return replace(move, rates=constant([*widths, widths[-1]]))

    def resized(d: Definition) -> Definition:
        is_over = d.value.op == "over" and d.value.names
        return replace(d, value=new.over(d.value.args[0], old.span_of(d.value))) if is_over else d

    wider = replace(
        model,
        groups=new if is_named else tuple(bands),
        definitions=tuple(resized(merged(d)) for d in model.definitions),
        moves=tuple(map(aged, model.moves)),
    )
    try:
        after = prepare(wider)
    except SirphError as error:
        mend = "Give lists names of their own, and pick no single band."
        raise SirphError(f"this cannot be merged: {error.cause}", error.place, mend) from None
    if averaged:
        warn(f"{listing(averaged)} {'is' if len(averaged) == 1 else 'are'} averaged over the people of each band")
    _warn_of_changed_flows(scenario, after)
    return wider


def _warn_of_changed_flows(before: Scenario, after: Scenario) -> None:
    """A number of births per group, or contacts that are not per person, do not merge as rates per person do."""
    old, new = _totals(before.filled()), _totals(after.filled())
    for transfer, first, then in zip(before.folded.transfers, old, new, strict=True):
        if not transfer.departures and abs(then - first) > _NOTICEABLE * abs(first):
            change = f"{then / first:.3g} times as large" if first else "not 0"
            warn(f"in the wider bands the flow {before.folded.describe(transfer)} is {change}", transfer.place)


def _totals(scenario: Scenario) -> Array:
    """Each flow over all groups, with the people of each group spread evenly over the compartments."""
    system, people = scenario.folded, group_sizes(scenario)
    assert people is not None
    values = scenario.values() | dict.fromkeys(system.states, people / len(system.people))
    rates: list[Expr] = [transfer.rate for transfer in system.transfers]
    return Layout(system).flat(rates, values).reshape(len(rates), -1).sum(axis=1)
