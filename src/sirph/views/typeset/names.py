"""How a name is printed: gamma_s as a Greek letter with a subscript, R0 with a subscript, force upright."""

import re
from collections import Counter
from collections.abc import Iterable

from sirph.algebra.typography import GREEK

_NUMBERED = re.compile(r"([^\W\d_]+)([0-9]+)")
_CAPITALS = re.compile(r"([A-Z]?[a-z]+)([A-Z]{1,2})")


def spelling(name: str) -> tuple[str, ...]:
    """The stem, and then each subscript."""
    stem, *subscripts = name.split("_")
    if "" in (stem, *subscripts):
        return (name,)
    if numbered := _NUMBERED.fullmatch(stem):
        stem, subscripts = numbered[1], [numbered[2], *subscripts]
    if (marked := _CAPITALS.fullmatch(stem)) and marked[1] in GREEK:  # as in muV
        stem, subscripts = marked[1], [marked[2], *subscripts]
    return tuple(GREEK.get(part, part) for part in (stem, *subscripts))


def lookalikes(names: Iterable[str]) -> frozenset[str]:
    """Names such as beta1 and beta_1, which must stay as written to be told apart."""
    spelt = {name: spelling(name) for name in names}
    counts = Counter(spelt.values())
    return frozenset(name for name, parts in spelt.items() if counts[parts] > 1)
