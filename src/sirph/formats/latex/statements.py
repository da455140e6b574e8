"""A stretch of mathematics cut into its statements, with continued lines joined."""

import re
from dataclasses import dataclass, field, replace

from sirph.formats.latex.document import MathSpan
from sirph.formats.latex.layout import Glyph, spelt

RELATIONS = ("=", "~", "<", ">", "<=", ">=", "!=", "in")
KEYWORDS = ("if", "else", "until", "then")
_OPERATORS = ("+", "-", "*", "/")
_LABEL = re.compile(r"(\.\.\.|\.)*[(\[][A-Z]?(\d[\d.]*[a-z]?|[ivx]+|\*+)[)\]]|[.:]*")
_WEAK = ("line", "column", "gap", "")


@dataclass(frozen=True, eq=False)
class Relation:
    """Sides with the signs between them; a loose piece has one. It is `conditional` if "if" or a number follows."""

    sides: list[list[Glyph]]
    signs: list[str]
    span: MathSpan
    conditional: bool = False

    @property
    def at(self) -> int:
        return next(side[0].at for side in self.sides if side) if any(self.sides) else self.span.start

    @property
    def glyphs(self) -> list[Glyph]:
        return [glyph for side in self.sides for glyph in side]

    @property
    def equal(self) -> list[list[Glyph]]:
        """The sides that are equal to the first."""
        count = next((k for k, sign in enumerate(self.signs) if sign not in ("=", "~")), len(self.signs))
        return self.sides[: count + 1]


@dataclass
class _Clause:
    """`after` is the strongest break before it."""

    after: str
    glyphs: list[Glyph] = field(default_factory=list)

    def has_relation(self) -> bool:
        return any(_is(glyph, RELATIONS) for glyph in self.glyphs)


def _is(glyph: Glyph, signs: tuple[str, ...]) -> bool:
    return glyph.kind == "sign" and glyph.text in signs


def name_length(glyphs: list[Glyph]) -> int:
    """How many glyphs form the name that a side begins with, its primes included."""
    if not glyphs or glyphs[0].kind not in ("letter", "word"):
        return 0
    for k, glyph in enumerate(glyphs[1:], 1):
        is_more = glyph.tight and (glyph.kind == "number" or (glyph.kind == "letter" and len(glyph.text) == 1))
        if not (glyph.kind == "script" or glyph.text == "'" or (is_more and "dot" not in glyph.marks)):
            return k
    return len(glyphs)


def is_name(glyphs: list[Glyph]) -> bool:
    """Whether this is one name, perhaps with its arguments."""
    length = name_length(glyphs)
    return length > 0 and re.fullmatch(r"(\([^()]*\))?", spelt(glyphs[length:])) is not None


def relations(glyphs: list[Glyph], span: MathSpan) -> list[Relation]:
    joined: list[_Clause] = []
    pieces = [p for p in _pieces(glyphs) if p.glyphs]
    for k, piece in enumerate(pieces):
        following = pieces[k + 1] if k + 1 < len(pieces) else _Clause("row")
        if not _is_remark(piece, joined[-1] if joined else None, following):
            if joined and _continues(joined[-1], piece, following):
                joined[-1].glyphs += piece.glyphs
            else:
                joined.append(piece)
    found = [_relation(piece.glyphs, span) for piece in joined]
    for k, piece in enumerate(joined[1:]):
        is_bound = found[k + 1].signs[:1] != ["="] and not re.fullmatch(r"t(>|>=|in).*0.*", spelt(piece.glyphs))
        if piece.after in ("if", "when", "for") and found[k + 1].signs and is_bound and found[k + 1].signs != ["in"]:
            found[k] = replace(found[k], conditional=True)
        elif piece.after in (",", "or", "and", "to") and re.fullmatch(r"[\d.]+", spelt(piece.glyphs)):
            found[k] = replace(found[k], conditional=spelt(found[k].sides[-1])[-1:].isdigit())
    return found


