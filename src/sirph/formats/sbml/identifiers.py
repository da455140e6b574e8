"""SBML identifiers, which hold only ASCII letters, digits and underscores."""

import re
import unicodedata
from collections.abc import Iterable

_VALID = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


class Identifiers(dict[str, str]):
    """From each name to its identifier. A name that is a valid identifier keeps it."""

    def __init__(self, names: Iterable[str]) -> None:
        wanted = list(dict.fromkeys(names))
        super().__init__((name, name) for name in wanted if _VALID.fullmatch(name))
        self._taken = set(self)
        self.update({name: self.fresh(name) for name in wanted if name not in self})

    def fresh(self, name: str) -> str:
        """`β` as `beta`, `S[65+]` as `S_65`, and a number added where that is taken."""
        letters = "".join(map(_ascii, unicodedata.normalize("NFKD", name)))
        stem = re.sub(r"[^A-Za-z0-9]+", "_", letters).strip("_") or "x"
        found = stem = stem if _VALID.fullmatch(stem) else f"_{stem}"
        count = 1
        while found in self._taken:
            count += 1
            found = f"{stem}_{count}"
        self._taken.add(found)
        return found


def _ascii(letter: str) -> str:
    if letter.isascii() or unicodedata.combining(letter):
        return letter * letter.isascii()
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        spelt = greek[2].lower().replace("lamda", "lambda")
        return spelt if greek[1] == "SMALL" else spelt.capitalize()
    return f"u{ord(letter):x}" if letter.isalpha() else "_"
