"""Text for a console that lacks some characters."""

import sys
import unicodedata

from sirph.algebra.typography import GREEK

_IN_ASCII = dict(zip("≈−–×·•’ℛ", "~--x**'R", strict=True))
_IN_ASCII |= {"≥": ">=", "≤": "<=", "≠": "!=", "→": "->", "∞": "inf", "±": "+-", "√": "sqrt"}


def printable(text: str) -> str:
    """With what standard output cannot take spelt out, as β and ≥ are under cp1252."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    lacking = {ord(c): _spelt_out(c) for c in set(text) if not c.encode(encoding, "ignore")}
    return text.translate(lacking)


def _spelt_out(character: str) -> str:
    greek = next((name for name, letter in GREEK.items() if letter == character), "")
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _IN_ASCII.get(character) or greek or plain or ascii(character)[1:-1]
