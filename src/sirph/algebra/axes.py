"""Named axes, and the cells that they make when crossed."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sirph.algebra.expr import Expr, make
from sirph.errors import Place, SirphError, did_you_mean, listing

Span = tuple[int, ...]
"""The axes that a value runs over. A matrix has its axis twice."""
Picks = dict[int, int]
"""For some axes, the position of one label."""

_PART = re.compile(r'((?:[^\W\d]\w* *= *)?)("[^"]*"|[\[(][^\[\](),]*,[^\[\](),]*[\])]|[^,]+)')


class Axis(NamedTuple):
    name: str
    labels: tuple[str, ...]


class Cells(tuple[str, ...]):
    """The groups of a model with named axes, such as `child,town`. The last axis runs fastest."""

    axes: tuple[Axis, ...]

    def __new__(cls, axes: Sequence[Axis]) -> Self:
        cells = super().__new__(cls, map(",".join, product(*(axis.labels for axis in axes))))
        cells.axes = tuple(axes)
        return cells

    def __reduce__(self) -> tuple[Any, ...]:
        return Cells, (self.axes,)

    def __eq__(self, other: object) -> bool:
        return self.axes == other.axes if isinstance(other, Cells) else tuple(self) == other

    def __hash__(self) -> int:
        return hash(self.axes)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.axes)

    @cached_property
    def every(self) -> Span:
        return tuple(range(len(self.axes)))

    @cached_property
    def _positions(self) -> list[dict[str, int]]:
        return [{label: k for k, label in enumerate(axis.labels)} for axis in self.axes]

    def shape(self, span: Span) -> tuple[int, ...]:
        return tuple(self.sizes[k] for k in span)

    def spelt(self, span: Span) -> str:
        return ", ".join(self.names[k] for k in span)

    def over(self, value: Expr, span: Span) -> Expr:
        """The value, said to run over these axes. Its lists lie along them, in this order."""
        return make("over", value, data=tuple((self.names[k], self.sizes[k]) for k in span)) if span else value

    def span_of(self, node: Expr) -> Span:
        """The axes of an `over` node, as written."""
        return tuple(self.names.index(name) for name, _ in node.data)

    def named(self, text: str) -> Span | None:
        """The axes, if the text in a bracket holds nothing but their names."""
        parts = [part.strip() for part in text.split(",")]
        return tuple(map(self.names.index, parts)) if set(parts) <= set(self.names) else None

    def located(self, text: str, span: Span, place: Place | None) -> list[tuple[int, int]]:
        """The axis and the position of each label in a bracket. A label of several axes is sought in `span`."""
        parts = [text] if any(text in known for known in self._positions) else split_labels(text)
        for order in (span, self.every):
            pairs = list(zip(order, parts, strict=False))
            if len(parts) == len(order) and all(x in self._positions[k] or x == self.names[k] for k, x in pairs):
                return [(k, self._positions[k][x]) for k, x in pairs if x != self.names[k]]
        return [self._locate(part, span, place) for part in parts if part not in self.names]

    def _locate(self, part: str, span: Span, place: Place | None) -> tuple[int, int]:
        name, _, label = part.partition("=")
        among: Span = (self.names.index(name),) if label and name in self.names else self.every
        label = label if label and name in self.names else part
        found = [k for k in among if label in self._positions[k]]
        found = [k for k in found if k in span] or found
        if len(found) > 1:
            cause = f"{label} is a group of both {listing(self.names[k] for k in found)}"
            raise SirphError(cause, place and place.at(label), f"Say which: [{self.names[found[0]]}={label}]")
        if not found:
            known = [other for k in among for other in (*self.axes[k].labels, self.names[k])]
            lists = "; ".join(f"{self.names[k]} has {listing(self.axes[k].labels)}" for k in among)
            mend = f"{did_you_mean(label, known)} The axis {lists}.".strip()
            raise SirphError(f"{label} is not a group", place and place.at(label), mend)
        return found[0], self._positions[found[0]][label]

    def picks(self, text: str, span: Span, place: Place | None) -> Picks:
        found = self.located(text, span, place)
        if len(dict(found)) < len(found):
            mend = "Pick one group of each axis. To add several, write I[a] + I[b]."
            raise SirphError(f"[{text}] picks two groups of one axis", place, mend)
        return dict(found)

    def text(self, picks: Mapping[int, int]) -> str:
        """What picks these groups, whichever labels the axes share."""
        return ",".join(f'{self.names[k]}="{self.axes[k].labels[at]}"' for k, at in picks.items())

    def position(self, picks: Mapping[int, int]) -> int:
        """The first cell in these groups."""
        return sum(at * math.prod(self.sizes[k + 1 :]) for k, at in picks.items())

    def mask(self, picks: Mapping[int, int]) -> NDArray[np.bool_]:
        chosen = np.zeros(self.sizes, bool)
        chosen[tuple(picks.get(k, slice(None)) for k in self.every)] = True
        return chosen.ravel()

    def firsts(self, span: Span) -> NDArray[np.intp]:
        """A cell for each entry of a value that runs over some axes."""
        return np.flatnonzero(self.mask({k: 0 for k in self.every if k not in span}))

    def labels(self, span: Span) -> list[str]:
        return list(map(",".join, product(*(self.axes[k].labels for k in span))))

    def widened(self, values: NDArray[Any], span: Span, wider: Span) -> NDArray[Any]:
        """An array over `span`, in any order, repeated along the other axes of `wider`, which rise."""
        ordered = np.broadcast_to(values, self.shape(span)).transpose(np.argsort(span))
        return np.broadcast_to(ordered.reshape([self.sizes[k] if k in span else 1 for k in wider]), self.shape(wider))


def split_labels(text: str) -> list[str]:
    """The labels in a bracket, without their quotes. A comma within quotes or in a band such as [5,20) parts none."""
    found, rest = [], text.strip()
    while part := _PART.match(rest):
        found.append(part[1].replace(" ", "") + part[2].strip().strip('"'))
        rest = rest[part.end() :].lstrip(", ")
    return found


def is_matrix(span: Span) -> bool:
    return len(set(span)) < len(span)


def axes_of(groups: tuple[str, ...]) -> tuple[Axis, ...]:
    """The axes of any groups. Those of `groups:` lie on one that is called group."""
    return groups.axes if isinstance(groups, Cells) else (Axis("group", groups),) * bool(groups)
