"""The values that a paper lists for an index, and what is written for each of them."""

import re
from dataclasses import replace

from sirph.formats.latex.layout import Glyph, spelt

MAX_RANGE = 200


def written_range(below: list[Glyph], above: str) -> list[str] | None:
    """The values of an index, from `j=1` and `3`, `j=1,2`, `j=1,...,4` or `j in {h,v}`."""
    text = spelt(below[1:]).replace(",...,", "...").replace(",...", "...").replace("...,", "...")
    text, _, left_out = re.sub(rf",?{below[0].text}!=", "!=", text).partition("!=")
    if ends := re.fullmatch(r"(?:=|in\()(\d{1,6})(?:,\d+)*\.\.\.(\d{1,6})\)?", text + f"...{above}" * bool(above)):
        labels = [str(k) for k in range(int(ends[1]), int(ends[2]) + 1)[: MAX_RANGE + 1]]
    elif listed := re.fullmatch(r"(?:=|in\()(\w+(?:,\w+)+)\)?", text):
        labels = listed[1].split(",")
    else:
        return None
    return [label for label in labels if label != left_out] if len(labels) <= MAX_RANGE else None


def with_index(glyphs: list[Glyph], index: str, label: str) -> list[Glyph]:
    """With a value in the place of an index. In a subscript, i-1 is worked out."""
    found = []
    for glyph in glyphs:
        if glyph.kind == "letter" and glyph.text == index:
            glyph = replace(glyph, kind="number" if label.isdigit() else "word", text=label, tight=False)
        parts = tuple(with_index(part, index, label) for part in glyph.parts)
        if glyph.text == "_" and parts and (step := re.fullmatch(r"(\d+)([-+]\d+)", spelt(parts[0]))):
            parts = ([Glyph("number", str(int(step[1]) + int(step[2])), glyph.at)],)
        found.append(replace(glyph, parts=parts) if parts else glyph)
    return found
