"""The Model: an immutable value that every source is read into and every verb starts from."""

from collections.abc import Mapping
from typing import Any

from sirph.display import Shown
from sirph.model.settings import with_values
from sirph.model.statements import Outline, Statements
from sirph.model.writing import model_text


class Model(Statements, Shown):
    """A compartmental model. `str(model)` is its text, and `set` gives a copy with other values.

    `name`, `groups`, `compartments` and `set` are public; the other fields are internal.
    """

    _view = "model"

    def set(self, values: Mapping[str, Any] | None = None, /, **named: Any) -> "Model":
        """A copy with other values: numbers, arrays over groups, or expressions as text.

        Args:
            values: New values by name: a parameter, a start (`"I(0)"`), one group's entry (`"gamma[old]"`,
                `"I[old](0)"`), a level of a schedule (`"contact.2"`), or an argument of a dwell time (`"E.mean"`).
            **named: The same, for names that Python takes as keywords.
        """
        return with_values(self, {**(values or {}), **named})

    def __str__(self) -> str:
        return model_text(self)


Form = Outline[Model]
