"""The markup of each piece of a formula. All of a user's text passes through `letter` or `word`."""

import html
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Sequence

from sirph.views.typeset.names import GREEK

_COMMANDS = {letter: name for name, letter in GREEK.items()} | {
    "ε": "varepsilon",
    "φ": "varphi",
    "ς": "varsigma",
    "∞": "infty",
    "≤": "leq",
    "≥": "geq",
    "≠": "neq",
    "≈": "approx",
    "×": "times",
    "·": "cdot",
    "•": "bullet",
    "→": "to",
    "⊤": "top",
    "…": "ldots",
    "ℛ": "mathcal{R}",
}
_IN_TEXT = {
    **{mark: f"\\{mark}" for mark in "#$%&_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},
    **{mark: f"\\ensuremath{{{mark}}}" for mark in "<>|"},
    **{letter: f"\\ensuremath{{\\{name}}}" for letter, name in _COMMANDS.items()},
    **{
        letter: f"\\{name}{{}}"
        for letter, name in zip("ßøØæÆœŒłŁı", ["ss", "o", "O", "ae", "AE", "oe", "OE", "l", "L", "i"], strict=True)
    },
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    '"': "''",
    "’": "'",
    "–": "--",
    "−": r"\ensuremath{-}",
    "₀": r"\textsubscript{0}",
    "\u00a0": "~",
    "\u200c": "{}",
    "\n": " ",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_TRANSLATED = {"−": "-", **{letter: f"\\{name} " for letter, name in _COMMANDS.items()}}


def latex_text(text: str) -> str:
    """Any text as text, in ASCII. A letter that TeX's own fonts lack is given by its code, as [U+4E2D]."""
    return "".join(map(_latex_character, text.replace("--", "-\u200c-")))


def _latex_character(character: str) -> str:
    if character in _IN_TEXT or " " <= character <= "~":
        return _IN_TEXT.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


class Notation(ABC):
    """The attributes are patterns for `str.format`. `stacks` is whether a fraction may take two lines."""

    stacks = True
    space: str
    fraction: str
    power: str
    subscript: str
    root: str
    digits: str

    @abstractmethod
    def letter(self, letter: str) -> str: ...

    @abstractmethod
    def bold(self, letter: str) -> str: ...

    @abstractmethod
    def word(self, text: str) -> str: ...

    @abstractmethod
    def sign(self, sign: str, *, between: bool = True) -> str: ...

    @abstractmethod
    def fenced(self, body: str, opening: str, closing: str, *, tall: bool) -> str: ...

    @abstractmethod
    def matrix(self, rows: Sequence[Sequence[str]]) -> str: ...


class Latex(Notation):
    space, digits = r"\,", "{}"
    fraction, root = r"\frac{{{}}}{{{}}}", r"\sqrt{{{}}}"
    power, subscript = "{{{}}}^{{{}}}", "{}_{{{}}}"

    def letter(self, letter: str) -> str:
        return _TRANSLATED.get(letter) or (letter if letter.isascii() and letter.isalpha() else self.word(letter))

    def bold(self, letter: str) -> str:
        return f"\\mathbf{{{letter}}}" if letter.isascii() else f"\\boldsymbol{{{self.letter(letter)}}}"

    def word(self, text: str) -> str:
        return f"\\mathrm{{{text}}}" if text.isascii() and text.isalnum() else f"\\text{{{latex_text(text)}}}"

    def sign(self, sign: str, *, between: bool = True) -> str:
        written = _TRANSLATED.get(sign, sign)
        return f" {written.strip()} " if between else written

    def fenced(self, body: str, opening: str, closing: str, *, tall: bool) -> str:
        return f"\\left{opening}{body}\\right{closing}" if tall else opening + body + closing

    def matrix(self, rows: Sequence[Sequence[str]]) -> str:
        return r"\begin{pmatrix}" + " \\\\\n".join("{}" + " & ".join(row) for row in rows) + r"\end{pmatrix}"


class Mathtext(Latex):
    """Matplotlib's part of LaTeX, on one line. What it cannot print is marked by `FOREIGN`."""

    FOREIGN = "\0"
    stacks = False

    def word(self, text: str) -> str:
        if not all(c.isascii() and (c.isalnum() or c in " _.+-") for c in text):
            return self.FOREIGN
        return r"\mathrm{" + text.replace("_", r"\_").replace(" ", r"\ ").replace("-", "{-}").replace("+", "{+}") + "}"

    def matrix(self, rows: Sequence[Sequence[str]]) -> str:
        return self.FOREIGN


class MathML(Notation):
    space, digits = '<mspace width="0.17em"></mspace>', "<mn>{}</mn>"
    root = "<msqrt>{}</msqrt>"
    fraction = "<mfrac><mrow>{}</mrow><mrow>{}</mrow></mfrac>"
    power = "<msup><mrow>{}</mrow><mrow>{}</mrow></msup>"
    subscript = "<msub><mrow>{}</mrow><mrow>{}</mrow></msub>"

    def letter(self, letter: str) -> str:
        return self.word(letter) if "Α" <= letter <= "Ω" else f"<mi>{html.escape(letter)}</mi>"

    def bold(self, letter: str) -> str:
        script, case, name = unicodedata.name(letter).replace(" LETTER", "").split()
        slant = "ITALIC " * (script == "GREEK")
        return f"<mi>{unicodedata.lookup(f'MATHEMATICAL BOLD {slant}{case} {name}')}</mi>"

    def word(self, text: str) -> str:
        return f'<mi mathvariant="normal">{html.escape(text).replace(" ", "&#160;")}</mi>'

    def sign(self, sign: str, *, between: bool = True) -> str:
        form = 'form="infix"' if between else 'lspace="0" rspace="0"'
        return f'<mo {form} stretchy="false">{html.escape(sign)}</mo>'

    def fenced(self, body: str, opening: str, closing: str, *, tall: bool) -> str:
        mark = "<mo>{}</mo>" if tall else '<mo stretchy="false">{}</mo>'
        return f"<mrow>{mark.format(opening)}{body}{mark.format(closing)}</mrow>"

    def matrix(self, rows: Sequence[Sequence[str]]) -> str:
        lines = ("".join(f"<mtd>{cell}</mtd>" for cell in row) for row in rows)
        return self.fenced(f"<mtable>{''.join(f'<mtr>{line}</mtr>' for line in lines)}</mtable>", "(", ")", tall=True)
