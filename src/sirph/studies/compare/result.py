"""The result of `compare`. Its fields are the JSON's keys."""

from collections.abc import Callable
from dataclasses import dataclass, field

from sirph.arrays import Array
from sirph.display import Shown
from sirph.model.calendar import Calendar


@dataclass(frozen=True)
class Amount:
    """Over sampled sets, the median and the middle 95%. With no sampling `lower` and `upper` are None."""

    value: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class Compared(Amount):
    """`averted` is the baseline less the scenario, set by set, and `share_averted` that over the baseline."""

    averted: Amount
    share_averted: Amount


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class Comparison(Shown):
    """`scenarios` has for each name, the baseline first: `infections`, the infections `averted`, and each output.

    `changes` has what each scenario sets. `until` is None for whole epidemics, and `samples` with no sampling.
    """

    format: int = 1
    model: str
    until: float | None
    samples: int | None
    scenarios: dict[str, dict[str, Amount]]
    changes: dict[str, dict[str, str]]
    notes: list[str]
    _calendar: Calendar
    _curves: Callable[[], tuple[Array, dict[str, Array]]] = field(repr=False)

    _view = "comparison"

    def columns(self) -> dict[str, list[str | float | None]]:
        """The results as a table, with a row for each scenario and quantity. `pandas.DataFrame` takes it."""
        found: dict[str, list[str | float | None]] = {}
        for name, own in self.scenarios.items():
            for quantity, amount in own.items():
                if isinstance(amount, Compared):
                    row: dict[str, str | float | None] = {"scenario": name, "quantity": quantity}
                    for title, part in (
                        ("value", amount),
                        ("averted", amount.averted),
                        ("share_averted", amount.share_averted),
                    ):
                        row[title] = part.value
                        if self.samples:
                            row |= {f"{title}_lower": part.lower, f"{title}_upper": part.upper}
                    for title, cell in row.items():
                        found.setdefault(title, []).append(cell)
        return found
