"""Which of a paper's differential equations belong together."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from sirph.algebra.typography import GREEK
from sirph.errors import listing
from sirph.formats.latex.document import MathSpan, Paper
from sirph.formats.latex.layout import Glyph, spelt
from sirph.formats.latex.names import NameReader
from sirph.formats.latex.statements import Relation, is_name, name_length

_NEAR = 400
HEADING = re.compile(r"\\(?:sub)?section\b|^#{1,2} ", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class Slope:
    """`left` is the compartment's name, and `rights` are all that its derivative is said to equal."""

    name: str
    left: list[Glyph]
    rights: list[list[Glyph]]
    relation: Relation


@dataclass(frozen=True)
class PrintedSystem:
    slopes: list[Slope]

    @property
    def names(self) -> list[str]:
        return [slope.name for slope in self.slopes]

    @cached_property
    def spans(self) -> set[MathSpan]:
        return {slope.relation.span for slope in self.slopes}

    @property
    def start(self) -> int:
        return self.slopes[0].relation.span.start

    @property
    def end(self) -> int:
        return self.slopes[-1].relation.span.end

    def mentions(self, other: "PrintedSystem") -> bool:
        text = " ".join(_squeezed(side) for slope in self.slopes for side in slope.rights)
        return any(re.search(rf"{re.escape(_squeezed(slope.left))}(?!_)", text) for slope in other.slopes)


def _squeezed(glyphs: list[Glyph]) -> str:
    """With scripts, Greek names and commands in code, so that a search for a letter does not find it within them."""

    def shown(glyph: Glyph) -> str:
        if glyph.kind == "script":
            return f"{glyph.text[0]}{list(spelt(glyph.parts[0]).encode())}"
        own = str(list(glyph.text.encode())) if len(glyph.text) > 1 and glyph.kind != "word" else glyph.text
        return own + "".join(f"{{{_squeezed(part)}}}" for part in glyph.parts)

    return "".join(map(shown, glyphs)).replace("'", "").removesuffix("(t)")


def is_derivative(side: list[Glyph]) -> bool:
    return is_name(side) and ("dot" in side[0].marks) + [g.text for g in side[: name_length(side)]].count("'") == 1


def slope_of(relation: Relation) -> Slope | None:
    sides = relation.equal
    k = next((k for k, side in enumerate(sides) if is_derivative(side)), None)
    if k is None or len(sides) < 2 or "~" in relation.signs[: max(k, 1)]:
        return None
    left = sides[k]
    if spelt(left[name_length(left) :]) in ("(0)", "(t_{0})"):
        return None
    return Slope(NameReader().declared(left), left, sides[k + 1 :] + sides[:k], relation)


def written_systems(relations: list[Relation], paper: Paper) -> list[PrintedSystem]:
    """In their order, without repeats, and without lone equations and fragments if there is more."""
    found: list[PrintedSystem] = []
    for part in _stacked(_parts(relations, paper), paper):
        if found and _goes_on(found[-1], part, paper):
            found[-1] = PrintedSystem([*found[-1].slopes, *part.slopes])
        elif len(part.slopes) > 1 or not _is_bound(part.slopes[0]):
            _refuse_second_equation(found[-1:], part, paper)
            found.append(part)
    whole = [system for system in found if system.mentions(system)] or found
    several = [system for system in whole if len(system.slopes) > 1] or whole
    texts = [{(s.name, _squeezed(s.rights[0])) for s in system.slopes} for system in several]
    return [
        system
        for k, system in enumerate(several)
        if not any(texts[k] <= text for text in texts[:k])
        and not any(_is_sketch(system, o) for o in several[k + 1 : k + 2])
    ]


def _is_sketch(system: PrintedSystem, later: PrintedSystem) -> bool:
    """Some equations, quoted in a sentence before they are all displayed."""
    return not any(s.relation.span.displayed for s in system.slopes) and set(system.names) < set(later.names)


def _parts(relations: list[Relation], paper: Paper) -> Iterator[PrintedSystem]:
    """The equations of each display, cut where a compartment comes again."""
    slopes = [slope for relation in relations if (slope := slope_of(relation))]
    used = " ".join(spelt(side) for slope in slopes for side in slope.rights)
    # A rate such as beta' is a name with a definition.
    slopes = [s for s in slopes if s.left[0].text not in GREEK or "dot" in s.left[0].marks or spelt(s.left) not in used]
    for _, group in groupby(slopes, lambda slope: slope.relation.span):
        own: dict[str, Slope] = {}
        for slope in group:
            is_at_rest = any(spelt(side) == "0" for side in slope.rights)
            if is_at_rest and (len(slope.rights) > 1 or slope.name in own):
                continue
            if slope.name in own and _squeezed(own[slope.name].rights[0]) != _squeezed(slope.rights[0]):
                yield PrintedSystem([*own.values()])
                own = {}
            own.setdefault(slope.name, slope)
        is_moving = any(spelt(slope.rights[0]) != "0" for slope in own.values())
        if is_moving or (len(own) == 1 and next(iter(own.values())).relation.span.displayed):
            yield PrintedSystem([*own.values()])


def _stacked(parts: Iterator[PrintedSystem], paper: Paper) -> list[PrintedSystem]:
    """Displays with no word between them are joined first, so that an earlier equation cannot claim half of them."""
    found: list[PrintedSystem] = []
    for part in parts:
        is_next = found and not re.search(r"[^\W\d]{2}", paper.text[found[-1].end : part.start][:_NEAR])
        if is_next and _goes_on(found[-1], part, paper):
            part = PrintedSystem([*found.pop().slopes, *part.slopes])
        found.append(part)
    return found


def _goes_on(system: PrintedSystem, part: PrintedSystem, paper: Paper) -> bool:
    if set(system.names) & set(part.names):
        return False
    last, first = system.slopes[-1], part.slopes[0]
    if ("dot" in last.left[0].marks) != ("dot" in first.left[0].marks) and system.end < part.start:
        return system.mentions(part)
    is_near = part.start - system.end < _NEAR and not HEADING.search(paper.text, system.end, part.start)
    is_alike = last.relation.span.displayed == first.relation.span.displayed
    if _is_bound(first):
        return system.mentions(part)
    if len(system.slopes) == 1 and not is_near and not part.mentions(system):
        return False
    is_piecemeal = len(system.spans) == len(system.slopes) and part.start - system.end < 4 * _NEAR
    return system.mentions(part) or ((is_near or (is_piecemeal and part.mentions(system))) and is_alike)


def _is_bound(slope: Slope) -> bool:
    """As for a Lyapunov function."""
    return len(slope.relation.equal) < len(slope.relation.sides)


def _refuse_second_equation(before: list[PrintedSystem], part: PrintedSystem, paper: Paper) -> None:
    """A compartment that comes twice in one display is a slip, unless a whole new system begins there."""
    for system in before:
        name, is_same = part.names[0], system.slopes[-1].relation.span == part.slopes[0].relation.span
        if is_same and name in system.names and (name != system.names[0] or len(part.slopes) < 2):
            line = paper.place(system.slopes[system.names.index(name)].relation.at).line
            mend = f"The first is on line {line}. Is one of them meant for another compartment?"
            raise paper.refusal(f"{name} has two equations", part.slopes[0].relation.at, mend)


def described(systems: list[PrintedSystem], paper: Paper) -> str:
    rows = (
        f"{k}: {listing(system.names, 8)}, line {paper.place(system.slopes[0].relation.at).line}"
        for k, system in enumerate(systems[:12], 1)
    )
    return "; ".join(rows)
