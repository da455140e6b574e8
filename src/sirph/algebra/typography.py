"""Text pasted from a PDF or a word processor, to its plain twin."""

import re
import unicodedata

GREEK = {
    (str.lower if letter.islower() else str.title)(unicodedata.name(letter).split()[-1].replace("MD", "MBD")): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
}
"""The letters by TeX's names for them. Unicode spells lambda without its b."""
_TWINS = {
    "-": "−–—‐‑‒",
    "*": "·×⋅∗∙•",
    "/": "÷∕",
    "'": "’′‘´ʹʼ",
    "->": "→⟶➝⇒",
    "<=": "≤⩽",
    ">=": "≥⩾",
    "!=": "≠",
    "Δ": "∆",
    " ": "\t\v\f\x85\u2028\u2029",
    "": "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad",
}
_PLAIN = str.maketrans({mark: twin for twin, marks in _TWINS.items() for mark in marks})
_QUOTES = str.maketrans(dict.fromkeys("“”„", '"'))
_SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")


def plain(text: str) -> str:
    """Plain signs and one form of each letter (µ and μ, ϵ and ε, 𝛽 and β). Quoted text stays as it is."""
    pieces = text.translate(_QUOTES).split('"')
    # Superscripts first: the normal form would turn I² into the name I2.
    pieces[::2] = [
        unicodedata.normalize("NFKC", _SUPERSCRIPT.sub(r"^\g<0>", piece).translate(_PLAIN)).translate(_PLAIN)
        for piece in pieces[::2]
    ]
    return '"'.join(pieces)
