"""Whether a system is an indexed family, and its equations for the values of the index that the paper lists."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from sirph.formats.latex.document import Paper
from sirph.formats.latex.layout import Glyph, spelt
from sirph.formats.latex.ranges import with_index, written_range
from sirph.formats.latex.statements import Relation, name_length
from sirph.formats.latex.systems import PrintedSystem, slope_of

_NEAR = 600
_RANGE = re.compile(r"(?<![\w{\\])([a-z])\s*(=|\\in)((?:\s|[\w,.…]|\\[{},; ]|\\[lc]?dots|\\left|\\right){3,60})")


def _all(glyphs: list[Glyph]) -> Iterator[Glyph]:
    for glyph in glyphs:
        yield glyph
        for part in glyph.parts:
            yield from _all(part)


def _script_letters(left: list[Glyph]) -> list[str]:
    """Those that stand by themselves, or in a pair, in a name's scripts."""
    scripts = (glyph.parts[0] for glyph in left[: name_length(left)] if glyph.kind == "script")
    parts = (part for script in scripts for part in re.split("[,()]", spelt(script)) if len(part) < 3)
    return [letter for part in parts for letter in part if letter.islower()]


def _summed_letters(relations: list[Relation]) -> set[str]:
    """The indices of the sums."""
    found = set()
    for relation in relations:
        flat = list(_all(relation.glyphs))
        for k, glyph in enumerate(flat):
            below = next((g.parts[0] for g in flat[k : k + 6] if g.text == "_"), []) if glyph.text == "sum" else []
            found |= {g.text for g in below[:1] if g.kind == "letter"}
    return found


def _family_index(system: PrintedSystem) -> str:
    """The letter that most compartments bear, if all do or it is a usual one for an index."""
    counts = Counter(letter for slope in system.slopes for letter in set(_script_letters(slope.left)))
    best = [letter for letter, count in counts.most_common() if count == len(system.slopes) or letter in "ijk"]
    return min(best, key=lambda letter: letter not in "ijka", default="")


class Ranges:
    """The values that the text near a system gives to an index, as in i = 1, …, 3."""

    def __init__(self, text: str, system: PrintedSystem) -> None:
        self._text, self._system = text, system

    def of(self, index: str, at: int) -> list[str] | None:
        """The first statement after a place, or else the last before it."""
        found = [
            m
            for m in _RANGE.finditer(self._text, max(0, self._system.start - _NEAR), self._system.end + _NEAR)
            if m[1] == index
        ]
        for match in [m for m in found if m.start() >= at] + [m for m in reversed(found) if m.start() < at]:
            listed = re.sub(r"\\[lc]?dots|…", "...", re.sub(r"\\left|\\right|\\[,; {}]|\s", "", match[3])).strip(",.")
            if labels := self.between([Glyph("letter", index, 0), Glyph("word", f"={listed}", 0)], ""):
                return labels
        return None

    def between(self, below: list[Glyph], above: str) -> list[str] | None:
        """The values in a sum's limits. A letter among them may have its number in the text."""

        def counted(letter: re.Match[str]) -> str:
            near = self._text[max(0, self._system.start - 4 * _NEAR) : self._system.end + 4 * _NEAR]
            values = set(re.findall(rf"(?<![\w{{\\]){letter[1]}\s*=\s*(\d{{1,6}})(?![\d,.]\s*[\d\\])", near))
            return str(int(values.pop()) + int(letter[2] or 0)) if len(values) == 1 else letter[0]

        text = spelt(below[1:])
        text = re.sub(r"(?<=\.\.\.),?([a-zA-Z])([-+]\d)?(?=\)?$)", counted, text)
        above = re.sub(r"^([a-zA-Z])([-+]\d)?$", counted, above)
        labels = written_range([below[0], Glyph("word", text, 0)], above)
        if labels is None and re.fullmatch(r"(=1)?(,?\w?!=\d+)?", text):
            numbered = dict.fromkeys(re.findall(r"_(\d+)\b", " ".join(self._system.names)))
            left_out = text.partition("!=")[2]
            return [label for label in numbered if label != left_out] if len(numbered) > 1 else None
        return labels


def unindexed(
    paper: Paper, relations: list[Relation], system: PrintedSystem, groups: tuple[str, ...]
) -> tuple[list[Relation], PrintedSystem, set[str]]:
    """The statements and the system to read, and the letters in them that run over the groups."""
    index, at = _family_index(system), system.slopes[0].relation.at
    if index and not groups and (done := _written_out(relations, system, index, Ranges(paper.text, system))):
        return *done, set()
    summed = _summed_letters([r for r in relations if system.start - 4 * _NEAR < r.at < system.end + 4 * _NEAR])
    if groups and not index:
        raise paper.refusal("groups are given, but these equations have no index", at, "Leave them out.")
    uses = " ".join(spelt(side) for slope in system.slopes for side in slope.rights)
    is_coupled = "sum" in uses or (summed and index in "ijk") or re.search(rf"_\{{{index}[-+]1\}}", uses)
    if index and is_coupled and not groups:
        mend = f"Name the groups, as in --groups young,old, or add a line such as {index} = 1, \\dots, 3."
        if any(index not in _script_letters(slope.left) for slope in system.slopes):
            mend = f"Add a line that gives its last value, such as n = 3, or {index} = 1, \\dots, 3."
            raise paper.refusal(f"the values of the index {index} are not given", at, mend)
        raise paper.refusal(f"these equations hold for each {index}, so they need groups", at, mend)
    return relations, system, {index, *summed} if groups else set()


def _written_out(
    relations: list[Relation], system: PrintedSystem, index: str, ranges: Ranges
) -> tuple[list[Relation], PrintedSystem] | None:
    """Each statement about an indexed name once for each value of the index; None if the text does not list them."""
    copies: dict[Relation, list[Relation]] = {}
    own = {slope.relation for slope in system.slopes}
    for relation in relations:
        sides = relation.equal
        if (
            len(sides) > 1
            and sides[0]
            and index in _script_letters(sides[0])
            and (relation in own or not slope_of(relation))
        ):
            labels = ranges.of(index, relation.at if relation in own else system.start)
            if labels is None:
                return None
            copies[relation] = [
                replace(relation, sides=[with_index(side, index, label) for side in relation.sides]) for label in labels
            ]
    slopes = [slope_of(copy) for slope in system.slopes for copy in copies.get(slope.relation, [slope.relation])]
    return [copy for relation in relations for copy in copies.get(relation, [relation])], PrintedSystem(
        [*filter(None, slopes)]
    )