def _pieces(glyphs: list[Glyph]) -> list[_Clause]:
    """Cut at every place where a statement might end."""
    pieces, depth = [_Clause("row")], 0
    is_choice = any(glyph.kind == "prose" and glyph.text in ("else", "then") for glyph in glyphs)

    def cut(strength: str) -> None:
        if pieces[-1].glyphs:
            pieces.append(_Clause(strength))
        elif pieces[-1].after in _WEAK or strength not in (*_WEAK, "row", ","):
            pieces[-1].after = strength if strength != "column" or pieces[-1].after != "gap" else "gap"

    for glyph in glyphs:
        last = pieces[-1].glyphs[-1] if pieces[-1].glyphs else None
        if glyph.kind == "prose" and is_choice and glyph.text in (*KEYWORDS, "and", "or"):
            pieces[-1].glyphs.append(replace(glyph, kind="sign"))
        elif glyph.kind == "break":
            cut(glyph.text)
        elif glyph.kind == "prose" and last and _is(last, ("=", *_OPERATORS)):
            pieces[-1].glyphs.append(glyph)
        elif glyph.kind == "prose":
            cut(glyph.text.lower().strip(" ,") or ",")
        elif _is(glyph, (",", ";", ":")) and depth <= 0:
            cut(",")
        else:
            if "dot" in glyph.marks and last and not _is(last, ("(", *RELATIONS, *_OPERATORS)):
                cut("" if not pieces[-1].has_relation() else "line")
            elif glyph.text == "=" and pieces[-1].has_relation() and (start := _primed_name_at_end(pieces[-1].glyphs)):
                pieces.append(_Clause("line", pieces[-1].glyphs[start:]))
                del pieces[-2].glyphs[start:]
            depth = 0 if glyph.text == "=" else depth + _is(glyph, ("(", "[")) - _is(glyph, (")", "]"))
            pieces[-1].glyphs.append(glyph)
    return pieces


def _primed_name_at_end(glyphs: list[Glyph]) -> int:
    """Where the next equation begins, as in S' = -bSI I' = …; 0 if none does."""
    for start in range(len(glyphs) - 2, max(0, len(glyphs) - 9), -1):
        if "'" in spelt(glyphs[start:]) and is_name(glyphs[start:]) and not glyphs[start].tight:
            is_rate = len(glyphs[start].text) > 1
            return 0 if is_rate or _is(glyphs[start - 1], ("(", *RELATIONS, *_OPERATORS)) else start
    return 0


def _is_open(piece: _Clause) -> bool:
    return _is(piece.glyphs[-1], ("(", "[", *RELATIONS, *_OPERATORS, *KEYWORDS))


def _is_remark(piece: _Clause, before: _Clause | None, following: _Clause) -> bool:
    """An equation's number, or a word set apart from it."""
    if (before and _is_open(before)) or (
        following.after in _WEAK and following.glyphs and following.glyphs[0].text == "="
    ):
        return False
    is_word = all(glyph.kind == "word" or _is(glyph, ("(", ")", ".")) for glyph in piece.glyphs)
    is_word = is_word and any(glyph.kind == "word" for glyph in piece.glyphs) and piece.after != "line"
    if piece.after == "row" and spelt(piece.glyphs) == "...":
        return False
    is_lettered = piece.after in ("column", "gap") and re.fullmatch(r"\([a-z]\)", spelt(piece.glyphs))
    return is_word or bool(is_lettered or _LABEL.fullmatch(spelt(piece.glyphs)))


def _continues(before: _Clause, piece: _Clause, following: _Clause) -> bool:
    if _is_open(before):  # some end a sentence with \cdot
        return not (_is(before.glyphs[-1], ("*",)) and "dot" in piece.glyphs[0].marks)
    if _is(piece.glyphs[0], (")", "]", *RELATIONS, *_OPERATORS, *KEYWORDS)):
        return piece.after in (*_WEAK, "row", ",") and not (piece.after == "," and piece.has_relation())
    if piece.after not in _WEAK:
        return False
    if not before.has_relation():
        return True
    left = piece.glyphs[: next((k for k, g in enumerate(piece.glyphs) if _is(g, RELATIONS)), None)]
    is_stated = piece.has_relation() or (
        following.after in _WEAK and bool(following.glyphs) and _is(following.glyphs[0], RELATIONS)
    )
    if piece.after == "line":
        return not (is_stated and (is_name(left) or _is(before.glyphs[-1], (".",)) or _is_sum_of_names(left)))
    return not is_stated


def _is_sum_of_names(glyphs: list[Glyph]) -> bool:
    return re.fullmatch(r"[A-Z](_\{\w+\})?(\(t\))?(\+[A-Z](_\{\w+\})?(\(t\))?)+", spelt(glyphs)) is not None


def _relation(glyphs: list[Glyph], span: MathSpan) -> Relation:
    """The comparisons within a choice, as in `a if t < 5 else b`, do not part its sides."""
    sides: list[list[Glyph]] = [[]]
    signs: list[str] = []
    depth, is_choice = 0, False
    for glyph in glyphs:
        depth += _is(glyph, ("(", "[")) - _is(glyph, (")", "]"))
        is_choice |= _is(glyph, KEYWORDS)
        if _is(glyph, RELATIONS) and not is_choice and (glyph.text == "=" or depth <= 0):
            if sides[-1] or not signs:
                sides.append([])
                signs.append(glyph.text)
        else:
            sides[-1].append(glyph)
    for side in sides:
        while side and _is(side[-1], (".", "*")):
            side.pop()
    return Relation(sides, signs, span)
