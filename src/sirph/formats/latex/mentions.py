"""Each place where the text gives a name a meaning or a value, and how far that can be trusted."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

from sirph.algebra.expr import Expr
from sirph.formats.families import bare
from sirph.formats.latex.document import Paper
from sirph.formats.latex.layout import Glyph, spelt
from sirph.formats.latex.names import NameReader
from sirph.formats.latex.statements import Relation, is_name, name_length
from sirph.formats.latex.systems import HEADING, PrintedSystem
from sirph.formats.latex.values import unit_in, without_unit

_AFTER, _BEFORE = 2500, 1500
_SENTENCE = r"(?:(?![.;]\s|\n\n).)*"
_SUPPOSED = re.compile(
    rf"(?is)\b(?:(?:if|when|whenever|setting|unless|without|special case|in the case)\b{_SENTENCE}|(?:for|at) *\W*)$"
)
_AT_REST = re.compile(rf"(?is)(equilibri|steady.state|eigenvalue|bifurcation){_SENTENCE}$")
_SUM = re.compile(r"\w[\w{}^*]*(\(t\))?([-+]\w[\w{}^*]*(\(t\))?)+")
USUALLY_MOVING = re.compile(r"lambda|N($|_)")
"""Forces of infection and totals."""


class Reach(IntEnum):
    """How far from the equations: in their display, within a page, before the next system, or beyond it."""

    WITHIN, NEAR, AROUND, FAR = range(4)


def reach_of(relation: Relation, system: PrintedSystem, scope: range, paper: Paper) -> Reach:
    if relation.span in system.spans:
        return Reach.WITHIN
    if relation.at not in scope:
        return Reach.FAR
    is_near = system.start - _BEFORE < relation.at < system.end + _AFTER
    return Reach.NEAR if is_near and not HEADING.search(paper.text, system.end, relation.at) else Reach.AROUND


def is_sum(relation: Relation) -> bool:
    return any(_SUM.fullmatch(spelt(side)) for side in relation.equal)


@dataclass(frozen=True)
class Mention:
    """`left` is equal to each of `rights`, or with `is_inverse` to one over each."""

    name: str
    left: list[Glyph]
    rights: list[list[Glyph]]
    relation: Relation
    reach: Reach
    is_inverse: bool

    def arguments(self, names: NameReader) -> tuple[str, ...]:
        inner = self.left[name_length(self.left) + 1 : -1]
        edges = [-1, *(k for k, glyph in enumerate(inner) if glyph.text == ","), len(inner)]
        return tuple(bare(names.declared(inner[a + 1 : b])) for a, b in pairwise(edges) if inner[a + 1 : b])

    def is_description(self, names: NameReader) -> bool:
        """Such as beta = \\text{contact rate}."""

        def is_words(side: list[Glyph]) -> bool:
            if spelt(side) in names.known:
                return False
            is_typed = len(side) > 4 and re.fullmatch("[A-Za-z][a-z]+", spelt(side)) and len(spelt(side)) == len(side)
            return bool(is_typed) or [glyph.kind for glyph in side] in ([], ["word"]) or _has_prose(side)

        return all(is_words(without_unit(side)[0]) for side in self.rights)

    def is_trusted(self, value: Expr, paper: Paper, *, moves: bool, is_timed: bool) -> bool:
        """`moves` is whether the value holds a compartment, and `is_timed` whether the name is written with (t)."""
        span = self.relation.span
        if self.relation.conditional or (
            any(re.search(r"_(star|inf)\b", name) for name in value.names - {self.name}) and self.reach
        ):
            return False
        if "~" in self.relation.signs[:1] and value.names:
            return False
        if self.reach == Reach.WITHIN:
            return True
        before = re.split(r"\\\]|\\end\{|\$\$(?=[^$]*\S)", paper.text[max(0, span.start - 200) : span.start])[-1]
        is_expected = (bool(USUALLY_MOVING.match(self.name)) and moves) or (is_timed and bool(value.names))
        if value.names and _AT_REST.search(before):
            return False
        if not span.displayed and not is_expected and _SUPPOSED.search(before):
            return False
        if value.names:
            return self.reach <= (Reach.NEAR if not is_expected else Reach.FAR if moves else Reach.AROUND)
        is_range = value.op == "sub" and all(end.op == "number" for end in value.args)
        is_switched_off = value.data == 0 and not span.displayed and not self.name.endswith("(0)")
        return self.reach < Reach.FAR and not is_range and not is_switched_off

    def unit_after(self, paper: Paper) -> str:
        """As in $\\gamma = 0.1$ per day."""
        end = self.relation.span.end
        return unit_in(re.split(r"[$,.;]", paper.text[end : end + 14].lstrip("$"))[0])


def mentions_in(relation: Relation, reach: Reach, names: NameReader) -> Iterator[Mention]:
    """Each name that opens a chain of equals signs, and a total that closes one."""
    sides = relation.equal
    for k, side in enumerate(sides):
        left = _inverted(side) or side
        is_closing = not all(is_name(other) for other in sides[:k])
        rights = sides[k + 1 :] + sides[:k] * is_closing
        if not rights or not is_name(left) or _is_product(left, names):
            continue
        name = bare(names.declared(left)) + "_prime" * spelt(left).count("'")
        arguments = spelt(left[name_length(left) :])
        is_start = arguments in ("(0)", "(t_{0})", "(t=0)")
        is_plain = re.fullmatch(r"(\((?!infty)[a-zA-Z][\w{},]*\))?", arguments)
        if (is_start or is_plain) and (not is_closing or (name[0] == "N" and is_sum(relation))):
            yield Mention(name + "(0)" * is_start, left, rights, relation, reach, left is not side)


def _is_product(left: list[Glyph], names: NameReader) -> bool:
    """As in the identity bN = …, which defines nothing."""
    letters = [glyph.text for glyph in left[: name_length(left)] if glyph.kind == "letter"]
    if len(letters) < 2 or bare(names.declared(left)) in names.states:
        return False
    are_states = [letter in names.states or letter == "N" for letter in letters]
    is_rate = (len(letters[0]) > 1 or letters[0].islower()) and are_states[-1] and len(letters) < 4
    return all(are_states) or is_rate


def _inverted(side: list[Glyph]) -> list[Glyph]:
    """The name in 1/gamma or gamma^{-1}."""
    if len(side) == 1 and side[0].kind == "frac" and spelt(side[0].parts[0]) == "1":
        return side[0].parts[1]
    return side[2:] if spelt(side[:2]) == "1/" else side[:-1] if spelt(side[-1:]) in ("^{-1}", "power{-1}") else []


def _has_prose(glyphs: list[Glyph]) -> bool:
    inner = (part for glyph in glyphs if glyph.kind in ("frac", "sqrt") for part in glyph.parts)
    return any(glyph.kind == "prose" for glyph in glyphs) or any(map(_has_prose, inner))
