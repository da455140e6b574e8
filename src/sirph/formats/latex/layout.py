"""From TeX's tokens to what the page shows: letters, signs, fractions and scripts, with no spacing, sizes or labels.

| Kind | Text | Parts |
|---|---|---|
| `letter` | `S`, `beta`; its `marks` are accents and fonts, and `dot` for a derivative however written | |
| `word`, `prose` | An upright name; other text | |
| `number`, `sign` | | |
| `command` | A function, a sum, or what is not understood | |
| `script` | `_`, `^`, or `power` for a superscript on braces | Its content |
| `frac`, `sqrt`, `cases` | | Top and bottom; radicand and degree; its rows |
| `break` | `row`, `line`, `gap` or `column` | |
"""

import re
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from sirph.algebra.typography import GREEK
from sirph.formats.latex.commands import (
    BREAKS,
    CONNECTIVES,
    FUNCTIONS,
    KINDS,
    MARKS,
    SIGNS,
    SPACES,
    TAKES_COLUMNS,
    VARIANTS,
)
from sirph.formats.latex.document import Paper
from sirph.formats.latex.macros import Lexeme

MAX_NESTING = 40


@dataclass(frozen=True, slots=True)
class Glyph:
    kind: str
    text: str
    at: int
    tight: bool = False
    parts: tuple[list["Glyph"], ...] = ()
    marks: tuple[str, ...] = ()


def spelt(glyphs: list[Glyph]) -> str:
    """A plain spelling, by which short patterns are recognised."""
    return "".join(g.text + "".join(f"{{{spelt(part)}}}" for part in g.parts) for g in glyphs if g.kind != "break")


def glyphs_of(lexemes: list[Lexeme], paper: Paper) -> list[Glyph]:
    return _RowSplitter(lexemes, paper).run()


