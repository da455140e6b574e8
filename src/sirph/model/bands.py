"""Age bands, read from their labels: `0-4`, `5 to 9`, `[5,20)`, `75+`, `<1`, or a single year."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sirph.arrays import Array
from sirph.errors import SirphError

Band = tuple[float, float]
"""From an age up to, and not including, another."""

_AGE = r"(\d+(?:\.\d+)?)"
_WORDS = re.compile(r"^(aged?|y)[ _]*(?=\d)|(?<=[\d+ ])(years?( old)?|yrs?|y)\b")
_FORMS = (
    (rf"\[{_AGE}, ?{_AGE}\)", lambda low, high: (low, high)),
    (rf"\[{_AGE}, ?(?:inf|∞)[\])]", lambda low: (low, math.inf)),
    (r"\[(\d+), ?(\d+)\]", lambda low, high: (low, high + 1)),
    (r"(\d+) ?(?:-|–|_|to) ?(\d+)", lambda low, high: (low, high + 1)),
    (rf"{_AGE} ?(?:\+|_?plus|(?:and|or) (?:over|older|above|more))", lambda low: (low, math.inf)),
    (rf"(?:>=|≥) ?{_AGE}", lambda low: (low, math.inf)),
    (rf"(?:<|under) ?{_AGE}", lambda high: (0, high)),
    (r"(\d+)", lambda year: (year, year + 1)),
)


def read_bands(labels: Sequence[str]) -> list[Band] | None:
    """None unless every label is a band. In `0-5, 5-10` each ends where the next begins."""
    bands = []
    for label in labels:
        text = " ".join(_WORDS.sub("", label.casefold()).split())
        found = next((band(*map(float, x.groups())) for form, band in _FORMS if (x := re.fullmatch(form, text))), None)
        if found is None or found[0] >= found[1]:
            return None
        bands.append(found)
    ordered = sorted(bands)
    if len(bands) > 1 and all(first[1] - 1 == then[0] > first[0] for first, then in pairwise(ordered)):
        return [(low, high - 1) for low, high in bands]
    return bands


def band_widths(labels: Sequence[str]) -> Array:
    """In years, for all bands but the last."""
    bands = read_bands(labels)
    if bands is None or len(bands) < 2 or any(first[1] != then[0] for first, then in pairwise(bands)):
        mend = "Label them as in 0-4, 5-19, 20+, or give the widths in the model's unit of time: ageing([5, 15])."
        raise SirphError("these groups are not age bands that follow each other", mend=mend)
    return np.array([high - low for low, high in bands[:-1]])


def nesting(narrow: Sequence[str], wide: Sequence[str]) -> NDArray[np.intp] | None:
    """For each narrow band, the wide one that holds it. None if the labels are not bands; a misfit is refused."""
    parts, wholes = read_bands(narrow), read_bands(wide)
    if parts is None or wholes is None:
        return None
    for labels, bands in ((narrow, parts), (wide, wholes)):
        for (first, label), (then, other) in pairwise(sorted(zip(bands, labels, strict=True))):
            if first[1] > then[0]:
                raise SirphError(f"the age bands {label} and {other} overlap", mend="Each age belongs to one band.")
    owners = []
    for label, (low, high) in zip(narrow, parts, strict=True):
        met = [k for k, (first, last) in enumerate(wholes) if low < last and first < high]
        if len(met) != 1 or low < wholes[met[0]][0] or high > wholes[met[0]][1]:
            where = f"lies partly in {wide[met[0]]}" if met else "lies in none of the groups"
            mend = "Bands are added up, and never split or left out. Choose groups that end where these bands do."
            raise SirphError(f"the age bands do not nest: {label} {where}", mend=mend)
        owners.append(met[0])
    for k, (low, high) in enumerate(wholes):
        own = sorted(band for band, owner in zip(parts, owners, strict=True) if owner == k)
        ends = [low, *(age for band in own for age in band), *([high] if high < math.inf or not own else [])]
        for reached, following in zip(ends[::2], ends[1::2], strict=False):
            if reached != following:
                raise SirphError(
                    f"the ages from {reached:g} are missing from {wide[k]}", mend="Give every age its row."
                )
    return np.array(owners, np.intp)