class _RowSplitter:
    def __init__(self, lexemes: list[Lexeme], paper: Paper) -> None:
        self._waiting, self._paper, self._depth = lexemes[::-1], paper, 0

    def run(self, opener: Lexeme | None = None) -> list[Glyph]:
        """Up to the end of the group or the environment that `opener` began."""
        closer = opener and ("}" if opener.text == "{" else "\\end")
        found: list[Glyph] = []
        while self._waiting:
            lexeme = self._waiting.pop()
            if lexeme.text == closer:
                return found
            if lexeme.text == "\\over":
                return [Glyph("frac", "/", lexeme.at, parts=(_inner(found), _inner(self.run(opener))))]
            if lexeme.text == "\\end" and opener:
                break
            if lexeme.text == "}":
                raise self._paper.refusal("this } closes nothing", lexeme.at, "Remove it, or add its {.")
            found += self._glyphs(lexeme, found)
        if opener and closer == "}":
            raise self._paper.refusal("a { opened here is never closed", opener.at, "Add the missing }.")
        return found

    def _next_is(self, *texts: str) -> bool:
        return next((lexeme.text for lexeme in reversed(self._waiting) if lexeme.text != "\n"), "") in texts

    def _argument(self, owner: Lexeme, *, whole_number: bool = False) -> list[Glyph]:
        while self._waiting and self._waiting[-1].text == "\n":
            self._waiting.pop()
        if not self._waiting or self._waiting[-1].text in ("}", "\\end", "\\\\", "&"):
            raise self._paper.refusal(f"{owner.text} lacks its argument", owner.at, "Give it in braces.")
        first = self._waiting.pop()
        if first.kind == "number" and len(first.text) > 1 and not whole_number:
            self._waiting.append(first._replace(text=first.text[1:]))
            first = first._replace(text=first.text[0])
        content = _inner(self._glyphs(first, None))
        return [replace(glyph, tight=False) for glyph in content[:1]] + content[1:]

    def _raw(self, opening: str = "{", closing: str = "}") -> list[Lexeme]:
        """The next group as it was typed, if there is one."""
        taken: list[Lexeme] = []
        depth = 0
        while self._waiting and (depth or (not taken and self._waiting[-1].text == opening)):
            taken.append(self._waiting.pop())
            depth += (taken[-1].text == opening) - (taken[-1].text == closing)
        if depth:
            raise self._paper.refusal(f"a {opening} opened here is never closed", taken[0].at, f"Add its {closing}.")
        return taken

    def _glyphs(self, lexeme: Lexeme, before: list[Glyph] | None) -> list[Glyph]:
        """`before` is None for the argument of a command."""
        if lexeme.kind == "letter":
            return [Glyph("letter", lexeme.text, lexeme.at, lexeme.tight)]
        if self._depth > MAX_NESTING:
            raise self._paper.refusal(f"this nests more than {MAX_NESTING} deep", lexeme.at, "Give its parts names.")
        self._depth += 1
        is_plain = lexeme.text == "{" and before is None and not self._next_is("\\rm", "\\it")
        found = self.run(lexeme) if is_plain else self._structure(lexeme, [] if before is None else before)
        self._depth -= 1
        return self._simple(lexeme) if found is None else found

    def _simple(self, lexeme: Lexeme) -> list[Glyph]:
        kind, text, at, tight, _ = lexeme
        name = text.removeprefix("\\")
        if kind == "number":
            is_decimal = re.fullmatch(r"0\{,\}\d+|\d+\{,\}(\d\d?|\d{4,})", text)
            return [Glyph(kind, text.replace("{,}", ".") if is_decimal else re.sub(r"[\\,; {}~]", "", text), at, tight)]
        if text in BREAKS or text == "&":
            if name in ("hspace", "\\") and self._waiting and self._waiting[-1].text == "*":
                self._waiting.pop()
            if name == "hspace":
                self._raw()
            elif name == "\\" and re.match(r"\[-?[\d.]+[a-z\\]", "".join(x.text for x in self._waiting[:-5:-1])):
                self._raw("[", "]")
            return [Glyph("break", BREAKS.get(text, "column"), at)]
        if text in VARIANTS:
            return [Glyph("letter", name[3:], at, tight, marks=("var",))]
        if kind == "command" and (
            name.removeprefix("up") in GREEK or name in GREEK or name in ("ell", "varpi", "varsigma")
        ):
            return [Glyph("letter", name if name in GREEK else name.removeprefix("up"), at, tight)]
        if text in SIGNS or kind != "command":
            return [Glyph("sign", SIGNS.get(text, text), at, tight, marks=("typed",) * (text == "*"))]
        return [Glyph("command", name, at)]

    def _structure(self, lexeme: Lexeme, before: list[Glyph]) -> list[Glyph] | None:
        text, at = lexeme.text, lexeme.at
        match KINDS.get(text, text):
            case "nothing" | "space" | "~" | "$" | "`" | "\\[" | "\\]" | "\\(" | "\\)":
                if self._waiting and text in ("\\left", "\\right") and self._next_is("."):
                    self._argument(lexeme)
                elif self._waiting:
                    self._waiting[-1] = self._waiting[-1]._replace(tight=False)
                is_wide = text in SPACES and self._next_is(*SPACES)
                return [Glyph("break", "line", at)] * is_wide
            case "{":
                return self._group(lexeme, before)
            case "_" | "^" | "\\_":
                marks = ("braced",) * self._next_is("{")
                content = self._argument(lexeme, whole_number=True)
                if spelt(content) in ("'", ""):
                    return content
                return [Glyph("script", text[-1], at, lexeme.tight, (content,), marks)]
            case "dropped":
                if self._next_is("*"):
                    self._waiting.pop()
                self._raw("[", "]"), self._raw()
                return []
            case "shown" | "\\textcolor":
                if text == "\\textcolor":
                    self._raw("[", "]"), self._raw()
                return self._glyphs(self._waiting.pop(), []) if self._waiting else []
            case "brace":
                content = self._argument(lexeme)
                if self._next_is("_", "^"):
                    self._argument(lexeme)
                return content
            case "frac":
                return [Glyph("frac", "/", at, parts=(self._argument(lexeme), self._argument(lexeme)))]
            case "\\sqrt":
                degree = glyphs_of(self._raw("[", "]")[1:-1], self._paper)
                if self._next_is("("):
                    return [Glyph("command", "sqrt", at)]
                return [Glyph("sqrt", "sqrt", at, parts=(self._argument(lexeme), degree))]
            case "stacked":
                above, base = self._argument(lexeme), self._argument(lexeme)
                return self._marked(base, "dot", lexeme) if spelt(above) in (".", "*") else base
            case "font" | "text":
                return self._text(lexeme)
            case "\\langle":
                self._waiting.append(lexeme)
                inner = glyphs_of(self._raw("\\langle", "\\rangle")[1:-1], self._paper)
                return [Glyph("word", "_".join([*re.findall(r"[^\W_]+", spelt(inner)), "mean"]), at)]
            case "\\begin":
                return self._environment(lexeme, before)
            case "\\end":
                self._raw()
                return [Glyph("break", "row", at)]
        return self._marked(self._argument(lexeme), MARKS[text], lexeme) if text in MARKS else None

    def _group(self, opener: Lexeme, before: list[Glyph]) -> list[Glyph]:
        """Braces do not show, so they bracket only what a slash or a function takes."""
        if self._next_is("\\rm", "\\it"):
            self._waiting.append(opener)
            return self._text(opener._replace(text="\\mathrm"))
        content = self.run(opener)
        if before and ((before[-1].text == "/" and before[-1].kind == "sign") or before[-1].text in FUNCTIONS):
            return [Glyph("sign", "(", opener.at), *content, Glyph("sign", ")", opener.at)]
        if content and self._next_is("^") and self._waiting[-1].text == "^" and self._depth < MAX_NESTING:
            content += [replace(g, text="power") if g.parts else g for g in self._glyphs(self._waiting.pop(), [])]
        return [replace(content[0], tight=False), *content[1:]] if content else []

    def _marked(self, content: list[Glyph], mark: str, lexeme: Lexeme) -> list[Glyph]:
        is_name = content and content[0].kind in ("letter", "word") and all(g.text not in "+-" for g in content)
        if is_name:
            return [replace(content[0], marks=(*content[0].marks, mark), tight=False), *content[1:]]
        return content if mark in ("bold", "cal") else [Glyph("command", lexeme.text[1:], lexeme.at)]

    def _text(self, lexeme: Lexeme) -> list[Glyph]:
        raw, at = self._raw(), lexeme.at
        if not raw:
            return []
        inside = [x for x in raw[1:-1] if x.text not in ("\\rm", "\\it", "\n")]
        if any(x.text == "$" for x in inside):
            edges = [-1, *(k for k, x in enumerate(inside) if x.text == "$"), len(inside)]
            pieces = [inside[first + 1 : last] for first, last in pairwise(edges)]
            found = []
            for k, piece in enumerate(pieces):
                words = "".join(x.text for x in piece if x.kind == "letter")
                found += glyphs_of(piece, self._paper) if k % 2 else [Glyph("prose", words, at)] * bool(words)
            return found
        typed = "".join(" " * (not x.tight) + x.text for x in inside) + " " * (not raw[-1].tight)
        typed = re.sub(r"\\[ ,;]|~|\\q?quad", " ", typed)
        shown = re.sub(r"\\(?=_|exp|log|ln|m[ia][nx]|sin|cos|tanh)", "", typed).strip()
        is_font = KINDS[lexeme.text] == "font"
        if shown in FUNCTIONS:
            return [Glyph("command", shown, at)]
        if len(shown) > 1 and CONNECTIVES.match(shown):
            return [Glyph("prose", shown.lower(), at)]
        is_word = re.fullmatch(r"[a-zA-Z][a-zA-Z0-9]+", shown.replace("_", "") if "\\_" in typed else shown)
        if is_word and not re.fullmatch(r"dt|d[A-Z].*", shown):
            return [Glyph("word", shown, at)]
        if is_font or is_word or len(shown) < 2 or re.fullmatch(r"d ?[a-zA-Z]|\\[a-zA-Z]+", shown):
            return [replace(g, marks=(*g.marks, "upright")) for g in glyphs_of(inside, self._paper)]
        return [Glyph("prose", shown, at)]

    def _environment(self, lexeme: Lexeme, before: list[Glyph]) -> list[Glyph]:
        name = "".join(x.text for x in self._raw()[1:-1]).rstrip("*")
        if self._waiting and self._waiting[-1].tight and (name in TAKES_COLUMNS or name == "aligned"):
            self._raw("[", "]")
        if name in TAKES_COLUMNS:
            self._raw()
        content = self.run(lexeme)
        self._raw()
        while before and before[-1].kind == "break":
            before.pop()
        is_braced = bool(before) and before[-1].text == "("
        if is_braced:
            before.pop()
        while self._next_is("\\right", ".", "\\}", "\\rbrace") and not (self._next_is(".") and not is_braced):
            self._waiting.pop()
        is_value = before and before[-1].text in ("=", "*", "+", "-")
        if is_value and (is_braced or name.endswith("cases")) and not _has_equations(content):
            return [Glyph("cases", name, lexeme.at, parts=(content,))]
        if name.endswith("matrix") and name != "matrix" and not _has_equations(content):
            rows = [_inner(list(row)) for is_end, row in groupby(content, lambda g: g.text == "row") if not is_end]
            is_column = all(glyph.text != "column" for glyph in content)
            return [Glyph("command", "matrix", lexeme.at, parts=tuple(filter(None, rows)) * is_column)]
        if is_value and before[-1].text == "=" and _has_equations(content):
            before.pop()  # as in SIR = { its equations
        return [Glyph("break", "row", lexeme.at), *content, Glyph("break", "row", lexeme.at)]


def _has_equations(content: list[Glyph]) -> bool:
    """Whether the first row is an equation, and not a value with its condition."""
    ends = (g.text for g in content if g.text == "=" or g.kind == "prose" or g.text in ("<", ">", "<=", ">=", "in"))
    return next(ends, "") == "=" or sum(g.text == "=" for g in content) > 1


def _inner(glyphs: list[Glyph]) -> list[Glyph]:
    return [glyph for glyph in glyphs if glyph.kind != "break"]
